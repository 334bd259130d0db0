"""Routes between two nodes in order of arrival."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator

from fsp import _core
from fsp._model.clock import Time
from fsp._model.ids import IdLike
from fsp._model.network import Network
from fsp._queries.common import Trip, as_trip
from fsp._queries.route import Route
from fsp._support.arrays import as_count
from fsp._support.errors import warn


def k_shortest(
    network: Network,
    origin: IdLike,
    destination: IdLike,
    depart: Time | None = None,
    k: int | None = None,
) -> Iterator[Route]:
    """The loopless routes between two nodes, earliest arrival first, found as they are asked for.

    Parallel links make different routes. Under turn rules a route may pass a node again, but only
    if cutting out the loop would break a ban or arrive later. With no route, the iterator is empty.
    If too many needless loops cannot be ruled out, a warning says which routes may be missing.

    Parameters
    ----------
    k
        The most routes to give; by default, all there are.

    Examples
    --------
    >>> routes = fsp.k_shortest(fsp.examples.rush_hour(), "o", "d", depart=0, k=3)
    >>> [(route.links, route.arrival) for route in routes]
    [(('ob', 'bd'), 20.0), (('ob', 'bc', 'cd'), 35.0), (('oa', 'ab', 'bd'), 42.5)]
    """
    trip = as_trip(network, origin, destination, depart)
    return _ranked_routes(trip, None if k is None else as_count("k", k))


def _ranked_routes(trip: Trip, k: int | None) -> Iterator[Route]:
    ranking = _core.RouteRanking(trip.parts.compiled, trip.origin, trip.destination, trip.time)
    with contextlib.closing(ranking):
        for _ in itertools.count() if k is None else range(k):
            complete = ranking.complete_until == math.inf
            packed = ranking.next()
            if complete and ranking.complete_until < math.inf:
                warn(
                    "turn rules allow too many needless loops on this trip to try them all: "
                    f"routes that arrive at {ranking.complete_until:.10g} or later may be missing"
                )
            if packed is None:
                return
            yield Route(trip.network, trip.origin, packed, trip.asked, trip.time)
