"""An updated network answers as one with the same speeds in its table."""

import pickle

import numpy as np
import pytest

import fsp

DAY = 86_400
CITY = fsp.examples.city(28)
LINKS = np.arange(len(CITY.links))
FENCES = CITY.speeds.fences
ROWS = np.array([CITY.speeds.profile(link)[1] for link in LINKS])
START, END = 28_900, 30_500  # on no fence
TIMES = [26_000, START - 300, START, START + 700, END - 100, END, 33_000, START + DAY, 50_000]


def usual(interpolation):
    return CITY.with_speeds(fsp.Speeds(ROWS, FENCES, period=DAY, interpolation=interpolation))


def feed(share, start=START, end=END, seed=0):
    rng = np.random.default_rng(seed)
    links = rng.choice(LINKS, max(int(share * len(LINKS)), 1), replace=False)
    speeds = ROWS[links, 32 * len(FENCES) // 96] * rng.lognormal(0, 0.5, len(links))
    return {"links": links, "speed": speeds, "start": start, "end": end}


def written(updates, interpolation):
    """Three days on a timeline. Under linear speeds, a jump is a ramp of a microsecond."""
    edges = np.array([one[side] for one in updates for side in ("start", "end") if side in one])
    days = np.concatenate([FENCES + day * DAY for day in (-1, 0, 1)])
    fences = np.union1d(days, np.r_[edges, edges - 1e-6])
    if interpolation == "linear":
        table = np.array([np.interp(fences, FENCES, row, period=DAY) for row in ROWS])
    else:
        table = ROWS[:, np.searchsorted(FENCES, fences % DAY, "right") - 1]
    for one in updates:
        held = (one.get("start", -np.inf) <= fences) & (fences < one.get("end", np.inf))
        cells = np.ix_(one["links"], held)
        table[cells] = one["speed"][:, None] if "speed" in one else table[cells] * one["factor"]
    return CITY.with_speeds(fsp.Speeds(table, fences, interpolation=interpolation))


def updated(network, updates):
    for one in updates:
        network = network.update(**one)
    return network


def answers(network, times=TIMES):
    origins, destinations = np.random.default_rng(0).choice(CITY.nodes, (2, 12 * len(times)))
    each = np.tile(times, 12)
    return np.concatenate(
        [
            fsp.routes(network, origins, destinations, each, threads=1).durations,
            each - fsp.routes(network, origins, destinations, arrive_by=each, threads=1).departs,
            fsp.trees(network, 5, times, threads=1).durations.ravel(),
            fsp.tree(network, 400, arrive_by=times[-4]).durations,
            fsp.matrix(network, origins[:20], destinations, times[2], threads=1).ravel(),
            [route.duration for route in fsp.k_shortest(network, 0, 700, times[2], 5)],
        ]
    )


CASES = {
    "a small feed": [feed(0.02)],
    "a full feed": [feed(1)],
    "a feed for most of a day": [feed(0.3, 20_000, 80_000)],
    "feeds that overlap, and a closure": [
        feed(0.5),
        feed(0.2, START + 600, END + 600, 1),
        {"links": LINKS[::97], "factor": 0, "start": START + 100, "end": END - 200},
    ],
    "a feed, and then an earlier one": [feed(0.4), feed(0.4, 25_000, 27_000, 2)],
    "a few links faster for ever": [{"links": LINKS[700:704], "factor": 6}],
    "many links faster for ever, under a feed": [{"links": LINKS[::30], "factor": 3}, feed(0.2)],
    "a factor on a feed": [feed(0.6), {"links": LINKS[::2], "factor": 1.5, "start": START + 900}],
    "many small speed-ups": [feed(0.002, START + 9 * i, END + 7 * i, i) for i in range(40)],
}


@pytest.fixture(scope="module", params=["step", "linear"])
def networks(request):
    return request.param, usual(request.param), fsp.prepare(usual(request.param), threads=1)


@pytest.mark.parametrize("case", CASES)
def test_updates_answer_as_the_table_does(networks, case):
    interpolation, plain, prepared = networks
    expected, live = answers(written(CASES[case], interpolation)), updated(prepared, CASES[case])
    for network in (
        updated(plain, CASES[case]),
        live,
        pickle.loads(pickle.dumps(live)),
        fsp.prepare(live, threads=1),
    ):
        np.testing.assert_allclose(answers(network), expected, 1e-9, 1e-5)


@pytest.mark.parametrize("case", ["feeds that overlap, and a closure", "many small speed-ups"])
def test_after_expiry_the_index_still_bounds_what_is_left(networks, case):
    _, plain, prepared = networks
    for time in (END - 100, END + 100, END + 900):
        left, same = (updated(one, CASES[case]).expire(time) for one in (prepared, plain))
        np.testing.assert_allclose(answers(left), answers(same), 1e-10)


def test_the_old_network_still_answers_and_shares_its_arrays(networks):
    prepared = networks[2]
    before, live = answers(prepared), prepared.update(**feed(0.2))
    np.testing.assert_array_equal(answers(prepared), before)
    old, new = prepared._parts.sections, live._parts.sections
    assert sum(old[name].nbytes for name in old if new[name] is old[name]) > 0.99 * prepared.nbytes


def test_feeds_that_are_expired_leave_nothing_behind(networks):
    network, sizes = networks[2], []
    for number in range(60):
        start = START + 300 * number
        network = network.update(**feed(0.5, start, start + 300, number)).expire(start)
        sizes.append(network.nbytes)
    assert max(sizes[30:]) < 1.1 * max(sizes[:10])
    assert network.expire(DAY).nbytes == networks[2].nbytes
