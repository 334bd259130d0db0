"""Many unrelated routes in one call."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Iterator
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from fsp import _core
from fsp._model.clock import Time, is_many
from fsp._model.ids import IdLike, Ids
from fsp._model.network import Network, parts_of
from fsp._queries.common import FORWARD, as_times, choose_direction
from fsp._queries.results import Frozen
from fsp._queries.route import Route, route
from fsp._support.arrays import Floats, Positions, read_only, require_length
from fsp._support.errors import InputError
from fsp._support.frames import Tabular
from fsp._support.messages import counted, shown
from fsp._support.threads import Progress, check_progress, run_in_threads


class Routes(Frozen, Tabular):
    """The times of many routes. ``routes[i]`` is the whole `Route`, found again when asked for.

    Attributes
    ----------
    departs, arrivals
        For each pair. Where there is no route, the arrival is ``inf`` and a latest departure is
        ``-inf``, and ``routes[i]`` raises `NoRouteError`.
    """

    __module__ = "fsp"

    departs: Floats
    arrivals: Floats
    _network: Network
    _stops: Positions
    _first_stop: NDArray[np.int64]
    _direction: int
    _asked: Any

    def __init__(self, **fields: object) -> None:
        self.__dict__.update(fields)

    @functools.cached_property
    def durations(self) -> Floats:
        """From each departure to its arrival; ``inf`` where there is no route."""
        return read_only(self.arrivals - self.departs)

    def _columns(self) -> dict[str, Any]:
        nodes, first = self._network.nodes, self._first_stop
        return {
            "origin": nodes[self._stops[first[:-1]]],
            "destination": nodes[self._stops[first[1:] - 1]],
            "depart": self.departs,
            "arrival": self.arrivals,
            "duration": self.durations,
        }

    def __len__(self) -> int:
        return len(self.arrivals)

    def __getitem__(self, index: SupportsIndex) -> Route:
        i = range(len(self))[operator.index(index)]
        stops = self._stops[self._first_stop[i] : self._first_stop[i + 1]]
        origin, *via, destination = parts_of(self._network).topology.nodes.at(stops)
        asked = self._asked[i % len(self._asked)]
        if self._direction == FORWARD:
            return route(self._network, origin, destination, asked, via=via)
        return route(self._network, origin, destination, arrive_by=asked, via=via)

    def __iter__(self) -> Iterator[Route]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return (
            f"Routes({counted(len(self), 'pair')}, {np.isinf(self.arrivals).sum():,} unreachable)"
        )


def routes(
    network: Network,
    origins: Iterable[IdLike],
    destinations: Iterable[IdLike],
    depart: Time | Iterable[Time] | None = None,
    *,
    arrive_by: Time | Iterable[Time] | None = None,
    via: Iterable[Iterable[IdLike]] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Routes:
    """`route` from each origin to the destination at the same position.

    Parameters
    ----------
    depart, arrive_by
        Give one: a time for all pairs, or one for each.
    via
        For each pair, the nodes to pass.
    threads, progress
        As for `matrix`.

    Examples
    --------
    >>> fsp.routes(fsp.examples.rush_hour(), ["o", "d"], ["d", "o"], depart=10).durations
    array([40., inf])
    """
    parts = parts_of(network)
    check_progress(progress)
    direction, given, name = choose_direction(depart, arrive_by)
    asked, times = as_times(parts.clock, given, name)
    stops, first_stop = _stops(parts.topology.nodes, origins, destinations, via)
    count = len(first_stop) - 1
    if is_many(given):
        require_length(name, len(times), count, "origins")
    else:
        times = np.repeat(times, count)
    departs, arrivals = np.empty(count), np.empty(count)
    work = functools.partial(
        _core.pairs, parts.compiled, stops, first_stop, times, direction, departs, arrivals
    )
    run_in_threads(work, count, parts.compiled.vertex_count, threads, progress)
    return Routes(
        departs=read_only(departs),
        arrivals=read_only(arrivals),
        _network=network,
        _stops=stops,
        _first_stop=first_stop,
        _direction=direction,
        _asked=asked,
    )


def _stops(
    nodes: Ids, origins: Any, destinations: Any, via: Any
) -> tuple[Positions, NDArray[np.int64]]:
    """The stops of all routes end to end, and where each route's begin."""
    starts, ends = (
        nodes.positions(origins, "origins"),
        nodes.positions(destinations, "destinations"),
    )
    require_length("destinations", len(ends), len(starts), "origins")
    if via is not None and not is_many(via):
        raise InputError(f"via must have a list of nodes for each pair, got {shown(via)}")
    between = [nodes.positions(one, "each entry of via") for one in (() if via is None else via)]
    sizes = np.full(len(starts), 2)
    if between:
        require_length("via", len(between), len(starts), "origins")
        sizes += [len(one) for one in between]
    first = np.append(0, np.cumsum(sizes, dtype=np.int64))
    stops = np.full(first[-1], -1, np.int32)
    stops[first[:-1]], stops[first[1:] - 1] = starts, ends
    if between:
        stops[stops < 0] = np.concatenate(between)
    return stops, first
