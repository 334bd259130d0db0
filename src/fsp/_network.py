"""The road network that every query takes."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fsp import _core, _storage
from fsp._arrays import Floats, Sections, read_only, shown
from fsp._clock import Clock, Time, as_datetime, is_many
from fsp._errors import InputError
from fsp._ids import Id, IdLike
from fsp._index.build import absorb, build_index
from fsp._speeds import Speeds, as_speeds, compile_speeds, compiled_speeds, counted
from fsp._topology import Topology, build_topology
from fsp._units import SECONDS, Units
from fsp._updates import as_change

_SI = Units()


class Network:
    """A directed road network with its speeds. Immutable: the arguments are copied.

    Parameters
    ----------
    tails, heads
        The node ids at the start and the end of each link: all integers, or all text.
    lengths
        For each link.
    speeds
        A `Speeds`, or one constant speed for each link.
    units
        Of the lengths, the speeds and all times.
    link_ids
        Integers or text; by default 0, 1, 2, ...
    nodes
        Every node id, in the order that result arrays take; by default the ids on the links,
        sorted. It may add isolated nodes.
    coords
        Longitude and latitude (or x and y) of the nodes: an array in the order of `nodes`, or a
        mapping from node ids.
    no_through
        Nodes that may only start or end a route, such as zone centroids.
    turns
        Maps a sequence of two or more link ids to a time penalty, which is spent before the last
        link. ``inf`` bans the sequence. The penalties of overlapping sequences add up.
    epoch
        The datetime that time 0 stands for. Its time zone is the network's.

    Examples
    --------
    >>> speeds = fsp.Speeds([[10, 20]], fences=[0, 50])
    >>> network = fsp.Network(["a"], ["b"], [1000], speeds)
    >>> fsp.route(network, "a", "b", depart=0).arrival
    75.0
    """

    __module__ = "fsp"
    __slots__ = ("__weakref__", "_clock", "_compiled", "_topology", "_units")

    _compiled: _core.Compiled
    _topology: Topology
    _units: Units
    _clock: Clock

    def __init__(
        self,
        tails: Iterable[IdLike],
        heads: Iterable[IdLike],
        lengths: ArrayLike,
        speeds: Speeds | ArrayLike,
        *,
        units: Units = _SI,
        link_ids: Iterable[IdLike] | None = None,
        nodes: Iterable[IdLike] | None = None,
        coords: ArrayLike | Mapping[Any, tuple[float, float]] | None = None,
        no_through: Iterable[IdLike] = (),
        turns: Mapping[Any, float] | None = None,
        epoch: dt.datetime | str | None = None,
    ) -> None:
        if not isinstance(units, Units):
            raise InputError(f"units must be an fsp.Units, got {shown(units)}")
        start = None if epoch is None else _as_epoch(epoch)
        sections = build_topology(
            tails,
            heads,
            lengths,
            link_ids=link_ids,
            nodes=nodes,
            coords=coords,
            no_through=no_through,
            turns=turns,
        )
        topology = Topology(sections)
        sections |= _speed_sections(speeds, sections, topology, units)
        self._attach(_core.Compiled(sections), topology, units, start)

    def _attach(
        self, compiled: _core.Compiled, topology: Topology, units: Units, epoch: dt.datetime | None
    ) -> Self:
        period = float(compiled.sections["speed.settings"][0]) or None
        self._compiled, self._topology, self._units = compiled, topology, units
        self._clock = Clock(float(SECONDS[units.time]), period, epoch)
        return self

    @classmethod
    def _from_sections(cls, sections: Sections, units: Units, epoch: dt.datetime | None) -> Self:
        return cls.__new__(cls)._attach(_core.Compiled(sections), Topology(sections), units, epoch)

    def _with_sections(
        self, sections: Sections, *, epoch: dt.datetime | None = None, frozen: bool = False
    ) -> Self:
        """A network on the same topology, which shares its scratch memory too."""
        compiled = _core.Compiled(sections, self._compiled, frozen)
        sibling = type(self).__new__(type(self))
        return sibling._attach(compiled, self._topology, self._units, epoch or self.epoch)

    @property
    def nodes(self) -> NDArray[Any]:
        """The node ids, in the order of result arrays."""
        return self._topology.nodes.array

    @property
    def links(self) -> NDArray[Any]:
        """The link ids, in the order given."""
        return self._topology.links.array

    @property
    def tails(self) -> NDArray[Any]:
        """The node id at the start of each link."""
        return read_only(self.nodes[self._topology.tails])

    @property
    def heads(self) -> NDArray[Any]:
        """The node id at the end of each link."""
        return read_only(self.nodes[self._topology.heads])

    @property
    def lengths(self) -> Floats:
        """The length of each link."""
        return self._topology.lengths

    @property
    def coords(self) -> Floats | None:
        """Shape (nodes, 2), with NaN where unknown; None if no coordinates were given."""
        return self._topology.coords

    @property
    def no_through(self) -> NDArray[Any]:
        """The ids of the nodes that may only start or end a route."""
        positions = self._topology.sections.get("node.no_through", np.empty(0, np.int32))
        return read_only(self.nodes[positions])

    @property
    def speeds(self) -> Speeds:
        """The speeds, without live updates."""
        return compiled_speeds(self._compiled.sections)

    @property
    def units(self) -> Units:
        """The units of lengths, speeds and times."""
        return self._units

    @property
    def epoch(self) -> dt.datetime | None:
        """The datetime that time 0 stands for, if any."""
        return self._clock.epoch

    @property
    def prepared(self) -> bool:
        """Whether the network has the index that `fsp.prepare` adds."""
        return "index.rank" in self._compiled.sections

    @property
    def nbytes(self) -> int:
        """The size of the network's arrays. Each searching thread adds 32 bytes a node."""
        return sum(array.nbytes for array in self._compiled.sections.values())

    def time(self, value: Time) -> float:
        """A clock string, a datetime or an ISO string as a number in the network's time unit."""
        return self._clock.number(value, "time")

    def speed(self, link: IdLike, time: Time | Iterable[Time]) -> float | Floats:
        """The speed on a link at one time or at several, with live updates."""
        many = is_many(time)
        times = self._clock.numbers(time if many else [time], "time")
        links = np.full(len(times), self._topology.links.position(link, "link"), np.int32)
        speeds: Floats = _core.speed_pieces(self._compiled, links, times)[0]
        return speeds if many else float(speeds[0])

    @overload
    def nearest(self, lon: float, lat: float, *, max_distance: float | None = None) -> Id: ...
    @overload
    def nearest(
        self, lon: Iterable[float], lat: Iterable[float], *, max_distance: float | None = None
    ) -> NDArray[Any]: ...
    def nearest(self, lon: Any, lat: Any, *, max_distance: float | None = None) -> Any:
        """The id of the node nearest to a point, or an array of ids for many points.

        Nodes on stranded islands are passed over. On a plane, the arguments are x and y.

        Raises
        ------
        InputError
            If a point is far off the map or, with `max_distance` (in metres, or the plane's
            unit), if it is farther than that from the node.
        """
        from fsp import _places  # which needs scipy

        return _places.nearest(self, lon, lat, max_distance)

    def with_speeds(self, speeds: Speeds | ArrayLike, *, keep_updates: bool = False) -> Self:
        """A new network with other speeds, which shares this one's topology.

        Live updates are dropped with the old speeds, unless `keep_updates` is true. A prepared
        network stays prepared: its index keeps its node order, and gets new bounds.
        """
        old = self._compiled.sections
        new = _speed_sections(speeds, old, self._topology, self._units)
        if keep_updates:
            new |= {name: array for name, array in old.items() if name.startswith("update.")}
        network = self._with_sections(self._topology.sections | new)
        if not self.prepared:
            return network
        return network._with_sections(
            network._compiled.sections | build_index(network._compiled, old)
        )

    def update(
        self,
        links: IdLike | Iterable[IdLike],
        speed: ArrayLike | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        factor: ArrayLike | None = None,
    ) -> Self:
        """A new network in which some links are closed, slower or faster for a while.

        The change holds once, on ``[start, end)``, also if the speeds repeat. It lies on top of
        earlier updates. This network is unchanged, and the two share nearly all their memory.

        Parameters
        ----------
        links
            One link id, or several.
        speed, factor
            Give one: the new speed, where 0 is a closure, or a factor on the speed that would
            hold otherwise. It is one number, or one for each link.
        start, end
            By default the change has always held, and never ends.

        Examples
        --------
        >>> closed = fsp.examples.rush_hour().update("ob", speed=0, start=0, end=30)
        >>> fsp.route(closed, "o", "d", depart=0).nodes
        ('o', 'a', 'b', 'd')
        """
        change = as_change(self._topology, self._clock, links, speed, factor, start, end)
        sections = self._compiled.sections | _core.compile_update(self._compiled, *change)
        network = self._with_sections(sections)
        loosened = absorb(network._compiled, change)
        return self._with_sections(sections | loosened) if loosened else network

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole network to one ``.fsp`` file, which `fsp.load` opens.

        The file appears complete or not at all, and processes that have the old one open keep it.
        """
        _storage.write_file(path, self._contents())

    def _contents(self) -> _storage.Contents:
        return _storage.Contents(self._compiled.sections, self._units, self.epoch)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (_storage.to_bytes(self._contents()),)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        units = self._units
        return (
            f"Network({counted(self._topology.nodes.count, 'node')}, "
            f"{counted(self._topology.links.count, 'link')}; "
            f"{units.length}, {units.speed}, {units.time}{'; prepared' * self.prepared})"
        )


def load(path: str | os.PathLike[str], *, memory_map: bool = True) -> Network:
    """Open a file that `Network.save` wrote, after checking all of it.

    Parameters
    ----------
    memory_map
        Map the file, so that processes share one copy. It may then be replaced or deleted, as
        `save` does, but not overwritten in place, as ``cp`` does. If false, read it into memory.

    Raises
    ------
    InputError
        If the file is missing, cut, damaged, of another kind, or from a newer release.
    """
    return Network._from_sections(*_storage.read_file(path, memory_map))


def _from_bytes(content: bytes) -> Network:
    """Pickles name this function, so it must stay here."""
    return Network._from_sections(*_storage.from_bytes(content))


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"network must be an fsp.Network, got {shown(network)}")


def _speed_sections(
    given: Speeds | ArrayLike, sections: Sections, topology: Topology, units: Units
) -> Sections:
    speeds = as_speeds(given, topology.links.count, lambda link: shown(topology.links[link]))
    return compile_speeds(speeds, sections, units)


def _as_epoch(epoch: object) -> dt.datetime:
    moment = as_datetime(epoch)
    if moment is None:
        raise InputError(f"epoch must be a datetime or an ISO string, got {shown(epoch)}")
    return moment
