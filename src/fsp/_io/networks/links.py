"""Tables of links: CSV, TSV, Parquet and data frames."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsp._io.base.units import SIZES, speed_factor, speeds_from_times
from fsp._io.networks.coordinates import (
    Projection,
    check_length_unit,
    fitting_unit,
    lines_of,
    parse_shapes,
)
from fsp._io.networks.draft import Draft, number_nodes, take
from fsp._io.networks.nodes import NO_NODES, Nodes, placed, points, read_nodes
from fsp._io.tables import cells
from fsp._io.tables.table import Part, Table, value_column
from fsp._model.geometry import Lines, distances
from fsp._model.ids import IdColumn
from fsp._model.provenance import Provenance
from fsp._support.arrays import Floats
from fsp._support.errors import InputError
from fsp._support.messages import shown

_CORNERS = ("from_x", "from_y", "to_x", "to_y")


class Declared(NamedTuple):
    """What a format says of its link table from outside it."""

    format: str = "table"
    length_unit: str | None = None
    speed_unit: str | None = None
    crs: Any = None


class LinkReader:
    """Reads a link table. Formats that are built on one override its hooks."""

    one_way_unless_said = True

    def __init__(self, table: Table, nodes: Nodes | None, declared: Declared) -> None:
        self.table, self.options, self.declared = table, table.options, declared
        self.report = self.options.report
        if self.options.nodes is not None:
            nodes = read_nodes(self.options.nodes, self.options)
        self.nodes = nodes or NO_NODES
        self.columns = {role: table.require(role) for role in ("from", "to")}
        for role in ("link_id", "length", "directed", "two_way", "geometry", "way_id", *_CORNERS):
            if (column := table.find(role, besides=self.columns.values())) is not None:
                self.columns[role] = column
        if value := value_column(table, "base_speed", "speed", "travel_time", "speed_limit"):
            self.columns["speed" if "speed" in value[0] else value[0]] = value[1]

    def more_columns(self) -> list[int | None]:
        return []

    def usable(self, part: Part) -> NDArray[np.bool_]:
        return np.ones(len(part), bool)

    def shapes(self, part: Part) -> Any:
        """A column of WKT or WKB, or None."""
        return part[self.columns["geometry"]] if "geometry" in self.columns else None

    def speed_for_blanks(self, speeds: Floats) -> float | None:
        return None

    def read(self) -> Draft:
        columns, nodes = self.columns, self.nodes
        part = self.table.whole([*columns.values(), *self.more_columns()])
        if not len(part):
            raise InputError(f"{self.table.name} has no links")
        link_ids: IdColumn = np.arange(len(part))
        if "link_id" in columns:
            advice = "; columns={'link_id': None} numbers the links instead"
            (link_ids,) = cells.ids(part.distinct_keys(columns["link_id"], advice))
        ends = cells.ids(part.keys(columns["from"]), part.keys(columns["to"]), nodes.ids)
        node_ids, (tails, heads, listed) = number_nodes(*ends)
        if len(listed) and not np.isin(tails, listed).any():
            raise InputError(
                f"no node of {self.table.name}, such as {shown(ends[0][0])}, is among the nodes, "
                f"such as {shown(ends[2][0])}; name their column with columns={{'node_id': ...}}"
            )
        if isinstance(node_ids, list) and all(name.endswith(".0") for name in node_ids):
            self.report.note(f"node ids such as {shown(node_ids[0])} stay text, as written")
        kept = np.flatnonzero(usable := self.usable(part))
        part, tails, heads = part.where(usable), tails[kept], heads[kept]
        self._link_ids = take(link_ids, kept)

        given = self._amounts(part, "length", "length")
        coords = placed(len(node_ids), listed, nodes.coords)
        coords, lines, geographic = self._map(part, coords, tails, heads, given)
        spans = distances(coords[tails], coords[heads], geographic)
        if lines is not None:
            along = lines.lengths(geographic)
            spans = np.where(np.isnan(along), spans, along)
        lengths, length_unit = self._lengths(part, given, spans, geographic)
        speeds, speed_unit = self.speeds(part, lengths, length_unit)
        first_id = None if "link_id" in columns else 0
        source = Provenance(self.declared.format, speed_unit, geographic, first_id)
        draft = Draft(source, node_ids, self._link_ids, tails, heads, lengths, speeds)
        if not np.isnan(coords).all():
            draft.coords = coords
        if draft.coords is not None or self.options.nodes is not None:
            self.report.count("{} had no coordinates", np.isnan(coords[:, 0]).sum(), "node")
        if self.options.centroids and nodes.is_centroid.any():
            draft.no_through = listed[nodes.is_centroid]
        draft.lines = lines
        if "way_id" in columns:
            ways, plain = cells.integers(part[columns["way_id"]])
            draft.osm_ways = np.where(plain, ways, 0)
        return _with_directions(draft, self._directions(part))

    def _amounts(self, part: Part, role: str, what: str) -> Floats:
        values = part.numbers(self.columns.get(role))
        bad = (values < 0) | ((values > 1e100) & (role == "length"))
        self._refuse(part, bad, role, f"has a {what} of {{}}")
        return values

    def _refuse(self, part: Part, bad: NDArray[np.bool_], role: str, problem: str) -> None:
        if bad.any():
            link = shown(self._link_ids[int(np.argmax(bad))]).replace("{}", "{ }")
            part.refuse(bad, self.columns[role], f"link {link} {problem}")

    def _map(
        self, part: Part, coords: Floats, tails: Any, heads: Any, lengths: Floats
    ) -> tuple[Floats, Lines | None, bool]:
        """The nodes' coordinates, filled in from the links, and the links' lines."""
        corners = [self.columns.get(role) for role in _CORNERS]
        sources = [(tails, points(part, *corners[:2])), (heads, points(part, *corners[2:]))]
        lines = None
        if (shapes := self.shapes(part)) is not None:
            lines = lines_of(*parse_shapes(shapes, self.options))
            sources += [(tails, lines.ends(0)), (heads, lines.ends(1))]
        for ends, found in sources:
            fills = np.isnan(coords[ends, 0]) & ~np.isnan(found[:, 0])
            coords[ends[fills]] = found[fills]
        project = Projection(self.declared.crs or self.table.crs or self.nodes.crs, self.options)
        if lines is None or not len(lines.points):
            coords, lines = project(coords), None
        else:
            lines = lines.facing(coords[tails], coords[heads])
            every = project(np.vstack([coords, lines.points]))
            coords, lines = every[: len(coords)], lines._replace(points=every[len(coords) :])
        return coords, lines, project.is_geographic(coords, tails, heads, lengths)

    def _unit(self, role: str) -> str | None:
        return self.table.unit(self.columns[role], role) if role in self.columns else None

    def _lengths(
        self, part: Part, given: Floats, spans: Floats, geographic: bool
    ) -> tuple[Floats, str]:
        unit = self.options.unit("length", self._unit("length") or self.declared.length_unit)
        blank = np.isnan(given)
        if unit is not None:
            check_length_unit(unit, given, spans, geographic, self.options)
        else:
            fitting = fitting_unit(given, spans) if geographic else None
            unit, why = fitting or "m", ", which fits the coordinates" if fitting else ""
            assumed = f"took {{}} to be in {unit}{why}; set length_unit= if that is wrong"
            self.report.count(assumed, np.count_nonzero(~blank), "length")
        lengths = given * SIZES["length"][unit]
        if blank.any():
            # On a plane of unknown unit, the links that have a length give the scale.
            scale = 1.0 if geographic else _scale(lengths, spans)
            lengths[blank] = spans[blank] * scale
            if "length" not in self.columns and np.isnan(lengths).any():
                self.table.lacks("length")
            self._refuse(part, np.isnan(lengths), "length", "has no length")
            planar = ", taken to be in metres" if not geographic and blank.all() else ""
            measured = f"measured {{}} with no length by the coordinates{planar}"
            self.report.count(measured, np.count_nonzero(blank), "link")
        return lengths, unit

    def speeds(self, part: Part, lengths: Floats, length_unit: str) -> tuple[Floats, str | None]:
        """In km/h, and the table's unit of speed if it has one."""
        unit = self.options.unit("speed", self._unit("speed") or self.declared.speed_unit)
        if "travel_time" in self.columns:
            times = self._amounts(part, "travel_time", "travel time")
            time_unit = self.options.unit("time", self._unit("travel_time"))
            if time_unit is None:
                assumed = "took {} to be in s; set time_unit= if that is wrong"
                self.report.count(assumed, len(times), "travel time")
            speeds = timed_speeds(lengths, times * SIZES["time"][time_unit or "s"], part)
        else:
            speeds = self._amounts(part, "speed", "speed")
            if unit is None and (count := np.count_nonzero(~np.isnan(speeds))):
                unit = "mph" if length_unit in ("mi", "ft") else "km/h"
                assumed = (
                    f"took the speeds of {{}} to be in {unit}; set speed_unit= if that is wrong"
                )
                self.report.count(assumed, count, "link")
            with np.errstate(over="ignore"):
                speeds = speeds * speed_factor(unit or "km/h")
            self.report.count("closed {} with a speed of 0", np.count_nonzero(speeds == 0), "link")
        blank = np.isnan(speeds)
        if self.options.default_speed:
            speeds[blank] = self.options.default_speed
        elif blank.any() and (guess := self.speed_for_blanks(speeds)):
            speeds[blank] = guess
            guessed = f"gave {guess:.4g} km/h to {{}} with no speed; set default_speed= for another"
            self.report.count(guessed, np.count_nonzero(blank), "link")
        elif blank.any() and not self.options.speeds_follow:
            role = next((role for role in ("speed", "travel_time") if role in self.columns), None)
            if role is None:
                self.table.lacks("speed", "a speed, and neither speeds= nor default_speed= is set")
            self._refuse(part, blank, role, "has no speed; give such links one with default_speed=")
        return speeds, unit

    def _directions(self, part: Part) -> Floats:
        """1 for a link that runs as written, 0 for both ways, -1 for the other way."""
        chosen = self.options.directed
        default = float(self.one_way_unless_said if chosen is None else chosen)
        if "directed" in self.columns:
            directions = part.flags(self.columns["directed"])
        elif "two_way" in self.columns:
            directions = 1 - np.abs(part.flags(self.columns["two_way"]))
        else:
            return np.full(len(part), default)
        blank = np.isnan(directions)
        if chosen is None and self.one_way_unless_said:
            assumed = "took {} with no direction to be one-way; set directed=False for both ways"
            self.report.count(assumed, np.count_nonzero(blank), "link")
        return np.where(blank, default, directions)


def _scale(lengths: Floats, spans: Floats) -> float:
    known = (lengths > 0) & (spans > 1e-9)
    return float(np.median(lengths[known] / spans[known])) if known.any() else 1.0


def timed_speeds(lengths: Floats, seconds: Floats, part: Part) -> Floats:
    """The speeds that give these times. A link that has a time and no length gets a metre."""
    pointlike = (lengths == 0) & (seconds > 0)
    lengths[pointlike] = 1.0
    stretched = "gave a length of 1 m to {} with a travel time but no length"
    part.table.options.report.count(stretched, np.count_nonzero(pointlike), "link")
    return speeds_from_times(lengths, seconds)


def _with_directions(draft: Draft, directions: Floats) -> Draft:
    """Turn the links that run backwards, and add the way back for those that run both ways."""
    if (directions == 1).all():
        return draft
    count, both = len(directions), np.flatnonzero(directions == 0)
    origins = np.append(np.arange(count), both)
    turned = np.append(directions < 0, np.ones(len(both), bool))
    tails, heads = draft.tails[origins], draft.heads[origins]
    draft.tails, draft.heads = np.where(turned, heads, tails), np.where(turned, tails, heads)
    draft.lengths, draft.base_speeds = draft.lengths[origins], draft.base_speeds[origins]
    numbered = draft.source.first_link_id is not None
    draft.link_ids = np.arange(len(origins)) if numbered else _with_ways_back(draft.link_ids, both)
    draft.twins = np.append(np.full(count, -1), both).astype(np.int32)
    if draft.lines is not None:
        spans = draft.lines.spans[origins]
        draft.lines = Lines(draft.lines.points, np.where(turned[:, None], spans[:, ::-1], spans))
    if draft.osm_ways is not None:
        draft.osm_ways = draft.osm_ways[origins]
    return draft


def _with_ways_back(ids: IdColumn, both: NDArray[Any]) -> IdColumn:
    """The way back has a minus before its id or, where that is taken, the next free id."""
    if not isinstance(ids, list):
        back = -ids[both]
        taken = np.isin(back, ids)
        back[taken] = max(ids.max(), back.max(initial=0)) + 1 + np.arange(taken.sum())
        return np.append(ids, back)
    names = dict.fromkeys(ids)
    for link in both.tolist():
        name = f"-{ids[link]}"
        while name in names:
            name = f"-{name}"
        names[name] = None
    return list(names)
