"""Routes that a person would call different."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from fsp import _core
from fsp._model.clock import Time
from fsp._model.network import Network
from fsp._model.places import PlaceLike
from fsp._queries.common import FORWARD, Trip, as_trip
from fsp._queries.route import Route, link_lengths_of, links_of
from fsp._support.arrays import Floats, as_count, as_number
from fsp._support.errors import InputError
from fsp._support.messages import shown

# Candidates rank by duration, less a reward for their plateau, plus a charge for shared length.
_PLATEAU_REWARD = 0.4
_OVERLAP_CHARGE = 0.4
# Around its point of leaving, these shares of a route to either side are checked for a short cut.
_DETOUR_SCALES = (0, 1 / 64, 1 / 16, 1 / 6)
_TRIES_PER_ROUTE = 40
_ROUNDING = 1 + 1e-12
_MOST_STRETCH = 1e6


def alternatives(
    network: Network,
    origin: PlaceLike,
    destination: PlaceLike,
    depart: Time | None = None,
    k: int = 3,
    max_overlap: float = 0.7,
    max_stretch: float = 1.3,
) -> list[Route]:
    """Up to `k` clearly different routes, in order of arrival. The first is the fastest of all.

    The choice is a heuristic, which may miss a route that meets the limits. The limits always
    hold, and every route is timed exactly. With no route, the list is empty.

    Parameters
    ----------
    max_overlap
        The largest share of a route's length that it may have in common with any earlier route.
    max_stretch
        The longest duration, as a multiple of the fastest. It also bounds each local detour
        against the fastest way between the detour's ends.

    Examples
    --------
    >>> routes = fsp.alternatives(fsp.examples.rush_hour(), "o", "d", depart=30)
    >>> [(route.nodes, route.duration) for route in routes[:1]]
    [(('o', 'a', 'c', 'd'), 45.0)]
    """
    trip = as_trip(network, origin, destination, depart)
    count = as_count("k", k)
    overlap, stretch = as_number("max_overlap", max_overlap), as_number("max_stretch", max_stretch)
    if not 0 <= overlap <= 1:
        raise InputError(f"max_overlap must be from 0 to 1, got {shown(max_overlap)}")
    if stretch < 1:
        raise InputError(f"max_stretch must be at least 1, got {shown(max_stretch)}")
    packed = trip.fastest(trip.time)
    if packed is None:
        return []
    chosen = [Route(network, trip.ends, packed, trip.asked, trip.time)]
    if count > 1 and len(links_of(chosen[0])):
        _choose(chosen, trip, count, overlap, min(stretch, _MOST_STRETCH))
    return chosen


def _choose(chosen: list[Route], trip: Trip, count: int, overlap: float, stretch: float) -> None:
    longest = chosen[0].duration * stretch * _ROUNDING
    if not math.isfinite(trip.time + longest):
        return
    lengths = trip.network.lengths
    detours = _core.DetourSet(trip.cut(), trip.time, trip.time + longest)
    with contextlib.closing(detours):
        durations, plateaus = detours.estimates()
        sizes = detours.sums(lengths)
        shares, tried = np.zeros(len(sizes)), np.zeros(len(sizes), bool)
        newest: Route | None = chosen[0]
        while newest is not None and len(chosen) < count:
            on_newest = np.zeros(len(lengths))
            on_newest[links_of(newest)] = lengths[links_of(newest)]
            shares = np.maximum(shares, detours.sums(on_newest) / np.where(sizes, sizes, 1))
            scores = durations * (1 + _OVERLAP_CHARGE * shares) - _PLATEAU_REWARD * plateaus
            newest = None
            for number in _best_first(scores, ~tried & (shares <= overlap * _ROUNDING)):
                _core.checkpoint()
                tried[number] = True
                found = detours.route(number)
                if found is None:
                    continue
                route = Route(trip.network, trip.ends, found[0], trip.asked, trip.time)
                together = [chosen[0], *sorted([*chosen[1:], route], key=lambda one: one.arrival)]
                if (
                    route.duration <= longest
                    and _differs(route, together, overlap)
                    and _has_no_short_cut(trip, route, found[1], stretch)
                ):
                    chosen[:], newest = together, route
                    break


def _best_first(scores: Floats, allowed: np.ndarray) -> Iterator[int]:
    numbers = np.flatnonzero(allowed)
    if len(numbers) > _TRIES_PER_ROUTE:
        numbers = numbers[np.argpartition(scores[numbers], _TRIES_PER_ROUTE)[:_TRIES_PER_ROUTE]]
    yield from numbers[np.lexsort((numbers, scores[numbers]))].tolist()


def _differs(route: Route, together: list[Route], overlap: float) -> bool:
    """Whether, of the route and each other one, the later shares little enough of its length."""
    passed = False
    for other in together:
        if other is route:
            passed = True
            continue
        earlier, later = (route, other) if passed else (other, route)
        links = links_of(later)
        shared = link_lengths_of(later)[np.isin(links, links_of(earlier))].sum()
        if shared > overlap * later.length or np.array_equal(links, links_of(earlier)):
            return False
    return True


def _has_no_short_cut(trip: Trip, route: Route, leaves: int, stretch: float) -> bool:
    """Any detour holds the leaving link, since before and after it the route is the fastest."""
    between = trip.parts.topology.heads[links_of(route)[:-1]].tolist()
    nodes, times = [trip.origin, *between, trip.destination], np.array(route.times)
    leaves = min(leaves, len(times) - 2)
    for scale in _DETOUR_SCALES:
        reach = scale * route.duration
        first = min(int(np.searchsorted(times, times[leaves] - reach)), leaves)
        last = int(np.searchsorted(times, times[leaves + 1] + reach, "right")) - 1
        if nodes[first] == nodes[last]:
            continue  # a loop that turn rules call for
        packed = _core.route(trip.parts.compiled, nodes[first], nodes[last], times[first], FORWARD)
        fastest = np.frombuffer(packed[1])[-1] if packed else math.inf
        if times[last] - times[first] > (fastest - times[first]) * stretch * _ROUNDING:
            return False
    return True
