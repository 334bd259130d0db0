"""Lists of places: node ids, or points with names."""

from __future__ import annotations

import numpy as np

from fsp._io.base.options import Options
from fsp._io.networks.nodes import open_points, points
from fsp._support.arrays import Floats
from fsp._support.errors import InputError


def read_places(path: str, options: Options) -> tuple[list[str], Floats | None]:
    """Node ids alone, or else a name and a point for each row."""
    table = open_points(path, options)
    x, y = table.find("x"), table.find("y")
    key = table.named("node_id", "node")
    if key is None and x is not None and y is not None:
        name = table.find("node_id")
        part = table.whole([name, x, y])
        coords = points(part, x, y)
        part.refuse(np.isnan(coords[:, 0]), x, "a coordinate is missing")
        labels = [f"{lon},{lat}" for lon, lat in coords] if name is None else part.texts(name)
    else:
        key = table.find("node_id") if key is None else key
        if key is None and len(table.header) > 1:
            raise InputError(f"{table.name} needs a column node_id, or columns lon and lat")
        labels, coords = table.whole([key or 0]).texts(key or 0), None
        if key is None and table.has_header:  # a bare list, whose first id passed for a header
            labels.insert(0, table.header[0])
    if not labels:
        raise InputError(f"{table.name} has no places")
    return labels, coords
