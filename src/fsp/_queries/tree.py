"""Fastest routes between one node and all others."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsp import _core
from fsp._model.clock import Time
from fsp._model.ids import Id, IdLike
from fsp._model.network import Network, parts_of
from fsp._queries.common import FORWARD, choose_direction, no_route
from fsp._queries.results import Frozen
from fsp._queries.route import Route
from fsp._support.arrays import Floats, Positions, read_only
from fsp._support.frames import Tabular
from fsp._support.messages import shown


class Tree(Frozen, Tabular):
    """Earliest arrivals from a node, or latest departures to it.

    Attributes
    ----------
    times
        The clock time at each node, in the order of ``network.nodes``. Nodes that cannot be
        reached, or not within the limit, have ``inf``; ``-inf`` for a latest departure.
    """

    __module__ = "fsp"

    times: Floats
    _network: Network
    _root: int
    _direction: int
    _asked: object
    _asked_time: float
    _parents: Positions  # (vertices, lanes)
    _lane: int

    def __init__(
        self,
        network: Network,
        root: int,
        direction: int,
        asked: object,
        asked_time: float,
        times: Floats,
        parents: Positions,
        lane: int = 0,
    ) -> None:
        self.__dict__.update(
            times=read_only(times),
            _network=network,
            _root=root,
            _direction=direction,
            _asked=asked,
            _asked_time=asked_time,
            _parents=parents,
            _lane=lane,
        )

    @property
    def root(self) -> Id:
        """The node that all routes start from or, for arrive-by, end at."""
        return parts_of(self._network).topology.nodes[self._root]

    @property
    def nodes(self) -> NDArray[Any]:
        """The node ids that `times` belongs to."""
        return self._network.nodes

    @property
    def durations(self) -> Floats:
        """The time between each node's entry in `times` and the query's; ``inf`` if unreached."""
        return np.abs(self.times - self._asked_time)

    def _columns(self) -> dict[str, Any]:
        return {"node": self.nodes, "time": self.times, "duration": self.durations}

    def __getitem__(self, node: IdLike) -> float:
        """The entry of `times` for a node id."""
        return float(self.times[parts_of(self._network).topology.nodes.position(node, "the tree")])

    __iter__ = None  # else Python would iterate by asking for nodes 0, 1, 2, ...

    def route(self, node: IdLike) -> Route:
        """The route from the root to a node or, for arrive-by, from the node to the root.

        Raises
        ------
        NoRouteError
            If the tree does not reach the node.
        """
        network, time = self._network, self._asked_time
        position = parts_of(network).topology.nodes.position(node, "the tree")
        reached, packed = self.times[position], None
        if math.isfinite(reached):
            packed = _core.tree_route(
                parts_of(network).compiled,
                self._parents,
                self._lane,
                position,
                time,
                reached,
                self._direction,
            )
        forward = self._direction == FORWARD
        if packed is None:
            origin, destination = (self.root, node) if forward else (node, self.root)
            raise no_route(origin, destination, " in this tree")
        return Route(network, self._root if forward else position, packed, self._asked, time)

    def __repr__(self) -> str:
        way, name = ("from", "depart") if self._direction == FORWARD else ("to", "arrive_by")
        return (
            f"Tree({way} {shown(self.root)}, {name}={self._asked_time:.10g}, "
            f"{np.isfinite(self.times).sum():,} of {len(self.times):,} nodes reached)"
        )


class TreeQuery(NamedTuple):
    network: Network
    root: int
    direction: int
    asked: object
    asked_time: float


def query_of(tree: Tree) -> TreeQuery:
    return TreeQuery(*(vars(tree)[f"_{name}"] for name in TreeQuery._fields))


def tree(
    network: Network,
    node: IdLike,
    depart: Time | None = None,
    *,
    arrive_by: Time | None = None,
    limit: Time | None = None,
) -> Tree:
    """The fastest routes from a node to all others or, with `arrive_by`, from all others to it.

    Parameters
    ----------
    depart, arrive_by
        Give one.
    limit
        The longest duration of interest. The search stops there, and nodes beyond are unreached.

    Examples
    --------
    >>> tree = fsp.tree(fsp.examples.rush_hour(), "o", depart=10)
    >>> tree["d"], tree.route("d").nodes
    (50.0, ('o', 'b', 'd'))
    """
    parts = parts_of(network)
    direction, asked, name = choose_direction(depart, arrive_by)
    time = parts.clock.number(asked, name)
    root = parts.topology.nodes.position(node, "node")
    longest = math.inf if limit is None else parts.clock.duration(limit, "limit")
    times, parents = _core.tree(parts.compiled, root, time, direction, longest)
    return Tree(network, root, direction, asked, time, times, parents)
