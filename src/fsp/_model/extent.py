"""Points that users give, and whether they lie on a network's map at all."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsp._model.geometry import EARTH_RADIUS, is_geographic
from fsp._model.topology import Topology, per_topology
from fsp._support.arrays import Floats, as_floats
from fsp._support.errors import InputError
from fsp._support.messages import shown

# How far beyond the nodes a point is still on the map: a share of its diagonal, or these metres.
_MARGIN, _LEAST_MARGIN = 0.25, 2000.0

NO_COORDINATES = "the network has no coordinates; give it some, such as by reading it with nodes="


def with_gaps(name: str, given: Any) -> Floats:
    """One number, or one for each point, with NaN for None."""
    values = [given] if np.ndim(given) == 0 else given
    if np.asarray(values).dtype == object:
        values = [np.nan if one is None else one for one in values]
    return as_floats(name, values, ("points",))


def as_points(lon: Any, lat: Any, *, finite: bool = True) -> Floats:
    """Rows of x and y, from two numbers or two arrays."""
    single = np.ndim(lon) == 0
    if single != (np.ndim(lat) == 0):
        raise InputError("lon and lat must be two numbers or two arrays, not one of each")
    xs, ys = (with_gaps(name, v) for name, v in (("lon", lon), ("lat", lat)))
    if len(xs) != len(ys):
        raise InputError(f"lon has {len(xs):,} entries, but lat has {len(ys):,}")
    points = np.column_stack([xs, ys])
    if finite and not (known := np.isfinite(points)).all():
        which = "" if single else f" for point {known.all(axis=1).argmin()}"
        raise InputError(f"lon and lat must be finite, got {shown(points[~known][0])}{which}")
    return points


class Extent:
    def __init__(self, topology: Topology) -> None:
        coords = topology.coords
        if coords is None or not (placed := ~np.isnan(coords).any(axis=1)).any():
            raise InputError(NO_COORDINATES)
        self.placed, self.geographic = np.asarray(placed), is_geographic(topology)
        self._low, self._high = coords[placed].min(axis=0), coords[placed].max(axis=0)
        every = self.embedded(coords[placed])
        self._box = every.min(axis=0), every.max(axis=0)
        diagonal = float(np.linalg.norm(self._box[1] - self._box[0]))
        self._margin = max(_MARGIN * diagonal, _LEAST_MARGIN * self.geographic)

    def embedded(self, points: Floats) -> Floats:
        """On the globe, where straight lines rank as great circles do, across the date line too."""
        if not self.geographic:
            return points
        lon, lat = np.radians(points).T
        across = EARTH_RADIUS * np.cos(lat)
        return np.column_stack(
            [across * np.cos(lon), across * np.sin(lon), EARTH_RADIUS * np.sin(lat)]
        )

    def off_the_map(self, points: Floats) -> NDArray[np.bool_]:
        places = self.embedded(points)
        with np.errstate(over="ignore"):
            far = np.linalg.norm(places - places.clip(*self._box), axis=1) > self._margin
        return np.asarray(far | self.impossible(points))

    def far_from_roads(self, points: Floats, distances: Floats) -> NDArray[np.bool_]:
        """Off the map, and not by a road that curves out of it."""
        return self.off_the_map(points) & (distances > self._margin)

    def impossible(self, points: Floats) -> NDArray[np.bool_]:
        limits = (360, 90) if self.geographic else (1e100, 1e100)
        return np.asarray((np.abs(points) > limits).any(axis=1))

    def shown(self, distance: float) -> str:
        return f"{distance:,.0f} m" if self.geographic else f"{distance:.6g}"

    def refusal(self, point: Floats, problem: str) -> InputError:
        axes = ("longitudes", "latitudes") if self.geographic else ("x", "y")
        spans = (
            f"{axis} {low:.6g} to {high:.6g}"
            for axis, low, high in zip(axes, self._low, self._high, strict=True)
        )
        swapped = self.off_the_map(np.array([point, point[::-1]])).tolist() == [True, False]
        return InputError(
            f"the point ({shown(point[0])}, {shown(point[1])}) is {problem}; the network covers "
            f"{' and '.join(spans)}{'; the longitude, or x, comes first' * swapped}"
        )


extent_of = per_topology(Extent)
