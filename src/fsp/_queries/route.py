"""Single routes: the fastest one, or a given one."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from fsp import _core
from fsp._model import geometry
from fsp._model.clock import Clock, Time
from fsp._model.ids import Id, IdLike
from fsp._model.network import Network, parts_of
from fsp._model.topology import Topology
from fsp._queries.common import FORWARD, choose_direction, no_route
from fsp._queries.results import Frozen
from fsp._support.arrays import Floats, Positions
from fsp._support.errors import InputError, NoRouteError
from fsp._support.frames import Tabular
from fsp._support.messages import counted, shown


class Route(Frozen, Tabular):
    """A sequence of links with the time at every node. Times are in the network's unit."""

    __module__ = "fsp"

    _topology: Topology
    _clock: Clock
    _origin: int
    _packed: tuple[bytes, bytes]
    _asked: object
    _asked_time: float

    def __init__(
        self,
        network: Network,
        origin: int,
        packed: tuple[bytes, bytes],
        asked: object,
        asked_time: float,
    ) -> None:
        # Fields are unpacked on first use: most callers read only a few.
        self.__dict__.update(
            _topology=parts_of(network).topology,
            _clock=parts_of(network).clock,
            _origin=origin,
            _packed=packed,
            _asked=asked,
            _asked_time=asked_time,
        )

    @property
    def _link_positions(self) -> Positions:
        return np.frombuffer(self._packed[0], np.int32)

    @property
    def _node_positions(self) -> Positions:
        return np.concatenate(([self._origin], self._topology.heads[self._link_positions]))

    @cached_property
    def nodes(self) -> tuple[Id, ...]:
        """The node ids, from the origin to the destination."""
        return tuple(self._topology.nodes.at(self._node_positions))

    @cached_property
    def links(self) -> tuple[Id, ...]:
        """The link ids; one fewer than the nodes."""
        return tuple(self._topology.links.at(self._link_positions))

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The departure, then the arrival at each further node."""
        return tuple(memoryview(self._packed[1]).cast("d"))

    @cached_property
    def length(self) -> float:
        """The sum of the links' lengths, and of the ways across a SUMO network's junctions."""
        return geometry.route_length(self._topology, self._link_positions)

    @cached_property
    def _link_lengths(self) -> Floats:
        return self._topology.lengths[self._link_positions]

    @cached_property
    def _line(self) -> Floats | None:
        return geometry.route_line(self._topology, self._node_positions, self._link_positions)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """A GeoJSON LineString, which follows the links' own lines where they have them."""
        return geometry.line_string(self._line)

    def _columns(self) -> dict[str, Any]:
        times = np.array(self.times)
        return {
            "link": list(self.links),
            "from": list(self.nodes[:-1]),
            "to": list(self.nodes[1:]),
            "depart": times[:-1],
            "arrival": times[1:],
            "duration": np.diff(times),
            "length": self._link_lengths,
        }

    @property
    def depart(self) -> float:
        """When the route leaves its origin."""
        return memoryview(self._packed[1]).cast("d")[0]

    @property
    def arrival(self) -> float:
        """When the route reaches its destination."""
        return memoryview(self._packed[1]).cast("d")[-1]

    @property
    def duration(self) -> float:
        """From departure to arrival."""
        return self.arrival - self.depart

    @property
    def depart_datetime(self) -> dt.datetime | None:
        """The departure in the network's zone; None with no epoch and no datetime in the query."""
        return self._clock.datetime(self.depart, self._asked, self._asked_time)

    @property
    def arrival_datetime(self) -> dt.datetime | None:
        """The arrival, likewise."""
        return self._clock.datetime(self.arrival, self._asked, self._asked_time)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Route):
            return NotImplemented
        return (self.times, self.links, self.nodes) == (other.times, other.links, other.nodes)

    def __hash__(self) -> int:
        return hash((self.times, self.links, self.nodes))

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone, so that a pickled route does not carry its network."""
        fields = ("nodes", "links", "length", "_link_lengths", "_line")
        state = {name: getattr(self, name) for name in fields} | self.__dict__
        state.pop("_topology", None)
        return self._plain(state)

    def __repr__(self) -> str:
        return (
            f"Route({shown(self.nodes[0])} -> {shown(self.nodes[-1])}, "
            f"{counted(len(self.links), 'link')}, depart={self.depart:.10g}, "
            f"arrival={self.arrival:.10g}, length={self.length:.10g})"
        )


def links_of(route: Route) -> Positions:
    return route._link_positions  # noqa: SLF001


def link_lengths_of(route: Route) -> Floats:
    return route._link_lengths  # noqa: SLF001


def route(
    network: Network,
    origin: IdLike,
    destination: IdLike,
    depart: Time | None = None,
    *,
    arrive_by: Time | None = None,
    via: Iterable[IdLike] = (),
) -> Route:
    """The fastest route between two nodes.

    Parameters
    ----------
    depart, arrive_by
        Give one. With `arrive_by`, the route leaves as late as it can and still arrives by then.
    via
        Nodes to pass, in order and without stopping. Turn rules hold across them.

    Raises
    ------
    NoRouteError
        If the destination cannot be reached.

    Examples
    --------
    >>> fsp.route(fsp.examples.rush_hour(), "o", "d", depart=15).nodes
    ('o', 'a', 'b', 'd')
    """
    parts = parts_of(network)
    direction, asked, name = choose_direction(depart, arrive_by)
    time = parts.clock.number(asked, name)
    nodes = parts.topology.nodes
    first, last = nodes.position(origin, "origin"), nodes.position(destination, "destination")
    between = () if type(via) is tuple and not via else nodes.positions(via, "via").tolist()
    packed = _core.route(parts.compiled, (first, *between, last), time, direction)
    if packed is None:
        through = ", ".join(shown(nodes[stop]) for stop in between)
        when = f" {'leaving at' if direction == FORWARD else 'arriving by'} {shown(asked)}"
        raise no_route(origin, destination, (through and f" via {through}") + when)
    return Route(network, first, packed, asked, time)


def drive(network: Network, links: Iterable[IdLike], depart: Time | None = None) -> Route:
    """Time a given sequence of links.

    Raises
    ------
    InputError
        If the links do not join up.
    NoRouteError
        If they take a banned turn, pass through a `no_through` node, or meet a link that never
        opens.

    Examples
    --------
    >>> fsp.drive(fsp.examples.rush_hour(), ["ob", "bd"], depart=10).times
    (10.0, 40.0, 50.0)
    """
    parts = parts_of(network)
    time = parts.clock.number(depart, "depart")
    topology = parts.topology
    positions = joined_links(topology, links)
    packed = _core.drive(parts.compiled, positions, time)
    driven = Route(network, int(topology.tails[positions[0]]), packed, depart, time)
    done = len(links_of(driven))
    if done < len(positions):
        link = shown(topology.links[positions[done]])
        if _core.drive(parts.compiled, positions[done : done + 1], driven.arrival)[0]:
            raise NoRouteError(
                f"the route may not go on from link {shown(driven.links[-1])} to link {link}: a "
                f"turn rule or no_through bars it at node {shown(driven.nodes[-1])}"
            )
        raise NoRouteError(f"link {link} never ends for a vehicle there at {driven.arrival:.10g}")
    return driven


def joined_links(topology: Topology, links: Iterable[IdLike]) -> Positions:
    """The positions of one or more links, each of which starts where the last one ends."""
    positions = topology.links.positions(links, "links")
    if len(positions) == 0:
        raise InputError("links is empty; a route to time needs at least one link")
    gaps = np.flatnonzero(topology.heads[positions[:-1]] != topology.tails[positions[1:]])
    if len(gaps):
        before, after = positions[gaps[0] : gaps[0] + 2]
        raise InputError(
            f"link {shown(topology.links[before])} ends at node "
            f"{shown(topology.nodes[topology.heads[before]])}, but the next link, "
            f"{shown(topology.links[after])}, starts at node "
            f"{shown(topology.nodes[topology.tails[after]])}"
        )
    return positions
