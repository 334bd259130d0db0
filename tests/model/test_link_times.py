"""Crossing a single link: known answers, very long links, and linear speeds."""

import bisect
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import close_to, one_link
from scipy.integrate import quad

import fsp

INF = math.inf


def arrival(network, depart):
    return fsp.tree(network, 0, depart=depart)[1]


def latest(network, deadline):
    return fsp.tree(network, 1, arrive_by=deadline)[0]


@pytest.mark.parametrize(
    ("length", "fences", "speeds", "depart", "expected"),
    [
        (1000, [0, 50], [10, 20], 0, 75),
        (1000, [0, 50], [10, 20], 49, 99.5),
        (1000, [0, 50], [10, 20], 50, 100),
        (1000, [0, 50], [10, 20], -200, -100),
        (600, [0, 10, 20], [10, 20, 5], 0, 80),
        (100, [0, 5, 100], [10, 0, 10], 0, 105),
        (50, [0, 5, 100], [10, 0, 10], 0, 5),
        (100, [0, 5], [10, INF], 0, 5),
        (100, [0, 5], [INF, 10], 5, 15),
        (100, [0, 5], [10, 0], 0, INF),
        (0, [0], [0], 7, 7),
    ],
)
def test_known_arrivals(length, fences, speeds, depart, expected):
    assert arrival(one_link(length, fences, speeds), depart) == expected


@pytest.mark.parametrize(("deadline", "expected"), [(110, 100), (105, 0), (104, -1), (50, -5)])
def test_arrive_by_around_a_closure(deadline, expected):
    network = one_link(100, [0, 5, 100], [10, 0, 10])
    assert fsp.route(network, 0, 1, arrive_by=deadline).depart == expected


def test_the_latest_departure_at_infinite_speed_lies_inside_its_interval():
    network = one_link(100, [0, 5], [INF, 1])
    route = fsp.route(network, 0, 1, arrive_by=20)
    assert 5 - 1e-10 < route.depart == route.arrival < 5


@pytest.mark.parametrize("period", [None, 10])
@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_a_link_that_never_opens_is_unreachable_or_avoided(period, interpolation):
    options = {"period": period, "interpolation": interpolation}
    closed = one_link(1, [0, 5], [0, 0], **options)
    assert (arrival(closed, 3), latest(closed, 3)) == (INF, -INF)
    speeds = fsp.Speeds([[0, 0], [1, 1], [1, 1]], [0, 5], **options)
    detour = fsp.Network([0, 0, 2], [1, 2, 1], [1, 10, 10], speeds)
    assert fsp.route(detour, 0, 1, depart=0).links == (1, 2)


@pytest.mark.parametrize("parts", [3, 7, 10, 49])
def test_rounding_does_not_strand_a_vehicle_that_just_clears_a_closure(parts):
    speeds = fsp.Speeds([[36, 0, 36]], [0, 5, 100], profiles=[0] * parts)
    network = fsp.Network(
        range(parts),
        range(1, parts + 1),
        [50 / parts] * parts,
        speeds,
        units=fsp.Units(speed="km/h"),
    )
    assert fsp.route(network, 0, parts, depart=0).arrival == close_to(5)
    back = fsp.route(network, 0, parts, arrive_by=105)
    assert back.depart == close_to(100)
    assert back.arrival <= 105
    assert fsp.route(network, 0, parts, depart=1e-9).arrival > 100


@pytest.mark.parametrize(
    ("units", "length", "speed", "duration"),
    [
        (("m", "km/h", "s"), 100, 3, 120),
        (("mi", "mph", "min"), 30, 60, 30),
        (("ft", "mph", "s"), 5280, 60, 60),
        (("km", "km/min", "h"), 30, 1, 0.5),
        (("mi", "km/h", "h"), 1, 1, 1.609344),
    ],
)
def test_units_need_not_match(units, length, speed, duration):
    network = fsp.Network([0], [1], [length], [speed], units=fsp.Units(*units))
    assert arrival(network, 0) == close_to(duration)


@pytest.mark.parametrize("intervals", [2, 16, 32, 40, 640])
def test_a_link_of_a_hundred_billion_periods_is_not_walked(intervals):
    speeds = np.repeat([3, 0], intervals // 2)
    network = one_link(3e12 + 6, np.arange(intervals) * 20 / intervals, speeds, period=20)
    assert arrival(network, 0) == pytest.approx(2e12 + 2, abs=0.5)
    assert latest(network, 2e12 + 7) == pytest.approx(5, abs=0.5)
    closed = network.update(0, factor=0, start=1e12, end=1.5e12)
    assert arrival(closed, 0) == pytest.approx(2.5e12 + 2, abs=0.5)


@pytest.mark.parametrize("time", [-1e300, -1e18, 1e18, 1e300, 1.7e308])
@pytest.mark.parametrize("speeds", [[1e-300, 0], [5e-324, 1e308], [1, INF], [0, 0]])
@pytest.mark.parametrize("period", [None, 1e-3])
@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_absurd_magnitudes_end_and_keep_time_in_order(time, speeds, period, interpolation):
    network = one_link(1e250, [0, 1e-4], speeds, period=period, interpolation=interpolation)
    assert latest(network, time) <= time <= arrival(network, time)


@pytest.mark.parametrize("own_fences", [False, True])
@pytest.mark.parametrize("period", [None, 40_000])
def test_links_over_thousands_of_intervals_match_exact_running_totals(period, own_fences):
    rng = np.random.default_rng(0)
    fences = np.sort(rng.choice(np.arange(1, 40_000), 9_000, replace=False)).tolist()
    fences[0] = 0
    speeds = rng.integers(0, 9, len(fences))
    speeds[1000:1700], speeds[-1] = 0, 2
    speeds = speeds.tolist()
    laps = range(8 if period else 1)
    edges = [fence + lap * 40_000 for lap in laps for fence in fences]
    every = speeds * len(laps)
    distances = (v * (b - a) for v, (a, b) in zip(every, itertools.pairwise(edges), strict=False))
    total = list(itertools.accumulate(distances, initial=0))

    def position(time):
        k = bisect.bisect_right(edges, time) - 1
        return total[k] + every[k] * (time - edges[k])

    lengths = [*rng.integers(1, 700_000, 60).tolist(), total[1000], total[4096], total[1000] + 1]
    others = [([0, 1], [1, 1])] * (100 if own_fences else 0)
    table = fsp.Speeds.per_link([(fences, speeds)] * len(lengths) + others, period)
    count = len(table)
    network = fsp.Network([0] * count, range(1, count + 1), lengths + [1] * len(others), table)
    for depart in [0, fences[16], *rng.integers(0, 40_000, 8).tolist()]:
        tree = fsp.tree(network, 0, depart=depart)
        for node, length in enumerate(lengths, 1):
            goal = position(depart) + length
            k = bisect.bisect_left(total, goal) - 1
            exact = edges[k] + Fraction(goal - total[k], every[k])
            assert tree[node] == close_to(float(exact))
            back = fsp.route(network, 0, node, arrive_by=tree[node]).depart
            assert position(back) == pytest.approx(position(depart), abs=1e-6)
            assert position(back + 1e-3) > position(depart)


def test_a_huge_speed_earlier_in_the_profile_costs_no_accuracy():
    speeds = np.full(1000, 0.1)
    speeds[3] = 1e18
    assert arrival(one_link(60.05, range(1000), speeds), 100) == close_to(700.5)


@pytest.mark.parametrize(("depart", "expected"), [(0, 10), (5, 11.25), (-3, 10)])
def test_known_arrivals_under_a_linear_rise(depart, expected):
    network = one_link(100, [0, 10], [0, 20], interpolation="linear")
    assert arrival(network, depart) == close_to(expected)


def test_a_vehicle_that_just_finishes_as_it_slows_to_a_halt_arrives():
    assert arrival(one_link(0.3, [0, 0.2], [3, 0], interpolation="linear"), 0) == close_to(0.2)


@given(
    st.lists(st.integers(0, 400), min_size=1, max_size=40, unique=True),
    st.integers(0, 2**32),
    st.sampled_from([None, 401, 500]),
    st.floats(1e-3, 20_000),
    st.floats(-600, 600),
)
def test_linear_speeds_cover_the_length_by_numerical_integration(
    fences, seed, period, length, time
):
    fences = sorted(fences)
    speeds = np.random.default_rng(seed).choice([0, 0.5, 3, 7.25, 30], len(fences))
    speeds[[0, -1]] += 4
    network = one_link(length, fences, speeds, period=period, interpolation="linear")
    kinks = np.add.outer(np.arange(-30, 30) * period, fences).ravel() if period else fences

    def driven(start, end):
        edges = [start, *(kink for kink in kinks if start < kink < end), end]
        spans = itertools.pairwise(edges)
        return sum(
            quad(np.interp, *span, (fences, speeds, None, None, period))[0] for span in spans
        )

    for start, end in ((time, arrival(network, time)), (latest(network, time), time)):
        if not period or end - start < 10 * period:
            assert driven(start, end) == pytest.approx(length, rel=1e-9, abs=1e-10)
