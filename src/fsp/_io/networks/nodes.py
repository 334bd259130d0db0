"""Tables of nodes with their coordinates."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsp._io.base import files
from fsp._io.base.options import Options
from fsp._io.networks.coordinates import parse_shapes
from fsp._io.tables import cells
from fsp._io.tables.sources import open_table
from fsp._io.tables.table import Part, Table
from fsp._support.arrays import Floats
from fsp._support.errors import InputError


class Nodes(NamedTuple):
    ids: Any  # an Arrow array
    coords: Floats
    is_centroid: NDArray[np.bool_]
    crs: Any = None


NO_NODES = Nodes(cells.texts([]), np.empty((0, 2)), np.empty(0, bool))


def open_points(source: Any, options: Options) -> Table:
    """A table, or a GeoJSON file of points as one."""
    if files.is_path(source) and files.plain_name(Path(source)).endswith("json"):
        source = _features(files.existing(source), options)
    return source if isinstance(source, Table) else open_table(source, options, "nodes")


def read_nodes(source: Any, options: Options) -> Nodes:
    table = open_points(source, options)
    if not table.has_header and len(table.header) > 2:
        table.header[:3] = ["node", "x", "y"]
    key, x, y = table.find("node_id"), table.find("x"), table.find("y")
    if key is None:
        key = 0 if table.header[:1] == [""] else table.lacks("node_id")
    shape = table.find("geometry") if x is None or y is None else None
    kind = table.named("node_type")
    part = table.whole([key, x, y, shape, kind])
    if shape is None:
        coords = points(part, x, y)
    else:
        found, counts = parse_shapes(part[shape], options)
        coords = np.full((len(part), 2), np.nan)
        coords[counts > 0] = found[np.cumsum(counts)[counts > 0] - 1]
    is_centroid = np.array([text.lower() == "centroid" for text in part.texts(kind)], bool)
    return Nodes(part.distinct_keys(key), coords, is_centroid, table.crs)


def points(part: Part, x: int | None, y: int | None) -> Floats:
    coords = np.c_[part.numbers(x), part.numbers(y)]
    for column, values in zip((x, y), coords.T, strict=True):
        if column is not None:
            part.refuse(np.abs(values) > 1e12, column, "{} is too large for a coordinate")
    coords[np.isnan(coords).any(axis=1)] = np.nan
    return np.asarray(coords)


def _features(path: Path, options: Options) -> list[dict[str, Any]]:
    try:
        features = json.loads(b"".join(files.utf8_blocks(path, options)))["features"]
        return [
            {"id": feature.get("id")}
            | (feature.get("properties") or {})
            | dict(zip("xy", feature["geometry"]["coordinates"], strict=False))
            for feature in features
        ]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a GeoJSON collection of points: {error}") from None


def placed(count: int, positions: NDArray[Any], coords: Floats) -> Floats:
    """Coordinates for every node, NaN but at these positions."""
    every = np.full((count, 2), np.nan)
    every[positions] = coords
    return every
