"""Building networks: ids, array types, turn rules, centroids, copying and memory."""

import math
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from models import costs, one_link

import fsp

INF = math.inf


@pytest.mark.parametrize(
    "ids",
    [
        [0, 1, 2],
        [3, 1, 2],
        [-(2**63), 2**63 - 1, 0],
        [9_007_199_254_740_993, 9_007_199_254_740_992, 5],
        ["007", "7", "1 100002"],
        ["é", "", "\U0001f697\0"],
    ],
)
def test_ids_come_back_as_given(ids):
    network = fsp.Network(ids[:2], ids[1:], [1, 2], [1, 1], link_ids=ids[:0:-1])
    route = fsp.route(network, ids[0], ids[2], depart=0)
    assert (route.nodes, route.links) == (tuple(ids), tuple(ids[:0:-1]))
    assert {type(node) for node in route.nodes} == {type(ids[0])}
    assert network.nodes.tolist() == sorted(ids)
    assert (network.tails.tolist(), network.heads.tolist()) == (ids[:2], ids[1:])


def test_nodes_fixes_the_order_of_results_and_adds_isolated_nodes():
    network = costs([("a", "b", 5)], nodes=["z", "b", "a"], coords={"a": (1, 2), "b": (3, 4)})
    assert fsp.tree(network, "a", depart=1).times.tolist() == [INF, 6, 1]
    assert fsp.tree(network, "b", arrive_by=9).times.tolist() == [-INF, 9, 4]
    np.testing.assert_array_equal(network.coords, [[np.nan, np.nan], [3, 4], [1, 2]])


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i4", "u8", "f2", "f4", ">f8", "g", object])
def test_any_numeric_dtype_works_read_only_and_strided(dtype):
    def awkward(values):
        array = np.repeat(np.array(values, dtype), 2, axis=-1)[..., ::2]
        array.flags.writeable = False
        return array

    speeds = fsp.Speeds(
        awkward([[1, 1], [5, 10]]),
        awkward([0, 10]),
        profiles=awkward([1, 0]),
        scales=awkward([2, 1]),
    )
    network = fsp.Network(awkward([4, 5]), awkward([5, 6]), awkward([120, 3]), speeds)
    route = fsp.route(network, *awkward([4, 6]), depart=awkward([0])[0])
    assert (route.nodes, route.times) == ((4, 5, 6), (0, 11, 14))


def test_changing_the_callers_arrays_changes_nothing():
    values, fences, scales = np.array([[10.0, 20.0]]), np.array([0.0, 50.0]), np.ones(1)
    tails, heads, links, profiles = np.array([5]), np.array([7]), np.array([9]), np.zeros(1, "i4")
    lengths, nodes, coords = np.array([1000.0]), np.array([7, 5]), np.ones((2, 2))
    speeds = fsp.Speeds(values, fences, profiles=profiles, scales=scales)
    network = fsp.Network(tails, heads, lengths, speeds, link_ids=links, nodes=nodes, coords=coords)
    for array in (values, fences, scales, tails, heads, links, profiles, lengths, nodes, coords):
        array += 3
    for same in (network, network.with_speeds(speeds)):
        route = fsp.route(same, 5, 7, depart=0)
        assert (route.links, route.arrival, route.length) == ((9,), 75, 1000)
    assert network.coords.tolist() == [[1, 1], [1, 1]]


def test_networks_and_results_cannot_be_changed():
    network = fsp.examples.city(3)
    tree = fsp.tree(network, 0, depart=0)
    arrays = [network.nodes, network.links, network.lengths, network.coords, network.speeds.fences]
    assert not any(array.flags.writeable for array in [*arrays, tree.times])
    with pytest.raises(AttributeError):
        network.units = fsp.Units()
    with pytest.raises(FrozenInstanceError):
        tree.route(4).nodes = ()


def test_with_speeds_leaves_the_old_network_and_keeps_the_rules():
    old = costs([(0, 1, 10), (1, 2, 10), (0, 2, 30)], turns={(0, 1): 4})
    new = old.with_speeds(fsp.Speeds.per_link([([0], [2]), ([0, 9], [1, 10]), ([0], [1])]))
    assert [fsp.route(network, 0, 2, depart=0).arrival for network in (old, new)] == [24, 10]
    assert new.lengths is old.lengths


def test_speeds_can_be_read_back():
    pairs = [([0, 5], [1, 2]), ([0], [INF]), ([1, 2, 3], [4, 0, 6]), ([0, 5], [3, 3])]
    network = fsp.Network([0] * 4, [1] * 4, [1] * 4, fsp.Speeds.per_link(pairs, period=10))
    again = network.with_speeds(network.speeds)
    assert [array.tolist() for array in again.speeds.profile(2)] == [[1, 2, 3], [4, 0, 6]]
    assert again.speed(0, [-1, 0, 5, 14]).tolist() == [2, 1, 2, 1]
    assert (again.speed(1, 3), again.speeds.period) == (INF, 10)


def test_via_passes_without_resetting_the_clock():
    speeds = fsp.Speeds([[1, 1], [10, 20]], [0, 50])
    network = fsp.Network(["A", "B"], ["B", "C"], [50, 1000], speeds)
    assert fsp.route(network, "A", "C", depart=0, via=["B"]).times == (0, 50, 100)


def test_two_nodes_and_no_links():
    network = fsp.Network([], [], [], [], nodes=[0, 1])
    route = fsp.route(network, 0, 0, depart=3)
    assert (route.nodes, route.links, route.duration, route.length) == ((0,), (), 0, 0)
    assert fsp.tree(network, 0, depart=0).times.tolist() == [0, INF]
    for way in ("depart", "arrive_by"):
        with pytest.raises(fsp.NoRouteError, match="from 0 to 1"):
            fsp.route(network, 0, 1, **{way: 0})


def test_a_centroid_starts_and_ends_routes_but_is_passed_only_as_a_stop():
    network = costs([(1, 3, 1), (3, 2, 1), (2, 4, 1), (3, 4, 9)], no_through=[1, 2])
    assert fsp.route(network, 1, 2, depart=0).nodes == (1, 3, 2)
    assert fsp.route(network, 1, 4, depart=0).nodes == (1, 3, 4)
    assert fsp.route(network, 1, 4, depart=0, via=[2]).nodes == (1, 3, 2, 4)
    with pytest.raises(fsp.NoRouteError, match="at node 2"):
        fsp.drive(network, [0, 1, 2], depart=0)


def test_a_banned_turn_sends_the_route_round_the_block():
    block = [("s", "x", 1), ("x", "t", 1), ("x", "a", 1), ("a", "b", 1), ("b", "x", 1)]
    network = costs(block, turns={(0, 1): INF})
    for via in ([], ["x"]):
        assert "".join(fsp.route(network, "s", "t", depart=0, via=via).nodes) == "sxabxt"


def test_overlapping_penalties_add_up_and_a_long_ban_needs_all_of_its_links():
    chain = [(i, i + 1, 1) for i in range(4)]
    network = costs(chain, turns={(0, 1, 2): 10, (1, 2): 100, (1, 2, 3): 1000})
    assert fsp.route(network, 0, 4, depart=0).times == (0, 1, 2, 113, 1114)
    banned = costs(chain, turns={(0, 1, 2, 3): INF})
    assert fsp.tree(banned, 0, depart=0).times.tolist() == [0, 1, 2, 3, INF]
    assert fsp.tree(banned, 4, arrive_by=0).times.tolist() == [-INF, -3, -2, -1, 0]


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("08:15", 495), ("25:10:30", 1510.5), ("Mon 08:15", 495), ("sunday 0:01", 8641)],
)
def test_clock_strings_are_in_the_networks_time_unit(text, minutes):
    assert fsp.route(fsp.examples.rush_hour(), "o", "d", depart=text).depart == minutes


def test_results_have_readable_reprs_and_a_route_pickles_without_its_network():
    network = fsp.examples.rush_hour()
    tree = fsp.tree(network, "b", depart=0)
    assert repr(network) == "Network(5 nodes, 7 links; km, km/h, min)"
    assert repr(tree) == "Tree(from 'b', depart=0, 3 of 5 nodes reached)"
    assert repr(tree.route("d")) == "Route('b' -> 'd', 1 link, depart=0, arrival=10, length=10)"
    route = fsp.route(fsp.examples.city(40), 0, 1, depart=0)
    assert pickle.loads(pickle.dumps(route)) == route
    assert len(pickle.dumps(route)) < 1500


def test_equal_rows_are_stored_once_and_own_fences_cost_only_themselves():
    count, width = 2_000, 96
    ends = (range(count), range(1, count + 1), np.ones(count))
    rows = np.random.default_rng(0).uniform(1, 2, (count, width))
    assert (
        fsp.Network(*ends, fsp.Speeds(rows, range(width))).nbytes < 1.1 * rows.nbytes + 100 * count
    )
    assert fsp.Network(*ends, fsp.Speeds(rows[[0, 1] * 1000], range(width))).nbytes < 100 * count
    own = [([0, 1 + link], [1, 2]) for link in range(count)]
    assert fsp.Network(*ends, fsp.Speeds.per_link(own)).nbytes < 150 * count


def test_the_generated_city_is_seeded_connected_and_slower_in_the_rush_hour():
    city = fsp.examples.city(12, seed=1)
    night, morning = (fsp.tree(city, 0, depart=time).durations for time in ("03:00", "08:00"))
    assert np.isfinite(night).all()
    assert (morning[1:] > night[1:]).all()
    assert np.array_equal(city.lengths, fsp.examples.city(12, seed=1).lengths)
    assert not np.array_equal(city.lengths, fsp.examples.city(12, seed=2).lengths)


def test_a_negative_zero_is_a_zero():
    assert fsp.tree(one_link(1, [0, 5], [-0.0, 1]), 0, depart=0)[1] == 6


def test_importing_loads_only_numpy():
    script = (
        "import sys, numpy; before = set(sys.modules); import fsp;"
        "new = {name.split('.')[0] for name in set(sys.modules) - before};"
        "print(*[n for n in new - sys.stdlib_module_names if 'cython' not in n and n != 'numpy'])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["fsp"]
