"""The polygon around some parts of links: the ground that is nearer to them than to the rest.

Points are spaced along both kinds of road, and over the land that is far from any reached one. The
outline runs halfway between neighbours of different kinds, in their Delaunay triangulation.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from fsp import _core
from fsp._model.geometry import is_geographic, link_points
from fsp._model.topology import Topology, per_topology
from fsp._support.arrays import Floats, Positions

# The outline stays about a margin from the roads. It is half a typical link, within these shares
# of the area's diagonal.
_LEAST_MARGIN, _MOST_MARGIN = 0.02, 0.1
_HAIRLINE = 0.004  # of the spacing: the gap at a cut, and the width of a slit for a bridge
_MOST_POINTS = 2_000_000


@per_topology
def _spans_date_line(topology: Topology) -> bool:
    lons = np.asarray(topology.coords)[:, 0]
    lons = lons[~np.isnan(lons)]
    return is_geographic(topology) and len(lons) > 0 and np.ptp(lons % 360) < np.ptp(lons) - 1


def _points(topology: Topology, links: Positions, parts: Floats | None) -> tuple[Floats, Any]:
    """Longitudes count on past 180, so that shapely can draw across the date line."""
    points, ends = link_points(topology, links, parts)
    if _spans_date_line(topology):
        points = np.column_stack([points[:, 0] % 360, points[:, 1]])
    return points, ends


def _lines(topology: Topology, links: Positions, parts: Floats) -> NDArray[Any]:
    """Without those that have no length or no coordinates."""
    points, ends = _points(topology, links, parts)
    counts = np.diff(ends, prepend=0)
    drawn = (counts > 1) & ~np.isnan(points[ends - 1, 0])
    numbers = np.repeat(np.arange(drawn.sum()), counts[drawn])
    if not len(numbers):
        return np.empty(0, object)
    return np.asarray(shapely.linestrings(points[np.repeat(drawn, counts)], indices=numbers))


def lines_of(topology: Topology, links: Positions, parts: Floats) -> Any:
    lines = _lines(topology, links, parts)
    return shapely.multilinestrings(lines) if len(lines) else shapely.MultiLineString()


@per_topology
def _link_boxes(topology: Topology) -> tuple[Floats, Floats]:
    points, ends = _points(topology, np.arange(topology.links.count, dtype=np.int32), None)
    starts = np.append(0, ends[:-1])
    return np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)


def _rest(
    topology: Topology, near: Positions, links: Positions, parts: Floats, grain: float
) -> NDArray[Any]:
    """The lines of what is left of the near links. Links with one line are one road."""
    marks = [_points(topology, near, np.full((len(near), 2), at))[0] for at in (0.2, 0.5, 0.8)]
    first, middle, last = (np.rint(mark / grain) for mark in marks)
    flipped = np.where(
        first[:, 0] == last[:, 0], first[:, 1] > last[:, 1], first[:, 0] > last[:, 0]
    )
    keys = np.where(flipped[:, None], np.c_[last, middle, first], np.c_[first, middle, last])
    _, own, roads = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    known = np.isin(links, near)
    rows, parts = np.searchsorted(near, links[known]), parts[known]
    road = roads.ravel()[rows]
    parts = np.where((flipped[rows] != flipped[own[road]])[:, None], 1 - parts[:, ::-1], parts)
    # With each road at its own place on one axis, the gaps between spans are what is left.
    every = 2.0 * np.arange(len(own) + 1)
    spans = np.vstack([parts + 2 * road[:, None], np.c_[every - 1, every]])
    spans = spans[np.argsort(spans[:, 0])]
    gaps = np.c_[np.maximum.accumulate(spans[:-1, 1]), spans[1:, 0]]
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > 1e-8]
    road = (gaps[:, 0] // 2).astype(np.intp)
    return _lines(topology, near[own[road]], gaps - 2 * road[:, None])


def area_around(topology: Topology, links: Positions, parts: Floats, roots: Floats) -> Any:
    """`roots` are points that are reached even if no link is."""
    reached = _lines(topology, links, parts)
    if not len(reached):
        return shapely.Polygon()
    if _spans_date_line(topology):
        roots = np.column_stack([roots[:, 0] % 360, roots[:, 1]])
    low, high = shapely.total_bounds(np.append(reached, shapely.points(roots))).reshape(2, 2)
    squeeze = np.cos(np.radians(low[1] + high[1]) / 2) if is_geographic(topology) else 1
    scale = np.array([max(squeeze, 1e-3), 1])

    def flat(lines: NDArray[Any]) -> Any:
        return shapely.transform(lines, lambda points: (points - low) * scale)

    reached, size = flat(reached), (high - low) * scale
    margin, spacing = _sizes(shapely.length(reached), float(np.hypot(*size)))
    starts, ends = _link_boxes(topology)
    around = 4 * margin / scale
    near = np.flatnonzero(((starts <= high + around) & (ends >= low - around)).all(axis=1))
    rest = flat(_rest(topology, near.astype(np.int32), links, parts, spacing / 9871))
    rest = shapely.get_parts(shapely.clip_by_rect(rest, *[-4 * margin] * 2, *(size + 4 * margin)))
    _core.checkpoint()
    inside = np.vstack([_spaced(reached, spacing), (roots - low) * scale])
    area = _drawn(reached, rest, inside, size, margin, spacing)
    area = shapely.transform(area, lambda points: points / scale + low)
    return area if area.is_valid else area.buffer(0)


def _sizes(lengths: Floats, diagonal: float) -> tuple[float, float]:
    """The margin, and the spacing of points."""
    lengths = np.sort(lengths)
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    margin = float(np.clip(typical / 2, _LEAST_MARGIN * diagonal, _MOST_MARGIN * diagonal))
    return margin, max(min(margin, typical) / 4, lengths.sum() / _MOST_POINTS)


def _spaced(lines: NDArray[Any], spacing: float) -> Floats:
    return np.asarray(shapely.get_coordinates(shapely.segmentize(lines, spacing)))


def _drawn(
    reached: NDArray[Any], rest: Any, inside: Floats, size: Floats, margin: float, spacing: float
) -> Any:
    hairline, inner = _HAIRLINE * spacing, KDTree(inside)
    rest = _drawn_back(rest, inner, hairline)
    axes = (np.arange(-4 * margin, side + 4.5 * margin, margin / 2) for side in size)
    land = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    land = land[np.isinf(inner.query(land, distance_upper_bound=2 * margin)[0])]
    outside = _spaced(rest, spacing)
    away = inner.query(outside, distance_upper_bound=3 * margin)[0]
    outside = np.vstack([land, outside[(away > hairline / 2) & (away < np.inf)]])
    _core.checkpoint()
    area = _between(inside, outside)
    # Roads of the two kinds may cross, or pass between each other's points.
    _core.checkpoint()
    shapely.prepare(area)
    missed = reached[~shapely.covers(area, reached)]
    area = area.union(shapely.union_all(shapely.buffer(missed, hairline / 2, quad_segs=1)))
    _core.checkpoint()
    shapely.prepare(area)
    covered = rest[shapely.intersects(area, rest)]
    return area.difference(shapely.union_all(shapely.buffer(covered, hairline / 4, quad_segs=1)))


def _drawn_back(lines: NDArray[Any], reached: KDTree, gap: float) -> Any:
    """Shortened where they end at a reached point, so that this stays inside."""
    lines = shapely.remove_repeated_points(lines[shapely.length(lines) > 3 * gap], gap)
    points, counts = shapely.get_coordinates(lines), shapely.get_num_coordinates(lines)
    for end, inward in ((np.cumsum(counts) - counts, 1), (np.cumsum(counts) - 1, -1)):
        end = end[reached.query(points[end], distance_upper_bound=gap)[0] < np.inf]
        step = points[end + inward] - points[end]
        points[end] += step * (gap / np.hypot(*step.T).clip(gap))[:, None]
    return shapely.set_coordinates(lines, points)


def _between(inside: Floats, outside: Floats) -> Any:
    """The area that holds the first points and not the others, which surround them."""
    points, first = np.unique(np.vstack([inside, outside]).view(complex), return_index=True)
    points, is_inside = points.view(float).reshape(-1, 2), first < len(inside)
    corners = Delaunay(points).simplices
    _core.checkpoint()
    sides = np.stack([corners, np.roll(corners, 1, axis=1)], axis=-1)
    crossed = sides[is_inside[sides[..., 0]] != is_inside[sides[..., 1]]]  # two a triangle, or none
    steps = shapely.linestrings(points[crossed].mean(axis=1).reshape(-1, 2, 2))
    area = shapely.build_area(shapely.multilinestrings(steps))
    return area if area.is_valid else area.buffer(0)
