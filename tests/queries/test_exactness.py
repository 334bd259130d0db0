"""Routes and trees on random networks, against enumeration in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import close_to, departures, models, network_of
from oracle import INF

import fsp

HAIR = Fraction(1, 10**7)


def assert_is_driven_as_stated(model, route, origin, destination):
    assert (route.nodes[0], route.nodes[-1]) == (origin, destination)
    ends = [(model.links[link].tail, model.links[link].head) for link in route.links]
    assert ends == list(itertools.pairwise(route.nodes))
    assert route.length == sum(model.links[link].length for link in route.links)


@given(models, departures)
def test_tree_has_the_earliest_arrivals_and_routes_that_attain_them(model, depart):
    expected = model.arrivals(0, depart)
    tree = fsp.tree(network_of(model), 0, depart=depart)
    assert tree.times.tolist() == close_to(expected)
    for node in np.flatnonzero(np.isfinite(tree.times)):
        route = tree.route(node)
        assert_is_driven_as_stated(model, route, 0, node)
        assert list(route.times) == close_to(model.drive(route.links, depart))
        assert route.arrival == close_to(tree[node])


@given(models, departures)
def test_route_has_the_earliest_arrival_and_drive_agrees(model, depart):
    network = network_of(model)
    for node, expected in enumerate(model.arrivals(0, depart)):
        if expected == INF:
            with pytest.raises(fsp.NoRouteError):
                fsp.route(network, 0, node, depart=depart)
            continue
        route = fsp.route(network, 0, node, depart=depart)
        assert_is_driven_as_stated(model, route, 0, node)
        assert route.arrival == close_to(float(expected))
        if route.links:
            assert fsp.drive(network, route.links, depart=depart) == route


@given(models, departures, st.lists(st.integers(0, 5), min_size=1, max_size=3))
def test_via_has_the_earliest_arrival_of_all_walks_through_the_stops(model, depart, stops):
    network, via = network_of(model), [stop % model.node_count for stop in stops]
    for node, expected in enumerate(model.arrivals(0, depart, via)):
        if expected == INF:
            with pytest.raises(fsp.NoRouteError):
                fsp.route(network, 0, node, depart=depart, via=via)
            continue
        route = fsp.route(network, 0, node, depart=depart, via=via)
        assert_is_driven_as_stated(model, route, 0, node)
        assert route.arrival == close_to(float(expected))
        passed = iter(route.nodes)
        assert all(stop in passed for stop, _ in itertools.groupby(via))


def assert_is_latest(model, origin, destination, latest, deadline, via=()):
    def arrival(depart):
        return model.arrivals(origin, depart, via)[destination]

    if latest == -INF:
        assert arrival(-3_000) > deadline
    else:
        assert arrival(Fraction(latest) - HAIR) <= deadline < arrival(Fraction(latest) + HAIR)


@given(models, departures)
def test_arrive_by_is_the_latest_departure_that_is_not_late(model, deadline):
    network = network_of(model)
    tree = fsp.tree(network, 0, arrive_by=deadline)
    for node, latest in enumerate(tree.times):
        assert_is_latest(model, node, 0, latest, deadline)
        if latest > -INF:
            for route in (tree.route(node), fsp.route(network, node, 0, arrive_by=deadline)):
                assert_is_driven_as_stated(model, route, node, 0)
                assert route.depart == close_to(latest)
                assert route.arrival <= deadline
                assert fsp.route(network, node, 0, route.depart).arrival <= deadline + 1e-11


@given(models, departures, st.lists(st.integers(0, 5), min_size=1, max_size=2))
def test_arrive_by_through_stops(model, deadline, stops):
    via = [stop % model.node_count for stop in stops]
    try:
        latest = fsp.route(network_of(model), 0, 1, arrive_by=deadline, via=via).depart
    except fsp.NoRouteError:
        latest = -INF
    assert_is_latest(model, 0, 1, latest, deadline, via)


@given(models, st.sampled_from(["step", "linear"]), st.floats(-30, 60))
def test_arrive_by_inverts_depart(model, interpolation, depart):
    network = network_of(model, interpolation)
    for node, arrival in enumerate(fsp.tree(network, 0, depart=depart).times):
        if arrival < INF:
            back = fsp.route(network, 0, node, arrive_by=arrival + 1e-9)
            assert back.depart >= depart - 1e-9
            assert arrival - 1e-6 <= back.arrival <= arrival + 1e-9


@given(models, st.sampled_from(["step", "linear"]), st.lists(st.floats(-30, 60), max_size=10))
def test_leaving_later_never_arrives_earlier(model, interpolation, times):
    network = network_of(model, interpolation)
    times = sorted([*times, *range(-6, 26)])
    arrivals = np.array([fsp.tree(network, 0, depart=time).times for time in times])
    assert (arrivals[1:] >= arrivals[:-1] - 1e-11).all()
    assert (arrivals >= np.array(times)[:, None]).all()


@given(models, departures, st.integers(0, 30), st.sampled_from(["depart", "arrive_by"]))
def test_limit_keeps_exactly_the_nodes_within_it(model, time, limit, way):
    network = network_of(model)
    full = fsp.tree(network, 0, **{way: time})
    beyond = INF if way == "depart" else -INF
    expected = np.where(full.durations <= limit + 1e-11, full.times, beyond)
    assert fsp.tree(network, 0, **{way: time}, limit=limit).times.tolist() == expected.tolist()


@given(models, departures, st.lists(st.integers(0, 10), min_size=1, max_size=6))
def test_drive_times_any_walk_or_refuses_it(model, depart, choices):
    node, walk = 0, []
    for choice in choices:
        if onward := model.leaving(node):
            walk.append(onward[choice % len(onward)])
            node = model.links[walk[-1]].head
    expected = model.drive(walk, depart)
    if walk and expected[-1] < INF:
        assert list(fsp.drive(network_of(model), walk, depart).times) == close_to(expected)
    else:
        with pytest.raises(fsp.NoRouteError if walk else fsp.InputError):
            fsp.drive(network_of(model), walk, depart)


@pytest.mark.parametrize("interpolation", ["step", "linear"])
@pytest.mark.parametrize("period", [None, 500])
def test_many_own_fences_give_the_times_of_a_table_with_all_of_them(period, interpolation):
    rng, city, every = np.random.default_rng(0), fsp.examples.city(12), np.arange(500.0)
    pairs, rows = [], []
    for count in rng.choice([2, 9, 17, 18, 60, 200], len(city.links)):
        fences = np.sort(rng.choice(rng.choice([220, 500]), count, replace=False))
        speeds = rng.choice([0, 20, 30, 40, 50, 60, 70], count)
        pairs.append((fences, speeds))
        if interpolation == "linear":
            rows.append(np.interp(every, fences, speeds, period=period))
        else:
            interval = np.searchsorted(fences, every, "right") - 1
            rows.append(speeds[interval if period else interval.clip(0)])
    own, common = (
        fsp.Network(city.tails, city.heads, city.lengths * 1.0137, speeds)
        for speeds in (
            fsp.Speeds.per_link(pairs, period, interpolation=interpolation),
            fsp.Speeds(rows, every, period=period, interpolation=interpolation),
        )
    )
    for change in ({"factor": 1}, {"factor": 0.7}, {"speed": 33}):
        links = rng.choice(city.links, 200)
        own, common = (n.update(links, **change, start=90, end=210) for n in (own, common))
        for way, time in itertools.product(["depart", "arrive_by"], rng.uniform(-700, 1200, 25)):
            found, expected = (fsp.tree(n, 70, **{way: time}).times for n in (own, common))
            np.testing.assert_allclose(found, expected, 1e-9, 1e-6)
