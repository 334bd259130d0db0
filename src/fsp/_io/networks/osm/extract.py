"""Getting the roads, barriers and restrictions out of an OpenStreetMap file, as arrays.

Touching each node of each way from Python takes many times longer than decoding the file. So
osmium filters the objects and writes them, with their locations, as lines of its OPL format,
and Arrow parses the nodes of many ways at once.
"""

from __future__ import annotations

import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from fsp._io.base import files
from fsp._io.base.options import Options
from fsp._io.base.xml import CUT_OFF
from fsp._io.networks.osm.tags import WAY_KEYS
from fsp._io.tables import cells
from fsp._support.arrays import Floats
from fsp._support.errors import InputError
from fsp._support.extras import need

Integers = NDArray[np.int64]


class Relation(NamedTuple):
    tags: dict[str, str]
    members: list[tuple[str, int, str]]  # type, id and role


class Extract(NamedTuple):
    way_ids: Integers
    way_kinds: Integers  # positions in `kinds`
    kinds: list[dict[str, str]]  # the distinct sets of tags that matter
    node_counts: Integers
    node_ids: Integers  # of all the ways, end to end
    points: Floats  # NaN for a node that is not in the file
    barriers: dict[int, dict[str, str]]
    restrictions: list[Relation]


def is_pbf(start: bytes) -> bool:
    return b"OSMHeader" in start[:32]


def extract(path: Path, highways: Collection[str], options: Options) -> Extract:
    osmium = need("osmium", "osm", "reading OpenStreetMap")
    with tempfile.TemporaryDirectory(prefix="fsp-") as scratch:
        source, lines = (
            _plain_file(osmium, path, Path(scratch), options),
            Path(scratch, "roads.opl"),
        )
        try:
            _filter(osmium, source, lines, highways, locate=True)
            found = _parsed(lines)
            if len(found.points) and np.isnan(found.points).all():
                # The ways may carry their own locations, which looking them up has wiped.
                _filter(osmium, source, lines, highways, locate=False)
                found = _parsed(lines)
            missing = np.isnan(found.points[:, 0])
            # Extracts that are cut at a border are sorted PBF; XML comes in any order.
            is_xml = not is_pbf(files.first_bytes(path))
            if missing.any() and (is_xml or missing.mean() > 0.5 or found.node_ids.min() < 0):
                found.points[missing] = _located(osmium, source, found.node_ids[missing])
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            cause = "it is cut off: " * bool(re.search(f"{'|'.join(CUT_OFF)}|EOF", str(error)))
            raise InputError(f"cannot read {path} as OpenStreetMap data: {cause}{error}") from None
    return found


def _plain_file(osmium: Any, path: Path, scratch: Path, options: Options) -> Any:
    """The file itself if it is plain PBF; else a copy that is unpacked, within the limits."""
    pbf = is_pbf(files.first_bytes(path))
    if not pbf or files.is_packed(path):
        copy = scratch / "input"
        with copy.open("wb") as file:
            blocks = files.blocks(path) if pbf else files.line_blocks(path, options, b">")
            first = next(blocks, b"")
            # The text is UTF-8 by now, whatever it declares.
            file.write(first if pbf else re.sub(rb"^\s*<\?xml[^>]*>", b"", first))
            file.writelines(blocks)
        path = copy
    # An absolute path, since osmium hands names such as `http:...` to curl.
    return osmium.io.File(str(path.absolute()), "pbf" if pbf else "osm")


def _filter(
    osmium: Any, source: Any, target: Path, highways: Collection[str], locate: bool
) -> None:
    kinds, filters = osmium.osm, osmium.filter
    handlers = [
        filters.KeyFilter("barrier").enable_for(kinds.NODE),
        filters.TagFilter(*(("highway", value) for value in highways)).enable_for(kinds.WAY),
        filters.KeyFilter(
            "restriction", "restriction:conditional", "restriction:motorcar",
            "restriction:motor_vehicle", "restriction:vehicle",
        ).enable_for(kinds.RELATION),
    ]  # fmt: skip
    if locate:
        handlers.insert(0, osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem")))
        handlers[0].ignore_errors()
    lines = osmium.io.File(str(target), "opl,add_metadata=false,locations_on_ways=true")
    with osmium.SimpleWriter(lines, overwrite=True) as writer, osmium.io.Reader(source) as reader:
        osmium.apply(reader, *handlers, writer)


def _located(osmium: Any, source: Any, ids: Integers) -> Floats:
    """For nodes that come after their ways, or that have the negative ids of unsaved edits."""
    places = dict.fromkeys(ids.tolist(), (np.nan, np.nan))
    nodes = osmium.FileProcessor(source, osmium.osm.NODE)
    if ids.min() >= 0:
        nodes = nodes.with_filter(osmium.filter.IdFilter(places))
    for node in nodes:
        if node.id in places and node.location.valid():
            places[node.id] = (node.lon, node.lat)
    return np.array([places[node] for node in ids.tolist()])


def _tags(text: str) -> dict[str, str]:
    """OPL writes a space, a comma and the like as their code between per cent signs."""
    pairs = (pair.partition("=") for pair in text.split(",") if pair)
    return {
        key: re.sub("%([0-9a-f]+)%", lambda code: chr(int(code[1], 16)), value)
        if "%" in value
        else value
        for key, _, value in pairs
    }


def _columns(text: bytes, types: list[Any]) -> list[Any]:
    if not text:
        return [pa.array([], kind) for kind in types]
    named = dict(zip("abc", types, strict=True))
    table = pyarrow.csv.read_csv(
        cells.arrow_stream(text),
        pyarrow.csv.ReadOptions(column_names=list(named)),
        convert_options=pyarrow.csv.ConvertOptions(column_types=named),
    )
    return [column.combine_chunks() for column in table.columns]


def _way_tags(texts: Any) -> Any:
    """Each way's tags, cut down to those that matter."""
    lists = pc.split_pattern(texts, ",")
    coded = lists.flatten().dictionary_encode()
    matters = cells.mask(pc.match_substring_regex(coded.dictionary, f"^({WAY_KEYS})="))
    keep = matters[coded.indices.to_numpy()]
    offsets = np.append(0, np.cumsum(keep))[lists.offsets.to_numpy()].astype(np.int32)
    return pc.binary_join(pa.ListArray.from_arrays(offsets, lists.flatten().filter(keep)), ",")


def _way_nodes(lists: list[bytes]) -> tuple[Integers, Integers, Floats]:
    """From ``n1x7.4y43.7,n2xy,...``: the number in each way, their ids and their points."""
    counts = np.array([text.count(b"n") for text in lists], np.int64)
    rows = b",".join(lists).translate(bytes.maketrans(b",xy", b"\n,,"), b"Nn").strip()
    columns = _columns(rows, [pa.int64(), pa.float64(), pa.float64()])
    ids, xs, ys = (column.to_numpy(zero_copy_only=False) for column in columns)
    return counts, ids, np.column_stack([xs, ys])


def _ways(lines: list[bytes]) -> tuple[Any, ...]:
    """From lines such as ``w7 Thighway=primary,oneway=yes Nn1x7.4y43.7,...``."""
    fields = [line.split(b" ", 2) for line in lines]
    ids = np.array([int(name[1:]) for name, _, _ in fields], np.int64)
    tags = pa.array([tags[1:] for _, tags, _ in fields], pa.binary()).cast(pa.string())
    return ids, _way_tags(tags), *_way_nodes([nodes for _, _, nodes in fields])


def _parsed(path: Path) -> Extract:
    ways = [_ways([])]
    barriers, restrictions = {}, []
    for block in files.line_blocks(path, Options(), b"\n"):
        lines = block.split(b"\n")
        ways.append(_ways([line for line in lines if line[:1] == b"w"]))
        for line in (line for line in lines if line[:1] in (b"n", b"r")):
            name, tags, rest = line.decode().split(" ", 2)
            if name[0] == "n":
                barriers[int(name[1:])] = _tags(tags[1:])
            else:
                members = re.findall(r"([nwr])(-?\d+)@([^,]*)", rest[1:])
                restrictions.append(
                    Relation(_tags(tags[1:]), [(t, int(i), role) for t, i, role in members])
                )
    ids, texts, counts, nodes, points = zip(*ways, strict=True)
    coded = pa.concat_arrays(texts).dictionary_encode()
    kinds = [_tags(text) for text in coded.dictionary.to_pylist()]
    return Extract(
        np.concatenate(ids), coded.indices.to_numpy(), kinds, np.concatenate(counts),
        np.concatenate(nodes), np.concatenate(points), barriers, restrictions,
    )  # fmt: skip
