"""The tables of Sung and Bell (1998), in minutes."""

import itertools

import pytest
from models import close_to

import fsp

# For each start: a best path to b, c and d, with its arrival.
TABLE_2 = {
    0: {"ob": 10, "obc": 20, "obd": 20},
    5: {"ob": 20, "obc": 30, "obd": 30},
    10: {"ob": 40, "oac": 40, "obd": 50},
    15: {"oab": 43 + 1 / 3, "oac": 45, "oabd": 56 + 2 / 3},
    20: {"oab": 46 + 2 / 3, "oac": 50, "oacd": 65},
    25: {"ob": 48.75, "oac": 55, "oacd": 70},
    30: {"ob": 50, "oac": 60, "oacd": 75},
    # The paper prints 80, 81 2/3 and 83 1/3 for d, which contradict its own speeds.
    35: {"ob": 51 + 2 / 3, "oac": 65, "obd": 78 + 1 / 3},
    40: {"ob": 53 + 1 / 3, "obc": 66 + 2 / 3, "obd": 80},
    45: {"ob": 56 + 2 / 3, "obc": 68 + 1 / 3, "obd": 81 + 2 / 3},
}

# For each start: the arrivals at b, c and d.
TABLE_4 = {
    0: (10, 20, 20),
    5: (15, 25, 25),
    10: (30, 40, 40),
    15: (35, 45, 45),
    20: (50, 50, 65),
    25: (50, 55, 70),
    30: (55, 60, 75),
    35: (60, 65, 80),
    40: (55, 70, 75),
    45: (60, 70, 85),
}


@pytest.mark.parametrize("start", TABLE_2)
def test_table_2_flow_speed_model(start):
    network = fsp.examples.rush_hour()
    tree = fsp.tree(network, "o", depart=start)
    for path, arrival in TABLE_2[start].items():
        links = ["".join(pair) for pair in itertools.pairwise(path)]
        assert tree[path[-1]] == close_to(arrival)
        assert fsp.route(network, "o", path[-1], depart=start).arrival == close_to(arrival)
        assert fsp.drive(network, links, depart=start).arrival == close_to(arrival)


@pytest.mark.parametrize("start", TABLE_4)
def test_table_4_travel_time_model(start):
    tree = fsp.travel_time_model.tree(fsp.examples.rush_hour(), "o", depart=start)
    assert [tree[node] for node in "bcd"] == close_to(TABLE_4[start])
    assert [tree.route(node).arrival for node in "bcd"] == close_to(TABLE_4[start])


def test_violations_are_where_table_3_falls():
    assert list(fsp.travel_time_model.violations(fsp.examples.rush_hour())) == [
        ("ob", 30, 60, 30),
        ("ob", 40, 30, 15),
        ("ob", 50, 15, 10),
        ("ab", 30, 20, 15),
        ("ab", 40, 15, 10),
        ("bc", 60, 20, 10),
        ("bd", 70, 60, 20),
        ("bd", 80, 20, 10),
    ]


def test_violations_with_own_fences_a_period_and_a_closure():
    speeds = [([0, 10], [5, 1]), ([0, 10], [1, 1]), ([3, 4, 7], [1, 0, 2]), ([0, 10], [1, 9])]
    network = fsp.Network([0] * 4, [1] * 4, [10, 10, 10, 0], fsp.Speeds.per_link(speeds, 20))
    found = fsp.travel_time_model.violations(network)
    assert found == [(0, 0, 10, 2), (2, 7, float("inf"), 5)]


@pytest.mark.parametrize(("length", "passes"), [(0.9, False), (50, True)])
def test_a_linear_rise_is_a_violation_only_if_it_is_steep(length, passes):
    speeds = fsp.Speeds([[1, 11]], [0, 10], interpolation="linear")
    network = fsp.Network([0], [1], [length], speeds)
    early, late = (fsp.travel_time_model.tree(network, 0, depart=t)[1] for t in (0, 0.01))
    assert (late < early) == passes
    assert len(fsp.travel_time_model.violations(network)) == passes
