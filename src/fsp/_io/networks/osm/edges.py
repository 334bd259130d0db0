"""Tables of links that still have OpenStreetMap's tags, as OSMnx and pyrosm make them."""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable

import numpy as np

from fsp._io.base.units import speeds_from_times
from fsp._io.networks.links import Declared, LinkReader
from fsp._io.networks.nodes import Nodes
from fsp._io.networks.osm.tags import ROAD_SPEEDS, max_speed
from fsp._io.tables.table import Part, Table
from fsp._support.arrays import Floats


def _listed(text: str) -> list[str]:
    """Simplified graphs have a list where the edges that were merged differed."""
    if text.startswith("["):
        return re.findall(r"[^\s,'\"\[\]][^,'\"\[\]]*", text)
    return [text] if text else []


def _limit(values: list[str]) -> float | None:
    return max_speed(";".join(values))


class TaggedLinks(LinkReader):
    def __init__(self, table: Table, nodes: Nodes | None, declared: Declared) -> None:
        super().__init__(table, nodes, declared._replace(length_unit="m"))
        names = ("speed_kph", "travel_time", "maxspeed", "highway")
        self._tags = [table.named(name) for name in names]
        value = self.columns.get("speed", self.columns.get("travel_time"))
        is_chosen = self.options.columns.keys() & {
            "speed",
            "base_speed",
            "speed_limit",
            "travel_time",
        }
        self._by_tags = not is_chosen and (value is None or value in self._tags)
        if table.named("osm_type") is not None and table.chosen("link_id") is None:
            self.columns.pop("link_id", None)  # pyrosm's `id` is the way's
        if (way := table.named("osmid")) is not None:
            self.columns.setdefault("way_id", way)
        if table.named("directed") is None and table.named("reversed", "key") is not None:
            self.columns.pop("directed", None)  # OSMnx has a row for each direction already
        self.one_way_unless_said = table.named("oneway") != self.columns.get("directed", -1)

    def more_columns(self) -> list[int | None]:
        return self._tags

    def speeds(self, part: Part, lengths: Floats, length_unit: str) -> tuple[Floats, str | None]:
        """OSMnx's own speed or time if it has added one, else the limit, else the class's speed."""
        if not self._by_tags:
            return super().speeds(part, lengths, length_unit)
        own, time, limit, highway = self._tags

        def by_text(column: int | None, read: Callable[[list[str]], float | None]) -> Floats:
            texts = part.texts(column)
            speeds = {text: read(_listed(text)) for text in set(texts)}
            return np.array([speeds[text] for text in texts], np.float64)

        is_list = np.array([text.startswith("[") for text in part.texts(own)])
        speeds = np.full(len(part), np.nan)
        speeds[~is_list] = part.where(~is_list).amounts(own, "the speed")
        timed = speeds_from_times(lengths, part.amounts(time, "the travel time"))
        for other in (timed, by_text(own, _limit), by_text(limit, _limit)):
            speeds = np.where(np.isnan(speeds), other, speeds)
        guessed = "gave {} with no usable maxspeed the speed of their class; see road_speeds="
        self.report.count(guessed, np.isnan(speeds).sum(), "link")
        return np.where(np.isnan(speeds), by_text(highway, self._class_speed), speeds), None

    def _class_speed(self, classes: list[str]) -> float:
        known = ROAD_SPEEDS | dict(self.options.road_speeds)
        other = self.options.default_speed or known["road"]
        return float(statistics.harmonic_mean([known.get(name, other) for name in classes or [""]]))


def reader_for(table: Table, nodes: Nodes | None, declared: Declared) -> LinkReader:
    has_tags = None not in (table.named("highway"), table.named("osmid", "maxspeed", "oneway"))
    return (TaggedLinks if has_tags else LinkReader)(table, nodes, declared)
