"""CSV and Parquet, written a block at a time."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from fsp._model.units import Units

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?$"


def write_csv(blocks: Iterable[dict[str, Any]], stream: BinaryIO) -> None:
    from pyarrow import csv

    for number, block in enumerate(blocks):
        if number == 0:
            names = _as_text(pa.array(list(block))).to_pylist()
            stream.write(",".join(map(_quoted, names)).encode() + b"\n")
        table = pa.table({name: _as_text(pa.array(cells)) for name, cells in block.items()})
        # Through a buffer, so that a closed pipe is Python's error and not Arrow's.
        buffer = pa.BufferOutputStream()
        csv.write_csv(table, buffer, csv.WriteOptions(include_header=False))
        stream.write(buffer.getvalue())


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if set(name) & set(',"\r\n') else name


def _as_text(cells: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not pa.types.is_string(cells.type):
        return cells
    matches = pc.match_substring_regex
    runs = pc.and_not(matches(cells, _FORMULA), matches(cells, _NEGATIVE_NUMBER))
    return pc.if_else(runs, pc.binary_join_element_wise("'", cells, ""), cells)


def write_parquet(blocks: Iterable[dict[str, Any]], stream: BinaryIO, units: Units) -> None:
    from pyarrow import parquet

    tables = map(pa.table, blocks)
    first = next(tables)
    schema = first.schema.with_metadata({"fsp.units": json.dumps(asdict(units))})
    with parquet.ParquetWriter(stream, schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)
