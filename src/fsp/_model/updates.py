"""Live updates: their arguments, and the sections `update.*`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from fsp import _core
from fsp._model.clock import Clock, as_datetime, is_many
from fsp._model.topology import Topology
from fsp._support.arrays import (
    Floats,
    Positions,
    Sections,
    as_floats,
    as_non_negative,
    require_length,
    require_non_negative,
)
from fsp._support.errors import InputError, warn
from fsp._support.messages import counted, shown


class Change(NamedTuple):
    """The arguments of `_core.compile_update`, after the network."""

    links: Positions
    values: Floats
    start: float
    end: float
    is_factor: bool


def as_change(
    topology: Topology, clock: Clock, links: Any, speed: Any, factor: Any, start: Any, end: Any
) -> Change:
    if (speed is None) == (factor is None):
        given = "neither was" if speed is None else "both were"
        raise InputError(f"give one of speed and factor; {given} given")
    name, value = ("factor", factor) if speed is None else ("speed", speed)
    positions = topology.links.positions(links if is_many(links) else [links], "links")
    if is_many(value):
        values = as_floats(name, value, ("links",))
        require_length(name, len(values), len(positions), "links")
        require_non_negative(
            values, lambda i: f"the {name} of link {shown(topology.links[int(positions[i])])}"
        )
    else:
        values = np.full(len(positions), as_non_negative(name, value))
    first, last = _edge(clock, start, "start", -math.inf), _edge(clock, end, "end", math.inf)
    if not first < last:
        raise InputError(
            f"an update must end after it starts, but start is {shown(start)} and end is "
            f"{shown(end)}; write a clock time on the next day as, say, '26:00'"
        )
    pointless = positions[(values == 0) & (topology.lengths[positions] == 0)]
    if len(pointless):
        warn(
            f"closing {counted(len(pointless), 'link')} of length 0, such as "
            f"{shown(topology.links[int(pointless[0])])}, has no effect: such a link takes no time"
        )
    return Change(positions, values, first, last, speed is None)


def _edge(clock: Clock, value: object, name: str, unbounded: float) -> float:
    if value is None or (isinstance(value, float) and value == unbounded):
        return unbounded
    if clock.epoch is None and as_datetime(value) is not None:
        raise InputError(
            f"{name} is a date, but the network has no epoch, so the update would hold on every "
            "date; give a clock time, or set `epoch`"
        )
    return clock.number(value, name)


def update_sections(sections: Sections) -> Sections:
    return {name: array for name, array in sections.items() if name.startswith("update.")}


def without_updates(compiled: _core.Compiled) -> _core.Compiled:
    updates = update_sections(compiled.sections)
    usual = {name: array for name, array in compiled.sections.items() if name not in updates}
    return _core.Compiled(usual, compiled)


def updated_link_count(sections: Sections) -> int:
    return int(np.count_nonzero(sections.get("update.link", ())))
