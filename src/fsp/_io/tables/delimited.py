"""Delimited text as people save it: finding its layout, and cutting it into columns of text."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fsp._io.base import files
from fsp._io.base.columns import is_usual, split_unit, squeezed
from fsp._io.base.options import Options
from fsp._io.base.units import SIZES, unit_named
from fsp._io.tables import cells
from fsp._support.errors import InputError

MOST_COLUMNS = 1_000_000

_VERY_WIDE = 4000
_SAMPLE_ROWS = 60
_SAMPLE_BYTES = 1 << 15
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")
_FOOTER = re.compile(rb'(?im)^(```|"?(grand total|totals?|sum):?"? *[,;\t|].*)[\s,;]*\Z')
_END = "\ue000end"


class _Layout(NamedTuple):
    score: tuple[int, int]
    delimiter: str
    rows: list[list[str]]
    line_ends: list[int]  # the lines read up to the end of each row
    top: int  # the header's row, or the first row of data


def _records(lines: Any, delimiter: str) -> Any:
    # The module's limit on a field is far below a long WKT line, and only ever raised here.
    csv.field_size_limit(max(csv.field_size_limit(), files.MOST_LINE_BYTES))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _filled(row: Sequence[str]) -> int:
    return len(list(filter(None, map(str.strip, row))))


def _try_layout(lines: list[str], delimiter: str, named: set[str]) -> _Layout:
    reader = _records(lines, delimiter)
    rows, line_ends = [], []
    for row in reader:
        rows.append([cell.strip().strip("\ufeff\u200b\x1a") for cell in row])
        line_ends.append(reader.line_num)
    widths = Counter(len(row) for row in rows if _filled(row) > 1)
    width, steady = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    known = [
        sum(is_usual(cell) or squeezed(cell) in named for cell in set(row[:40]))
        if _filled(row) > 1 and 2 * len(row) > width
        else 0
        for row in rows
    ]
    most_filled = max(map(_filled, rows), default=0)
    full = next((i for i, row in enumerate(rows) if 2 * _filled(row) > most_filled), 0)
    # A usual name, such as that of a node called `a`, does not make a header of a later row.
    best = max(known, default=0)
    top = known.index(best) if best > 1 or any(known[: full + 1]) else full
    if top > full and any(map(cells.is_value, rows[top][:40])):
        has_words = any(len(cell) > 1 and is_usual(cell) for cell in rows[top][:40])
        top = top if has_words and not known[full] else full
    return _Layout((known[top] if rows else 0, steady), delimiter, rows, line_ends, top)


def _as_list_of_nodes(layout: _Layout) -> _Layout:
    """One column has no width to tell its header from a title, so only its name does."""
    if not layout.score[0]:
        for top, row in enumerate(layout.rows):
            if _filled(row) == 1 and squeezed(row[0]) == "nodeid":
                return layout._replace(score=(1, 0), top=top)
    return layout


def _with_units(header: list[str], below: list[str], data: list[str]) -> list[str] | None:
    """The header with the units in the row below it, if that row has no more than those."""
    if not any(map(cells.is_value, data)) or re.search(r"\d", "".join(below)):
        return None
    names, found = list(header), False
    for column, (name, cell) in enumerate(zip(header, below, strict=False)):
        for quantity in SIZES:
            if unit_named(quantity, cell):
                found = True
                names[column] = name if split_unit(name, quantity).unit else f"{name} ({cell})"
    return names if found else None


def _joined(blocks: Iterator[bytes], count: int) -> Iterator[tuple[bytes, bool]]:
    """So many blocks at a time, and whether they are the last."""
    following = next(blocks, None)
    while following is not None:
        joined = b"".join([following, *itertools.islice(blocks, count - 1)])
        following = next(blocks, None)
        yield joined, following is None


class Delimited:
    """A text file's header, its first rows, and its columns a block at a time."""

    def __init__(self, path: Path, options: Options, has_header: bool = False) -> None:
        self._path = path
        self._options = options
        source = files.line_blocks(path, options)
        start = next(source, b"")
        for _ in range(8):  # the first rows of a very wide table fill several blocks
            start += next(source, b"") if start.count(b"\n", 0, 1 << 16) < 8 else b""
        self._unread: Iterator[bytes] | None = itertools.chain([start], source)
        if b"\0" in start[:4096]:
            raise InputError(f"{path} is not a text file, nor any other format that fsp reads")
        lines = self._first_lines(start)
        named = {squeezed(str(name)) for name in options.columns.values()} - {""}
        layouts = [_try_layout(lines, mark, named) for mark in "\t;,|" if mark in "".join(lines)]
        if not any(layout.score[1] for layout in layouts):
            layouts.append(_try_layout(lines, " ", named))
        best = _as_list_of_nodes(max(layouts, key=lambda layout: layout.score))
        (known, _), self.delimiter, rows, line_ends, top = best
        if not any(map(_filled, rows)):
            raise InputError(f"{path} is empty")
        values = sum(bool(cells.is_value(cell)) for cell in rows[top][:8])
        by_position = any(type(name) is int for name in options.columns.values())
        self.has_header = (
            has_header
            or bool(known)
            or not rows[top][0]
            or values < (1 if by_position or len(rows[top]) == 2 else 2)
        )
        self._skipped_rows = top + self.has_header
        if self.has_header and (with_units := _with_units(*[*rows[top : top + 3], [], []][:3])):
            rows[top], self._skipped_rows = with_units, top + 2
        skipped_lines = line_ends[self._skipped_rows - 1] if self._skipped_rows else 0
        self._skipped_bytes = len("".join(lines[:skipped_lines]).encode())
        self.sample = [row for row in rows[self._skipped_rows :] if _filled(row)]
        widths = Counter(map(len, self.sample))
        self._width = widths.most_common(1)[0][0] if widths else len(rows[top])
        self.header = rows[top] if self.has_header else [""] * max(widths)
        self._spare = self._width if self._width > len(self.header) else 0
        if max(self._width, len(self.header)) > MOST_COLUMNS:
            raise InputError(f"{path} has more than the limit of {MOST_COLUMNS:,} columns")

    @staticmethod
    def _first_lines(start: bytes) -> list[str]:
        lines: list[str] = []
        filled = 0
        for match in _LINE.finditer(start):
            lines.append(match[0].decode())
            filled += bool(match[0].strip(b" \t\r\n,;"))
            if filled >= _SAMPLE_ROWS or len(lines) > 10_000:
                break
            if filled > 7 and match.end() > _SAMPLE_BYTES:
                break
        return lines

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[Any]]]:
        """For each block, the number of its first row, and the trimmed columns, blank rows too."""
        source, self._unread = self._unread, None
        row, skip = self._skipped_rows + 1, self._skipped_bytes
        source = source or files.line_blocks(self._path, Options(encoding=self._options.encoding))
        # Long tables repeat their keys, and each column has a cost, so both gain from large
        # blocks. Between the two, small ones save memory.
        size = 8 if len(columns) < 16 else min(1 + len(columns) // 256, 16)
        for block, is_last in _joined(source, size):
            text, skip = block[skip:], 0
            footer = _FOOTER.search(text, max(len(text) - 20_000, 0)) if is_last else None
            if footer and (not footer[2] or text.count(footer[2]) == 1):  # else it is an id
                self._options.report.count("skipped {} of totals", footer[1] != b"```", "row")
                text = text[: footer.start()]
            if text:
                arrays = self._quickly(text, columns) or self._carefully(text, columns, row)
                yield row, arrays
                row += len(arrays[0])

    def _quickly(self, text: bytes, columns: Sequence[int]) -> list[Any] | None:
        """None unless the block is regular."""
        quoted = b'"' in text
        if self.delimiter == " " or max(columns) >= self._width:
            return None
        if quoted and (text.count(b'"') % 2 or self.delimiter.encode() + b' "' in text):
            return None
        is_very_wide = self._width > _VERY_WIDE and not quoted and not self._spare
        if is_very_wide and (arrays := self._split_flat(text, columns)):
            return arrays
        spare = range(len(self.header), self._spare)
        names = [str(column) for column in (*columns, *spare)]
        try:
            table = pyarrow.csv.read_csv(
                cells.arrow_stream(text),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(self._width))),
                    block_size=max(1 << 20, self._width << 12),
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=quoted, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names,
                ),
            )
        except pa.ArrowInvalid:
            return None
        arrays = [cells.trimmed(column.combine_chunks()) for column in table.columns]
        if any(array.unique().to_pylist() != [""] for array in arrays[len(columns) :]):
            return None
        return arrays[: len(columns)]

    def _split_flat(self, text: bytes, columns: Sequence[int]) -> list[Any] | None:
        """As one array of cells, since Arrow's reader has a cost for each column of each block."""
        lines = pa.array(text.splitlines(), pa.binary()).cast(pa.string())
        rows = pc.split_pattern(lines, self.delimiter)
        if (pc.list_value_length(rows).to_numpy() != self._width).any():
            return None
        order = np.add.outer(columns, np.arange(len(rows)) * self._width).ravel()
        flat = cells.trimmed(rows.flatten().take(order))
        return [flat.slice(start, len(rows)) for start in range(0, len(flat), len(rows))]

    def _carefully(self, text: bytes, columns: Sequence[int], first_row: int) -> list[Any]:
        """Rows may be short, padded or comments."""
        lines = io.StringIO(text.decode().rstrip("\x1a"), newline="")
        rows: list[list[str]] = []
        width, short = len(self.header), 0
        try:
            for row in _records(itertools.chain(lines, [_END]), self.delimiter):
                if len(row) != width and row[:1] and row[0].startswith("#"):
                    row = []
                if self.has_header and _filled(row[width:]):
                    raise InputError(
                        f"{self._path}, row {first_row + len(rows)} has {len(row)} cells, but the "
                        f"header has {width}; put quotes around a cell that holds "
                        f"{self.delimiter!r}"
                    )
                short += len(row) < self._width and _filled(row) > 0
                rows.append([row[column] if column < len(row) else "" for column in columns])
        except csv.Error as error:
            raise InputError(f"{self._path}, row {first_row + len(rows)}: {error}") from None
        if row != [_END]:
            raise InputError(f"{self._path}, row {first_row + len(rows) - 1}: a quote never closes")
        if self.has_header:
            short -= self._width > 1  # the end mark
            self._options.report.count("took missing cells as blank in {}", short, "short row")
        return [cells.trimmed(cells.texts(column[:-1])) for column in zip(*rows, strict=True)]
