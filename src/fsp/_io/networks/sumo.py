"""SUMO networks, and the measurements of their edges (meandata)."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from fsp._io.base import xml
from fsp._io.base.options import Options
from fsp._io.base.units import SIZES, speed_factor, speeds_from_times
from fsp._io.networks.coordinates import Projection, lines_of
from fsp._io.networks.draft import Draft, number_nodes, take, unlisted_turns
from fsp._io.networks.nodes import placed, points
from fsp._io.speeds.keys import KeyColumns
from fsp._io.speeds.readings import Readings
from fsp._io.speeds.stamps import Stamps
from fsp._io.tables import cells
from fsp._io.tables.table import Part, gathered
from fsp._model.geometry import Junctions
from fsp._model.provenance import Provenance
from fsp._support.arrays import Floats
from fsp._support.errors import InputError
from fsp._support.messages import shown

OPTIONS = ("mode", "turns", "crs", "encoding")
MEANDATA_ROOTS = ("meandata", "data", "netstats")

_CLASSES = {"car": "passenger", "bike": "bicycle", "walk": "pedestrian"}
_EDGE = ("id", "from", "to")
_LANE = ("id", "speed", "length", "shape")
_JUNCTION = ("id", "x", "y")
_CONNECTION = ("from", "fromLane", "to", "toLane", "via")


@functools.lru_cache(1024)
def _admits(vehicle: str, allow: str | None, disallow: str | None) -> bool:
    if allow:
        return not {vehicle, "all"}.isdisjoint(allow.split())
    return {vehicle, "all"}.isdisjoint((disallow or "").split())


class _Contents:
    """Of the lanes and the connections, only those that are open to the vehicle."""

    def __init__(self, path: Path, options: Options) -> None:
        self._vehicle = _CLASSES.get(options.mode, options.mode)
        self.edges: list[tuple[Any, ...]] = []
        self.lanes: list[tuple[Any, ...]] = []
        self.lane_edges: list[int] = []  # below 0 for the edges inside junctions
        self.junctions: list[tuple[Any, ...]] = []
        self.connections: list[tuple[Any, ...]] = []
        self.has_connections = False
        self.location: dict[str, str] = {}
        self._edge = -1
        starts: dict[str, xml.Start] = {
            "location": lambda given, _: self.location.update(given),
            "edge": self._start_edge,
            "lane": self._lane,
            "junction": self._junction,
            "connection": self._connection,
        }
        xml.stream(path, options, starts)

    def _start_edge(self, given: dict[str, str], line: int) -> None:
        self._edge = -1 - len(self.lanes)
        if given.get("function", "normal") in ("normal", "connector"):
            self._edge = len(self.edges)
            self.edges.append((line, *map(given.get, _EDGE)))

    def _is_open(self, given: dict[str, str]) -> bool:
        return _admits(self._vehicle, given.get("allow"), given.get("disallow"))

    def _lane(self, given: dict[str, str], line: int) -> None:
        if self._is_open(given):
            self.lanes.append((line, *map(given.get, _LANE)))
            self.lane_edges.append(self._edge)

    def _junction(self, given: dict[str, str], line: int) -> None:
        if given.get("type") != "internal":
            self.junctions.append((line, *map(given.get, _JUNCTION)))

    def _connection(self, given: dict[str, str], _: int) -> None:
        self.has_connections = True
        if self._is_open(given):
            self.connections.append(tuple(map(given.get, _CONNECTION)))


def read_sumo(path: Path, options: Options) -> Draft:
    contents = _Contents(path, options)
    edges = gathered(path, _EDGE, contents.edges, options, "attribute")
    lanes = gathered(path, _LANE, contents.lanes, options, "attribute")
    junctions = gathered(path, _JUNCTION, contents.junctions, options, "attribute")
    speeds, lengths = lanes.required(1, "the speed"), lanes.required(2, "the length")
    owners = np.array(contents.lane_edges, np.int64)
    order = np.lexsort((-speeds, owners))
    kept, firsts = np.unique(owners[order], return_index=True)
    standing_for = order[firsts][np.searchsorted(kept, owners)]  # each lane's edge's fastest lane
    kept, fastest = kept[kept >= 0], order[firsts[kept >= 0]]
    if not len(kept):
        raise InputError(
            f"no edge in {path} is open to {options.mode!r}; set mode= to a vehicle class"
        )
    options.report.count(
        f"left out {{}} closed to {options.mode}; see mode=", len(edges) - len(kept), "edge"
    )
    (link_ids,) = cells.ids(edges.distinct_keys(0))
    ends = cells.ids(edges.keys(1), edges.keys(2), junctions.distinct_keys(0))
    node_ids, (tails, heads, listed) = number_nodes(*ends)

    coords = placed(len(node_ids), listed, points(junctions, 1, 2))
    lines = lines_of(*_shapes(lanes, fastest))
    system = contents.location.get("projParameter", "!")
    project = Projection(system if len(system) > 1 else None, options)
    every = np.vstack([coords, lines.points])
    if project.known:
        moved = project(every - _offset(path, contents.location))
        every = moved if project.known else every
    source = Provenance("sumo", None, project.known)
    draft = Draft(
        source, node_ids, take(link_ids, kept), tails[kept], heads[kept], lengths[fastest],
        speeds[fastest] * 3.6, every[: len(coords)],
    )  # fmt: skip
    draft.lines = lines._replace(points=every[len(coords) :])
    if options.turns and contents.has_connections:
        names = edges.texts(0)
        links = {names[edge]: link for link, edge in enumerate(kept.tolist())}
        _connect(draft, contents, links, lanes, lengths[standing_for], speeds[standing_for])
    return draft


def _offset(path: Path, location: dict[str, str]) -> Floats:
    text = location.get("netOffset", "0,0")
    try:
        x, y = map(float, text.split(",")[:2])
    except ValueError:
        raise InputError(f"{path}: netOffset must be x,y, got {shown(text)}") from None
    return np.array([x, y])


def _shapes(lanes: Part, chosen: Any) -> tuple[Floats, Any]:
    """The points of these lanes, which are written ``x,y[,z] x,y[,z] ...``."""
    texts = lanes[3].take(chosen).fill_null("")
    lists = pc.utf8_split_whitespace(texts)
    given = ~cells.blank(lists.flatten())
    owners = pc.list_parent_indices(lists).to_numpy()[given]
    parts = pc.extract_regex(lists.flatten().filter(given), r"^(?P<x>[^,]*),?(?P<y>[^,]*)")
    corners = Part(lanes.table, lanes.rows[chosen][owners], {})
    axes = []
    for axis in "xy":
        corners.arrays[3] = parts.field(axis)
        axes.append(corners.numbers(3))
        corners.refuse(~np.isfinite(axes[-1]), 3, "{} is not a coordinate")
    return np.column_stack(axes), np.bincount(owners, minlength=len(chosen))


def _connect(
    draft: Draft,
    contents: _Contents,
    links: dict[str, int],
    lanes: Part,
    lengths: Floats,
    speeds: Floats,
) -> None:
    """Only listed turns exist. Each takes the time of the edges inside its junction."""
    with np.errstate(all="ignore"):
        seconds = np.where(lengths > 0, lengths / speeds, 0)
    crossings = dict(
        zip(lanes.texts(0), zip(seconds.tolist(), lengths.tolist(), strict=True), strict=True)
    )
    onward = {
        f"{edge}_{lane}": via
        for edge, lane, _, _, via in contents.connections
        if via and edge not in links
    }
    best: dict[tuple[int, ...], tuple[float, float]] = {}
    for start, start_lane, end, end_lane, via in contents.connections:
        if start not in links or end not in links:
            continue
        if f"{start}_{start_lane}" not in crossings or f"{end}_{end_lane}" not in crossings:
            continue
        time = length = 0.0
        passed = set()
        while via and via not in passed:
            passed.add(via)
            more_time, more_length = crossings.get(via, (math.inf, 0))
            time, length, via = time + more_time, length + more_length, onward.get(via)
        turn = (links[start], links[end])
        best[turn] = min(best.get(turn, (math.inf, 0.0)), (time, length))
    penalties = {turn: time for turn, (time, _) in best.items()}
    draft.turns = unlisted_turns(draft, penalties, set(links.values()))
    across = sorted(
        (start * len(links) + end, length) for (start, end), (_, length) in best.items() if length
    )
    draft.junctions = Junctions(
        np.array([pair for pair, _ in across], np.int64),
        np.array([length for _, length in across], np.float64),
    )


_MEASURES = ("id", "begin", "end", "traveltime", "speed", "sampledSeconds")


def _measurements(path: Path, options: Options) -> tuple[Part, list[int]]:
    """A row for each edge and each lane, and for each row the number of its edge's."""
    rows: list[tuple[Any, ...]] = []
    edges: list[int] = []
    interval: list[str | None] = [None, None]

    def start_interval(given: dict[str, str], _: int) -> None:
        interval[:] = (_seconds(given.get(name)) for name in ("begin", "end"))

    def edge(given: dict[str, str], line: int) -> None:
        edges.append(len(rows))
        rows.append((line, given.get("id"), *interval, *map(given.get, _MEASURES[3:])))

    def lane(given: dict[str, str], line: int) -> None:
        if edges:
            edges.append(edges[-1])
            rows.append((line, *rows[edges[-1]][1:4], *map(given.get, _MEASURES[3:])))

    xml.stream(path, options, {"interval": start_interval, "edge": edge, "lane": lane})
    return gathered(path, _MEASURES, rows, options, "attribute"), edges


def _seconds(text: str | None) -> str | None:
    """SUMO writes times as seconds or, on request, as ``[days:]hours:minutes:seconds``."""
    parts = (text or "").split(":")
    try:
        sizes = zip(reversed(parts), (1, 60, 3600, 86_400), strict=False)
        return str(sum(float(part) * size for part, size in sizes)) if len(parts) > 2 else text
    except ValueError:
        return text


def add_meandata(path: Path, readings: Readings) -> None:
    """A travel time counts before a speed, as in duarouter. Lanes count by their traffic."""
    part, edge_rows = _measurements(path, readings.options)
    times, speeds = part.amounts(3, "the travel time"), part.amounts(4, "the speed")
    if np.isnan(times).all() and np.isnan(speeds).all():
        raise InputError(f"no edge in {path} has a speed or a traveltime attribute")
    begins, ends = part.required(1, "the interval's begin"), part.required(2, "the interval's end")
    part.refuse((ends <= begins) | (ends > 1e12), 2, "the interval's end, {}, is out of range")
    found = readings.matcher.match(part, KeyColumns(0))
    rows, owners = found.keys, np.array(edge_rows)
    is_edge = owners == np.arange(len(owners))
    readings.count_matches(part.where(is_edge), KeyColumns(0), np.cumsum(is_edge)[rows] - 1)
    if not len(rows):
        return
    units = readings.network.units
    timed = speeds_from_times(found.lengths * SIZES["length"][units.length], times[rows])
    edges, firsts, groups = np.unique(owners[rows], return_index=True, return_inverse=True)
    with np.errstate(all="ignore"):
        kmh = np.where(times[rows] > 0, timed, speeds[rows] * 3.6)
        weights = np.nan_to_num(part.amounts(5, "sampledSeconds")[rows], nan=1.0).clip(
            1e-9
        ) * ~np.isnan(kmh)
        means = np.bincount(groups, np.where(weights > 0, kmh * weights, 0)) / np.bincount(
            groups, weights
        )
    intervals, codes = np.unique(np.c_[begins[edges], ends[edges]], axis=0, return_inverse=True)
    stamps = Stamps.at("day", intervals[:, 0])._replace(ends=intervals[:, 1])
    readings.last_wins, readings.default_fold = True, "timeline"
    readings.add(
        found.pieces[firsts],
        codes.ravel(),
        means * speed_factor("km/h", units.speed),
        stamps,
        "closed",
    )
