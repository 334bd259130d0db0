"""Matrices, skims and loading, against the oracle and against single routes."""

import concurrent.futures
import itertools
import multiprocessing
import random

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from cutting import arrival, random_stop
from hypothesis import given, settings
from hypothesis import strategies as st
from models import close_to, costs, departures, models, network_of
from oracle import INF

import fsp
from fsp import _core

seeds = st.integers(0, 2**32)


@settings(max_examples=settings().max_examples // 4)
@given(models, seeds, departures)
def test_matrices_between_places_are_exact(instruction_set, model, seed, depart):
    rng, network = random.Random(seed), network_of(model)
    starts, ends = ([random_stop(model, rng) for _ in range(count)] for count in (3, 3))
    times = [depart, depart + 6.5]
    exact = np.array(
        [[[float(arrival(model, (a, b), t) - t) for b in ends] for a in starts] for t in times]
    )
    many = np.tile(exact, (2, 5, 1))
    np.testing.assert_allclose(fsp.matrix(network, starts * 5, ends, times * 2), many, 1e-10, 1e-10)
    np.testing.assert_allclose(fsp.matrix(network, starts * 5, ends, depart), many[0], 1e-10, 1e-10)
    np.testing.assert_allclose(fsp.matrix(network, starts, ends, depart), exact[0], 1e-10, 1e-10)
    near = fsp.matrix(network, starts * 5, ends, times * 2, limit=9.01)
    np.testing.assert_allclose(near, np.where(many > 9.01, INF, many), 1e-10, 1e-10)
    back = fsp.matrix(network, starts, ends * 5, arrive_by=times * 2)
    for (k, time), (i, a), (j, b) in itertools.product(*map(enumerate, (times, starts, ends))):
        leaves = fsp.routes(network, [a], [b], arrive_by=time).departs[0]
        assert list(back[k::2, i, j::3].flat) == close_to([time - leaves] * 10)


def town(seed, size=14, kind="step"):
    """No two routes tie. It has parallel links, turn rules, centroids, an island and a feed."""
    rng, grid = np.random.default_rng(seed), fsp.examples.city(size)
    kept = np.r_[
        np.flatnonzero(rng.random(len(grid.links)) < 0.85), rng.choice(len(grid.links), 20)
    ]
    tails, heads = np.r_[grid.tails[kept], size**2], np.r_[grid.heads[kept], size**2 + 1]
    turns = {}
    for first in rng.choice(len(tails), 60):
        rule = [int(first)]
        for _ in range(rng.integers(1, 3)):
            rule += rng.permutation(np.flatnonzero(tails == heads[rule[-1]]))[:1].tolist()
        if len(rule) > 1:
            turns[tuple(rule)] = rng.choice([INF, 25.0])
    table = rng.uniform(3, 20, (len(tails), 8))
    network = fsp.Network(
        tails,
        heads,
        rng.uniform(100, 900, len(tails)),
        fsp.Speeds(table, np.arange(8) * 200.0, period=1600, interpolation=kind),
        turns=turns,
        no_through=rng.choice(tails, 4),
        attributes={"toll": rng.uniform(0, 2, len(tails))},
    )
    fed = rng.choice(len(tails), 150, replace=False)
    return (
        network.update(fed, speed=rng.uniform(2, 25, 150), start=150, end=500)
        if seed % 2
        else network
    )


def stops_in(network, rng, count):
    """Some lie close together, so that they share lanes."""
    links = np.r_[rng.choice(len(network.links), count // 2), rng.choice(40, count - count // 2)]
    return [
        fsp.Place(link, rng.uniform(0.1, 0.9)) if rng.random() < 0.6 else int(network.tails[link])
        for link in links.tolist()
    ]


def each_route(network, starts, ends, times, when):
    for (k, time), (i, a), (j, b) in itertools.product(*map(enumerate, (times, starts, ends))):
        try:
            yield (k, i, j), fsp.route(network, a, b, **{when: time})
        except fsp.NoRouteError:
            yield (k, i, j), None


@pytest.mark.parametrize("when", ["depart", "arrive_by"])
@pytest.mark.parametrize(
    ("seed", "kind", "times"),
    [(0, "step", [100]), (1, "step", [100]), (3, "linear", [100]), (5, "step", [400, 0, 90, 700])],
)
def test_skims_and_volumes_follow_the_routes(instruction_set, seed, kind, times, when):
    network, rng = town(seed, kind=kind), np.random.default_rng(seed)
    starts, ends = ([*stops_in(network, rng, count), int(network.nodes[-1])] for count in (26, 18))
    trips, fences = rng.integers(0, 4, (len(times), 27, 19)), [-200.5, 250.5, 600.5]
    exact, volumes, lost = np.full((3, *trips.shape), INF), np.zeros((len(network.links), 3)), 0
    for cell, route in each_route(network, starts, ends, times, when):
        if route is None:
            lost += trips[cell]
            continue
        links, driven = list(route.links), route.to_frame("arrow")["length"].to_numpy()
        toll = network.attribute("toll")[links] @ (driven / network.lengths[links])
        duration = route.duration if when == "depart" else times[cell[0]] - route.depart
        exact[:, *cell] = duration, route.length, toll
        np.add.at(
            volumes,
            (links, np.searchsorted(fences[1:], route.times[:-1])),
            trips[cell] * (driven > 0),
        )
    skim = fsp.skim(network, starts, ends, sums=["toll"], **{when: times})
    np.testing.assert_allclose([skim.durations, skim.lengths, skim["toll"]], exact, 1e-9, 1e-7)
    for threads in (1, 3):
        load = fsp.assign(
            network, starts, ends, trips, fences=fences, threads=threads, **{when: times}
        )
        np.testing.assert_allclose(load.volumes.sum(axis=1), volumes.sum(axis=1))
        # A turn penalty can put the entry to a link in the interval after the arrival at its tail.
        assert abs(load.volumes - volumes).sum() < 0.02 * volumes.sum()
        assert load.unassigned == lost > 0


def test_a_trip_counts_in_the_interval_in_which_it_enters_a_link():
    line = fsp.Network([0, 1, 2], [1, 2, 3], [10, 10, 10], [1, 1, 1], turns={(1, 2): 7})
    load = fsp.assign(line, [0], [3], [[[2]], [[5]]], depart=[0, 10], fences=[5, 10, 25, 30])
    assert load.volumes.tolist() == [[2, 5, 0, 0], [0, 7, 0, 0], [0, 0, 2, 5]]
    assert load.to_frame("arrow").column_names == ["link", "start", "volume"]


@pytest.mark.parametrize("when", ["depart", "arrive_by"])
def test_the_lengths_of_trees_and_routes(when):
    network = town(1)
    root, nodes = fsp.Place(30, 0.4), network.nodes.tolist()
    ends = ([root] * len(nodes), nodes)[:: 1 if when == "depart" else -1]
    routes = fsp.routes(network, *ends, **{when: 120})
    exact = [
        routes[i].length if np.isfinite(time) else INF for i, time in enumerate(routes.durations)
    ]
    assert list(routes.lengths) == close_to(exact)
    assert list(fsp.tree(network, root, **{when: 120}).lengths) == close_to(exact)
    assert list(fsp.trees(network, root, **{when: [0, 50, 120]}).lengths[2]) == close_to(exact)


def test_a_few_cells_of_a_large_prepared_network():
    grid = fsp.examples.city(160)
    plain = grid.with_speeds(np.random.default_rng(0).uniform(5, 20, len(grid.links)))
    starts, ends = [fsp.Place(7, 0.3), 20_000], [fsp.Place(50_000, 0.6)]
    for options in ({"depart": 0}, {"arrive_by": 0}):
        pair = (starts, ends) if "depart" in options else (ends, starts)
        usual, guided = (
            fsp.skim(one, *pair, **options) for one in (plain, fsp.prepare(plain, slots=1))
        )
        np.testing.assert_allclose(
            [guided.durations, guided.lengths], [usual.durations, usual.lengths]
        )


def test_a_skim_measures_the_faster_of_parallel_links():
    skim = fsp.skim(
        fsp.Network([0, 0], [1, 1], [1000, 1500], [5, 15]), [0, 1], [1, 0], 0, {"length": [1, 2]}
    )
    assert (skim.durations.tolist(), skim.lengths.tolist()) == (
        [[100, 0], [0, INF]],
        [[1500, 0], [0, INF]],
    )
    assert skim.to_frame("arrow").to_pylist()[0] == {
        "depart": 0,
        "origin": 0,
        "destination": 1,
        "duration": 100,
        "length": 1500,
        "length_sum": 2,
    }


@pytest.mark.parametrize("when", ["depart", "arrive_by"])
@pytest.mark.parametrize("pool", ["ThreadPoolExecutor", "ProcessPoolExecutor"])
def test_executors_give_the_same_skims_and_volumes(pool, when):
    network, rng = town(1), np.random.default_rng(0)
    starts, ends, trips = (
        stops_in(network, rng, 30),
        stops_in(network, rng, 20),
        rng.random((30, 20)),
    )
    options = {"mp_context": multiprocessing.get_context("spawn")} if "Process" in pool else {}
    with getattr(concurrent.futures, pool)(2, **options) as executor:
        skims, loads = zip(
            *(
                (
                    fsp.skim(network, starts, ends, sums="toll", executor=one, **{when: [0, 300]}),
                    fsp.assign(
                        network, starts, ends, trips, fences=[0, 200], executor=one, **{when: 0}
                    ),
                )
                for one in (None, executor)
            ),
            strict=True,
        )
    np.testing.assert_allclose(*([skim.durations, skim.lengths, skim["toll"]] for skim in skims))
    np.testing.assert_allclose(*(load.volumes for load in loads))
    assert loads[0].unassigned == pytest.approx(loads[1].unassigned)


@pytest.mark.parametrize("cause", ["island", "one-way", "closed"])
@pytest.mark.parametrize("times", [1, 8])
def test_an_unreachable_destination_does_not_widen_the_searches(cause, times):
    grid, far = fsp.examples.city(120), 120**2
    tails, heads = np.r_[grid.tails, far, far + 1, 9000], np.r_[grid.heads, far + 1, 9000, far + 1]
    kept = len(tails) - {"island": 2, "one-way": 1, "closed": 0}[cause]
    speeds = np.r_[np.full(len(tails) - 1, 10.0), 0]
    network = fsp.Network(tails[:kept], heads[:kept], np.full(kept, 100.0), speeds[:kept])
    near = (np.arange(6)[:, None] * 120 + np.arange(6)).ravel().tolist()

    def polls(ends):
        """The kernels call back once for each fixed amount of work."""
        calls = []
        with _core.Limits(check=lambda: calls.append(1)):
            cells = fsp.matrix(network, near * 20, ends, list(range(times)), threads=1)
        assert np.isfinite(cells).sum() == times * 20 * 36**2
        return len(calls)

    assert polls([*near, far + 1]) <= 2 * polls(near) + 20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: fsp.skim(n, [0], [1], 0, ["toll"]), "no attribute 'toll'"),
        (lambda n: fsp.skim(n, [0], [1], 0, {"a": ["x"]}), "only numbers"),
        (lambda n: fsp.skim(n, [0], [1], 0, {"a": [1, 2]}), "2 entries"),
        (lambda n: fsp.skim(n, [0], [1], 0)["a"], "no sum 'a'"),
        (lambda n: fsp.assign(n, [0], [1], [[1, 2]], 0), r"shape \(1, 2\)"),
        (lambda n: fsp.assign(n, [0], [1], [[1]], [0, 5]), "times, origins"),
        (lambda n: fsp.assign(n, [0], [1], [[np.nan]], 0), r"trips\[0, 0\] is nan"),
        (lambda n: fsp.assign(n, [0], [1], [[1]], 0, [5, 5]), "rising"),
        (lambda n: fsp.skim(n, [0] * 10**6, [1] * 10**6, 0), "1,000,000 x 1,000,000"),
    ],
)
def test_bad_jobs_are_named(call, message):
    with pytest.raises(fsp.InputError, match=message):
        call(costs([(0, 1, 5)]))


def test_empty_jobs():
    network = costs([(0, 1, 5)])
    assert fsp.skim(network, [], [1], 0).lengths.shape == (0, 1)
    assert fsp.matrix(network, [0], [], arrive_by=[1, 2]).shape == (2, 1, 0)
    assert fsp.assign(network, [], [], np.empty((0, 0)), 0).volumes.tolist() == [[0]]


def test_trips_and_sums_from_pandas_and_scipy():
    network = fsp.Network([0, 1], [1, 0], [10, 10], [1, 1])

    def volumes(trips):
        return fsp.assign(network, [1, 0], [1, 0], trips, 0).volumes.ravel().tolist()

    rows = pd.DataFrame({"from": [0, 1], "to": [1, 0], "trips": [5, 7]})
    square = rows.pivot_table("trips", "from", "to", fill_value=0)
    assert volumes(square) == volumes(square.rename(columns=str).iloc[::-1]) == [5, 7]
    plain = [[0, 7], [5, 0]]
    assert volumes(pd.DataFrame(plain)) == volumes(scipy.sparse.csr_array(plain)) == [5, 7]
    assert fsp.skim(network, [1], [0], 0, sums=rows[["trips"]])["trips"] == 7
