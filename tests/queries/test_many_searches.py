"""Trees, matrices and pairs give the answers of single searches, on every vector path."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import close_to, costs, departures, models, network_of, one_link

import fsp

INF = math.inf
interpolations = st.sampled_from(["step", "linear"])
ways = st.sampled_from(["depart", "arrive_by"])
many_times = st.lists(departures, min_size=3, max_size=11)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=1e-11)


@given(models, many_times)
def test_trees_have_the_exact_arrivals(instruction_set, model, times):
    trees = fsp.trees(network_of(model), 0, depart=times)
    for i in (0, -1):
        assert trees.times[i].tolist() == close_to(model.arrivals(0, times[i]))


@given(models, interpolations, many_times, ways, st.sampled_from([None, None, 0, 7.3]))
def test_trees_equal_single_trees(instruction_set, model, interpolation, times, way, limit):
    network = network_of(model, interpolation)
    trees = fsp.trees(network, 0, **{way: times}, limit=limit)
    assert len(trees) == len(times)
    for time, tree in zip(times, trees, strict=True):
        assert_close(tree.times, fsp.tree(network, 0, **{way: time}, limit=limit).times)
        for node in np.flatnonzero(np.isfinite(tree.times)):
            route = tree.route(node)
            reached = route.arrival if way == "depart" else route.depart
            assert reached == pytest.approx(tree[node], abs=1e-9)


@given(models, interpolations, many_times, st.lists(st.integers(0, 5), min_size=1, max_size=4))
def test_matrix_equals_single_trees(instruction_set, model, interpolation, times, chosen):
    network = network_of(model, interpolation)
    destinations = [node % model.node_count for node in chosen]
    expected = [[fsp.tree(network, o, depart=t).durations for o in (1, 0)] for t in times]
    expected = np.array(expected)[:, :, destinations]
    assert_close(fsp.matrix(network, [1, 0], destinations, depart=times), expected)
    assert_close(fsp.matrix(network, [1, 0], destinations, depart=times[0]), expected[0])


@pytest.mark.parametrize("interpolation", ["step", "linear"])
@pytest.mark.parametrize("period", [None, 960])
@pytest.mark.parametrize("fences", [np.arange(96) * 10.0, np.arange(96) ** 1.5])
def test_lanes_on_a_city_with_wild_speeds(instruction_set, fences, period, interpolation):
    """Speeds this erratic make the lanes disagree on the order, and rescan or give up."""
    city, rng = fsp.examples.city(40), np.random.default_rng(0)
    values = rng.choice([0, 30, 200, 900, 5000], (len(city.links), 96))
    values[:, [0, -1]] = 500
    network = city.with_speeds(
        fsp.Speeds(values, fences, period=period, interpolation=interpolation)
    )
    network = network.update(rng.choice(city.links, 50), factor=0.3, start=200, end=700)
    times, near = rng.uniform(-100, 1500, 21), [821, 780, 900]
    for way in ("arrive_by", "depart"):
        expected = np.array([fsp.tree(network, 820, **{way: time}).times for time in times])
        assert_close(fsp.trees(network, 820, **{way: times}).times, expected)
    found = fsp.matrix(network, [820], near, depart=times)[:, 0]
    assert_close(found + times[:, None], expected[:, near])


@given(models, many_times, ways)
def test_routes_equal_single_routes(model, times, way):
    network, count = network_of(model), len(times)
    origins = [i % model.node_count for i in range(count)]
    via = [[1] * (i % 2) for i in range(count)]
    routes = fsp.routes(network, origins, [0] * count, **{way: times}, via=via)
    for i, time in enumerate(times):
        try:
            single = fsp.route(network, origins[i], 0, **{way: time}, via=via[i])
        except fsp.NoRouteError:
            assert routes.arrivals[i] == routes.durations[i] == INF
            assert routes.departs[i] == (time if way == "depart" else -INF)
            with pytest.raises(fsp.NoRouteError):
                routes[i]
        else:
            assert (routes.departs[i], routes.arrivals[i]) == (single.depart, single.arrival)
            assert routes[i] == single


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 9), (9, 1), (9, 9)])
def test_a_matrix_cell_does_not_depend_on_the_shape(rows, columns):
    found = fsp.matrix(one_link(1000, [0, 50], [10, 20]), [0] * rows, [1] * columns, depart=[0, 50])
    assert found.tolist() == [[[duration] * columns] * rows for duration in (75, 50)]


def test_an_isolated_node_changes_no_other_cell():
    network = costs([("A", "B", 4)], nodes=["A", "B", "C"])
    for depart in (0, [0, 1, 2, 3]):
        found = fsp.matrix(network, ["A", "C"], ["B", "C"], depart=depart).reshape(-1, 4)
        assert found.tolist() == [[4, INF, INF, 0]] * len(found)


def test_empty_jobs_have_empty_results():
    network = fsp.Network([], [], [], [], nodes=[0, 1])
    assert fsp.matrix(network, [], [0, 1], depart=0).shape == (0, 2)
    assert fsp.matrix(network, [0], [], depart=[0, 1, 2]).shape == (3, 1, 0)
    assert fsp.matrix(network, [0], [1], depart=[]).shape == (0, 1, 1)
    assert fsp.trees(network, 0, depart=[]).times.shape == (0, 2)
    assert len(fsp.routes(network, [], [], depart=0)) == 0
    assert fsp.trees(network, 0, depart=[0] * 8).times.tolist() == [[0, INF]] * 8


def test_a_result_too_large_for_memory_is_refused_with_its_size():
    network, nodes = fsp.examples.city(100), np.zeros(10**6, int)
    with pytest.raises(MemoryError, match=r"1,000,000 x 1,000,000 durations needs 8,000\.0 GB"):
        fsp.matrix(network, nodes, nodes, depart=0)
    with pytest.raises(fsp.InputError, match="20,000,000 trees of 10,000 nodes needs"):
        fsp.trees(network, 0, depart=np.zeros(2 * 10**7))


def test_an_instruction_set_that_is_not_there_is_refused(monkeypatch):
    monkeypatch.setenv("FSP_SIMD", "mmx")
    with pytest.raises(fsp.InputError, match="FSP_SIMD is 'mmx'"):
        fsp.trees(fsp.examples.rush_hour(), "o", depart=[0])
