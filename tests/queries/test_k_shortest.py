"""K shortest routes against enumeration, and alternatives against their promises."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import close_to, costs, departures, models, network_of, random_model

import fsp

open_models = st.builds(
    random_model,
    st.integers(0, 2**32),
    nodes=st.just(7),
    links=st.just(18),
    updates=st.just(True),
    speeds=st.just([0, 1, 2, 3, 3, 4, 5, 7, 10]),
)


@given(models | open_models, departures)
def test_every_loopless_route_comes_once_and_in_order(model, depart):
    network = network_of(model)
    for destination in range(min(model.node_count, 3)):
        expected = model.loopless_routes(0, destination, depart)
        routes = list(fsp.k_shortest(network, 0, destination, depart=depart))
        arrivals = [route.arrival for route in routes]
        assert sorted(route.links for route in routes) == sorted(expected)
        assert arrivals == close_to([expected[route.links] for route in routes])
        assert arrivals == sorted(arrivals)


@given(open_models, departures)
def test_under_linear_speeds_the_order_is_that_of_driving_every_path(model, depart):
    model.turns, model.updates = {}, []
    for link in model.links:
        link.speeds, link.scale = [speed + 0.1 for speed in link.speeds], 1
    network = network_of(model, "linear")
    paths = [path for node, path, _ in model.simple_paths(0, depart) if node == 1]
    expected = sorted(fsp.drive(network, path, depart).arrival for path in paths)
    assert [route.arrival for route in fsp.k_shortest(network, 0, 1, depart)] == close_to(expected)


def test_all_routes_across_a_small_city_in_the_rush_hour():
    city = fsp.examples.city(4)
    leaving = {node: np.flatnonzero(city.tails == node).tolist() for node in range(16)}
    heads, paths, stack = city.heads.tolist(), [], [({0}, 0, [])]
    while stack:
        seen, node, path = stack.pop()
        if node == 15:
            paths.append(path)
        else:
            onward = [link for link in leaving[node] if heads[link] not in seen]
            stack += [(seen | {heads[link]}, heads[link], [*path, link]) for link in onward]
    expected = sorted(fsp.drive(city, path, "07:28").arrival for path in paths)
    assert len(expected) == 184
    assert [route.arrival for route in fsp.k_shortest(city, 0, 15, "07:28")] == close_to(expected)


def test_parallel_links_are_different_routes():
    network = costs([(0, 1, 2), (0, 1, 1), (0, 1, 3)], link_ids=["b", "a", "c"])
    routes = fsp.k_shortest(network, 0, 1, depart=0, k=10)
    assert [(route.links, route.duration) for route in routes] == [
        (("a",), 1),
        (("b",), 2),
        (("c",), 3),
    ]


def test_a_spur_may_rejoin_the_route_that_it_left():
    network = costs([(a, b, 1) for a, b in [(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)]])
    assert [route.duration for route in fsp.k_shortest(network, 0, 4, depart=0)] == [2, 3, 3, 4]


def test_no_links():
    network = fsp.Network([], [], [], [], nodes=[0, 1])
    for query in (fsp.k_shortest, fsp.alternatives):
        assert [route.nodes for route in query(network, 0, 0, depart=0)] == [(0,)]
        assert list(query(network, 0, 1, depart=0)) == []


def test_iterators_are_lazy_and_independent_among_astronomically_many_ties():
    city = fsp.examples.city(40)
    grid = fsp.Network(
        city.tails, city.heads, np.full(len(city.links), 0.1), np.ones(len(city.links))
    )
    first, second = (fsp.k_shortest(grid, 0, 1599, depart=0.3) for _ in range(2))
    pairs = list(itertools.islice(zip(first, second, strict=True), 300))
    assert all(a == b and a.duration == close_to(7.8) for a, b in pairs)
    assert len({a.links for a, _ in pairs}) == 300


def assert_are_alternatives(network, routes, fastest, overlap, stretch):
    assert routes[0].arrival == close_to(fastest.arrival)
    assert len({route.links for route in routes}) == len(routes)
    for route in routes[1:]:
        assert list(route.times) == close_to(fsp.drive(network, route.links, route.depart).times)
        assert route.duration <= stretch * fastest.duration + 1e-9
    for earlier, later in itertools.combinations(routes, 2):
        assert earlier.arrival <= later.arrival + 1e-9
        shared = sum(network.lengths[link] for link in later.links if link in earlier.links)
        assert shared <= overlap * later.length + 1e-9


@given(open_models, departures, st.sampled_from([0, 0.5, 1]), st.sampled_from([1, 2, math.inf]))
def test_alternatives_keep_their_limits_and_are_loopless(model, depart, overlap, stretch):
    network, loopless = network_of(model), model.loopless_routes(0, 1, depart)
    routes = fsp.alternatives(network, 0, 1, depart, k=4, max_overlap=overlap, max_stretch=stretch)
    assert bool(routes) == bool(loopless)
    assert all(route.links in loopless for route in routes[1:])
    if routes:
        fastest = fsp.route(network, 0, 1, depart)
        assert_are_alternatives(network, routes, fastest, overlap, min(stretch, 1e9))


def test_a_city_has_three_alternatives_for_most_long_trips():
    city, counts = fsp.examples.city(40), []
    for origin, destination in zip(range(0, 400, 21), range(1599, 0, -23), strict=False):
        routes = fsp.alternatives(city, origin, destination, "07:40")
        assert_are_alternatives(
            city, routes, fsp.route(city, origin, destination, "07:40"), 0.7, 1.3
        )
        assert all(len(set(route.nodes)) == len(route.nodes) for route in routes)
        counts.append(len(routes))
    assert np.mean(counts) > 2.8


def test_a_separate_road_is_an_alternative_and_a_slip_road_is_not():
    highway = [(i, i + 1, 10) for i in range(10)]
    slip_road = [(4, 20, 10), (20, 5, 10)]
    others = [(0, 30, 60), (30, 10, 65), (0, 10, 128)]
    routes = fsp.alternatives(costs(highway + slip_road + others), 0, 10, 0, k=9, max_overlap=1)
    assert [route.duration for route in routes] == [100, 125, 128]


@pytest.mark.parametrize("query", [fsp.k_shortest, fsp.alternatives])
@pytest.mark.parametrize("k", [0, -1, 1.5, "3", True])
def test_a_bad_k_is_refused_at_the_call(query, k):
    with pytest.raises(fsp.InputError, match="k must be a whole number of at least 1"):
        query(fsp.examples.rush_hour(), "o", "d", depart=0, k=k)


@pytest.mark.parametrize("option", [{"max_overlap": 1.1}, {"max_stretch": 0.9}])
def test_bad_limits_are_refused(option):
    with pytest.raises(fsp.InputError, match=next(iter(option))):
        fsp.alternatives(fsp.examples.rush_hour(), "o", "d", depart=0, **option)
