"""Tables of links that still have OpenStreetMap's tags, as OSMnx and pyrosm make them."""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsp._io.base.report import some
from fsp._io.base.units import SIZES, speeds_from_times
from fsp._io.networks.amounts import Rows
from fsp._io.networks.directions import BOTH, FORWARD, ways_of
from fsp._io.networks.ends import line_column
from fsp._io.networks.links import Declared, LinkReader
from fsp._io.networks.nodes import Nodes
from fsp._io.networks.osm import tags
from fsp._io.tables import cells
from fsp._io.tables.table import Part, Table
from fsp._support.arrays import Floats
from fsp._support.errors import InputError

_NOT_FOR_CARS = {
    "footway", "path", "steps", "cycleway", "pedestrian", "bridleway", "corridor", "platform",
    "construction", "proposed", "elevator", "busway", "raceway", "abandoned",
}  # fmt: skip
_ACCESS_KEYS = (*tags.VEHICLES, "access")
_ONE_WAY_KEYS = ("oneway", "junction", "highway", *(f"oneway:{key}" for key in tags.VEHICLES))


def _listed(text: str) -> list[str]:
    """Simplified graphs have a list where the edges that were merged differed."""
    if text.startswith("["):
        return re.findall(r"[^\s,'\"\[\]][^,'\"\[\]]*", text)
    return [text] if text else []


class TaggedLinks(LinkReader):
    def __init__(self, table: Table, nodes: Nodes | None, declared: Declared) -> None:
        super().__init__(table, nodes, declared._replace(length_unit="m"))
        names = ("speed_kph", "travel_time", "maxspeed", "maxspeed:forward", "maxspeed:backward")
        found = {name: table.named(name) for name in (*names, *_ACCESS_KEYS, *_ONE_WAY_KEYS)}
        found["highway"] = table.named("highway", "fclass")
        self._tags = {name: column for name, column in found.items() if column is not None}
        is_chosen = self.options.columns.keys() & {
            "speed",
            "base_speed",
            "speed_limit",
            "travel_time",
        }
        self._by_tags = not is_chosen and (not self.speed or self.speed.column in found.values())
        if self._by_tags:
            self.speed = None
        if table.named("osm_type") is not None and table.chosen("link_id") is None:
            self.columns.pop("link_id", None)  # pyrosm's `id` is the way's
        if (way := table.named("osmid")) is not None:
            self.columns.setdefault("way_id", way)
        self._is_osmnx = table.named("reversed", "key") is not None and not self.joins

    def more_columns(self) -> list[int | None]:
        return list(self._tags.values())

    def has_speeds(self) -> bool:
        return True

    def _by_kind(
        self, part: Part, keys: Sequence[str], read: Callable[[dict[str, str]], Any]
    ) -> NDArray[Any]:
        """What these tags mean for each row. Rows with the same values are read once."""
        rows = list(zip(*(part.texts(self._tags.get(key)) for key in keys), strict=True))
        meanings = {
            row: read({key: text for key, text in zip(keys, row, strict=True) if text})
            for row in set(rows)
        }
        return np.array([meanings[row] for row in rows], np.float64)

    def usable(self, part: Part) -> NDArray[np.bool_]:
        """Bare lines are raw map data. Whoever built a graph has chosen its ways already."""
        known = tags.ROAD_SPEEDS.keys() | self.options.road_speeds.keys()

        def is_closed(given: dict[str, str]) -> bool:
            classes = set(_listed(given.get("highway", "")))
            if self.joins and (
                not classes or classes & {"track"} - known or tags.access(given) is False
            ):
                return True
            return bool(classes) and classes <= _NOT_FOR_CARS - known

        closed = self._by_kind(part, ("highway", *_ACCESS_KEYS), is_closed) == 1
        classes = some(sorted(set(part.where(closed).texts(self._tags["highway"]))))
        if not self.joins:
            kept = (
                f"kept {{}} that cars may not use ({classes}); leave them out, or see road_speeds="
            )
            self.report.count(kept, np.count_nonzero(closed) * self._by_tags, "link")
            return super().usable(part)
        if closed.all():
            raise InputError(
                f"no line in {self.table.name} is open to cars; "
                f"road_speeds= adds classes such as {classes}"
            )
        self.report.count(
            "left out {} closed to cars; road_speeds= adds classes",
            np.count_nonzero(closed),
            "line",
        )
        self.options.use("road_speeds")
        return np.asarray(~closed)

    def stated_ways(self, part: Part) -> Floats | None:
        """A blank `oneway` means what it does on the map."""
        column = self.direction and self.direction[1]
        if column != self._tags.get("oneway") or (column is None and not self.joins):
            return super().stated_ways(part)
        if self._is_osmnx and self._has_ways_back(part):
            return np.full(len(part), FORWARD)
        stated = super().stated_ways(part)
        stated = np.full(len(part), np.nan) if stated is None else stated
        implied = ways_of(*self._by_kind(part, _ONE_WAY_KEYS, tags.directions).T == 1)
        for_cars = self._by_kind(part, _ONE_WAY_KEYS[3:], bool) == 1
        if self.options.directed is not None:
            implied[(implied == BOTH) & ~for_cars] = np.nan
        return np.where(np.isnan(stated) | for_cars, implied, stated)

    def _has_ways_back(self, part: Part) -> bool:
        """OSMnx has a row for each direction, but exports a row for each street, with `from`."""
        if None not in (self.table.named("u"), self.table.named("from")):
            return False
        ends = list(zip(*(part.texts(self.columns[end]) for end in ("from", "to")), strict=True))
        codes, words = cells.words(part[self._tags["oneway"]])
        two_way = np.array([cells.FLAGS.get(word) == 0 for word in words])[codes].tolist()
        known = set(ends)
        found = [
            (b, a) in known for (a, b), both in zip(ends, two_way, strict=True) if both and a != b
        ]
        return 2 * sum(found) >= len(found)

    def speeds(self, rows: Rows, lengths: Floats, length_unit: str) -> tuple[Floats, str | None]:
        """OSMnx's own speed or time if it has added one, else the limit, else the class's speed."""
        if not self._by_tags:
            return super().speeds(rows, lengths, length_unit)
        part, options = rows.part, self.options
        own, time = self._tags.get("speed_kph"), self._tags.get("travel_time")
        is_list = np.array([text.startswith("[") for text in part.texts(own)])
        speeds = np.full(len(part), np.nan)
        speeds[~is_list] = part.where(~is_list).amounts(own, "the speed")
        seconds = part.amounts(time, "the travel time")
        if (np.isnan(speeds) & ~np.isnan(seconds)).any():
            seconds = seconds * SIZES["time"][options.unit("time", "s") or "s"]
            speeds = np.where(np.isnan(speeds), speeds_from_times(lengths[0], seconds), speeds)
        speeds = np.where(np.isnan(speeds), self._limits(part, "speed_kph", "km/h"), speeds)
        unit = (
            options.unit("speed", "km/h")
            if np.isnan(speeds).any() and "maxspeed" in self._tags
            else None
        )
        sides = ("maxspeed",) * 2 if self._is_osmnx else ("maxspeed:forward", "maxspeed:backward")
        for keys in (sides, ("maxspeed",)):
            limits = [self._limits(part, key, unit or "km/h") for key in keys]
            speeds = np.where(np.isnan(speeds), limits, speeds)
        guessed = np.isnan(speeds)
        rows.report(
            "gave {} with no usable maxspeed the speed of their class; see road_speeds=",
            guessed & rows.open_sides,
        )
        return np.where(guessed, self._by_kind(part, ["highway"], self._class_speed), speeds), None

    def _limits(self, part: Part, key: str, unit: str) -> Floats:
        def limit(given: dict[str, str]) -> float | None:
            return tags.max_speed(";".join(_listed(given.get(key, ""))), unit)

        return self._by_kind(part, [key], limit)

    def _class_speed(self, given: dict[str, str]) -> float:
        known = tags.ROAD_SPEEDS | dict(self.options.use("road_speeds"))
        other = self.options.default_speed or known["road"]
        classes = _listed(given.get("highway", "")) or [""]
        return float(statistics.harmonic_mean([known.get(name, other) for name in classes]))


def _has_tags(table: Table) -> bool:
    if None not in (table.named("highway"), table.named("osmid", "maxspeed", "oneway")):
        return True
    # Elsewhere a `highway` is a road's number, and an `fclass` its functional class.
    column = table.named("highway", "fclass")
    if column is None or line_column(table) is None or table.find("to") is not None:
        return False
    return not {*tags.ROAD_SPEEDS, *_NOT_FOR_CARS}.isdisjoint(table.first_cells(column))


def reader_for(table: Table, nodes: Nodes | None, declared: Declared) -> LinkReader:
    return (TaggedLinks if _has_tags(table) else LinkReader)(table, nodes, declared)
