"""Numbers that underflow and overflow: every query ends, with an answer or no route."""

import contextlib
import math
import random
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fsp

pytestmark = [
    pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a watchdog signal"),
    pytest.mark.filterwarnings("ignore::fsp.DataWarning"),
]

SIZES = [0, 5e-324, 1e-300, 1e-9, 1, 3, 1e9, 1e250]
NODES, LINKS, LAST = 6, 16, 5


@contextlib.contextmanager
def must_end():
    def give_up(*_):
        pytest.fail("it does not end")

    previous = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, 20)  # of processor time, however busy the machine is
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def extreme_case(seed):
    """A network and random speeds for it, made of few values, so that extremes meet."""
    rng = random.Random(seed)
    lengths = rng.choices(rng.sample(SIZES, rng.randint(1, 3)), k=LINKS)
    paces = rng.sample([*SIZES, 1.7e308, math.inf], rng.randint(1, 4))
    fences = [0, rng.choice([1e-9, 1, 10]), 20]
    options = {"period": rng.choice([None, 30]), "interpolation": rng.choice(["step", "linear"])}
    tables = np.reshape(rng.choices(paces, k=2 * LINKS * 3), (2, LINKS, 3))
    days = [fsp.Speeds(table, fences, **options) for table in tables]
    tails, heads = (rng.choices(range(NODES), k=LINKS) for _ in range(2))
    units = fsp.Units(rng.choice(["m", "km"]))
    network = fsp.Network(tails, heads, lengths, days[0], nodes=range(NODES), units=units)
    if rng.random() < 0.5:
        network = network.update(range(0, LINKS, 3), start=2, end=15, factor=paces[0])
    draws = np.moveaxis(tables, 0, -1)
    independent = fsp.IndependentSpeeds(draws, np.full(draws.shape, 0.5), fences)
    return network, rng.choice([fsp.Scenarios(days), independent]), rng.choice([0, 3, 1e9])


def answers(network, random_speeds, depart):
    """Each query, as a function that returns durations."""
    trip = (0, LAST, depart)
    queries = [
        lambda: [fsp.route(network, *trip).duration],
        lambda: [fsp.route(network, 0, LAST, arrive_by=depart).duration],
        lambda: [fsp.route(fsp.prepare(network), *trip).duration],
        lambda: fsp.matrix(network, [0], range(NODES), depart + np.arange(9.0)).ravel(),
        lambda: [route.duration for route in fsp.k_shortest(network, *trip, k=30)],
        lambda: [route.duration for route in fsp.alternatives(network, *trip)],
        lambda: [fsp.expected_route(network, random_speeds, *trip, time_limit=0.05).gap],
        lambda: [fsp.reliable_route(network, random_speeds, *trip, time_limit=0.05).gap],
    ]
    # Other curves may truly have astronomically many corners.
    if network.speeds.interpolation == "step" and network.speeds.period is None:
        queries.append(lambda: [fsp.travel_time_curve(network, *trip, depart + 12).best().duration])
    return queries


@given(st.integers(0, 2**32))
def test_every_query_ends(seed):
    with must_end():
        for answer in answers(*extreme_case(seed)):
            with contextlib.suppress(fsp.NoRouteError):
                assert all(duration >= 0 for duration in answer())


def test_routes_too_short_for_any_slack_are_all_listed():
    network = fsp.Network([0, 0, 1, 2], [1, 2, 3, 3], [5e-324] * 4, 1.0)
    with must_end():
        assert sorted(route.links for route in fsp.k_shortest(network, 0, 3, 0)) == [(0, 2), (1, 3)]


def test_a_curve_ends_where_speeds_differ_by_a_factor_of_a_billion():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        tails, heads = rng.integers(0, NODES, (2, LINKS))
        speeds = fsp.Speeds(rng.choice([3, 1e9], (LINKS, 3)), [0, 10, 20], period=30)
        network = fsp.Network(tails, heads, np.ones(LINKS), speeds, nodes=range(NODES))
        with must_end(), contextlib.suppress(fsp.NoRouteError):
            curve = fsp.travel_time_curve(network, 0, LAST, 3, 15)
            for depart in rng.uniform(3, 15, 5):
                expected = fsp.route(network, 0, LAST, depart).duration
                assert curve(depart) == pytest.approx(expected, abs=1e-6)


def test_a_curve_ends_where_twice_an_arrival_overflows():
    speeds = fsp.Speeds([[1e-58, 1e-58]], [0, 10], interpolation="linear")
    with must_end():
        curve = fsp.travel_time_curve(fsp.Network([0], [1], [1e250], speeds), 0, 1, 3, 15)
    assert curve(5) == pytest.approx(1e308)


def test_a_length_that_could_overflow_is_refused():
    with pytest.raises(fsp.InputError, match=r"link 1 is 1e\+300; it must be at most 1e\+250"):
        fsp.Network([0, 1], [1, 0], [1, 1e300], 1.0)
