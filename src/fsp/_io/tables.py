"""Tables from text, Parquet, Arrow files and data frames, behind one interface."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fsp._arrays import Floats, shown
from fsp._errors import InputError
from fsp._io import cells, files
from fsp._io.columns import QUANTITIES, rank, split_unit, squeezed
from fsp._io.delimited import Delimited
from fsp._io.options import Options
from fsp._io.report import some

_PART_CELLS = 2_000_000


class Table:
    """A table's header, and its cells a part at a time. Columns go by position."""

    name: str
    header: list[str]
    has_header = True
    crs: Any = None
    words = ("row", "column")

    def __init__(self, options: Options) -> None:
        self.options = options

    def _blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[Any]]]:
        raise NotImplementedError

    def first_cells(self, column: int) -> list[str]:
        """A few of the column's cells that are not blank, as text."""
        _, (array,) = next(self._blocks([column]), (0, [cells.texts([])]))
        return list(filter(None, cells.as_text(array[:50]).to_pylist()))

    def usual_decimal(self, doubtful: str) -> str | None:
        """The decimal mark, if the table as a whole tells what this mark in ``1,234`` is."""
        return "." if doubtful == "." else None

    def find(self, role: str, *, besides: Iterable[int | None] = ()) -> int | None:
        """The column with this role: the one that `columns=` names, or the best usual name."""
        if (column := self.chosen(role)) is not None or self.options.columns.get(role, "") is None:
            return column
        taken = {*besides, *map(self.chosen, self.options.columns)}
        ranked = [
            (place, column)
            for column, name in self._wordy_header
            if column not in taken and (place := rank(name, role))
        ]
        return min(ranked)[1] if ranked else None

    @functools.cached_property
    def _wordy_header(self) -> list[tuple[int, str]]:
        return [(column, name) for column, name in enumerate(self.header) if not name.isdigit()]

    def chosen(self, role: str) -> int | None:
        """The column that `columns=` gives this role, if this table has it."""
        name = self.options.columns.get(role)
        if isinstance(name, str):
            column = self.header.index(name) if name in self.header else self.named(name)
        else:
            column = name if name is not None and 0 <= name < len(self.header) else None
        if column is not None:
            self.options.columns_found.add(role)
        return column

    def named(self, *names: str) -> int | None:
        """The first of these columns, in any letter case and with any separators."""
        found = (self._positions.get(squeezed(name)) for name in names)
        return next((column for column in found if column is not None), None)

    @functools.cached_property
    def _positions(self) -> dict[str, int]:
        return {squeezed(name): column for column, name in reversed(list(enumerate(self.header)))}

    def require(self, role: str) -> int:
        column = self.find(role)
        return self.lacks(role) if column is None else column

    def lacks(self, role: str, what: str = "") -> NoReturn:
        if role in self.options.columns:
            problem = f"has no column {shown(self.options.columns[role])}"
        else:
            problem = f"has no column for {what or repr(role)}"
        if not self.has_header:
            raise InputError(
                f"{self.name} {problem}, and no header; add one, or give positions from 0, as in "
                f"columns={{{role!r}: 0}}"
            )
        raise InputError(
            f"{self.name} {problem}; its columns are {some(self.header, 30)}; "
            f"name the right one with columns={{{role!r}: ...}}"
        )

    def unit(self, column: int, role: str) -> str | None:
        """The unit in a column's name."""
        return split_unit(self.header[column], QUANTITIES[role]).unit

    def parts(self, columns: Iterable[int | None]) -> Iterator[Part]:
        """These columns, trimmed, without the rows in which all of them are blank."""
        wanted = [column for column in dict.fromkeys(columns) if column is not None]
        for first_row, given in self._blocks(wanted):
            arrays = [cells.trimmed(array) for array in given]
            empty = cells.blank(arrays[0])
            for array in arrays[1:]:
                if not empty.any():
                    break
                empty = empty & cells.blank(array)
            rows = np.arange(first_row, first_row + len(empty))
            part = Part(self, rows, dict(zip(wanted, arrays, strict=True)))
            if not empty.all():
                yield part.where(~empty) if empty.any() else part

    def whole(self, columns: Iterable[int | None]) -> Part:
        wanted = [column for column in columns if column is not None]
        parts = list(self.parts(wanted))
        rows = np.concatenate([np.empty(0, np.int64), *(part.rows for part in parts)])
        arrays = {column: cells.joined([part[column] for part in parts]) for column in wanted}
        return Part(self, rows, arrays)


@dataclass
class Part:
    """Some rows of some columns."""

    table: Table
    rows: NDArray[np.int64]  # as a spreadsheet numbers them; for a frame, from 0
    arrays: dict[int, Any]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: int) -> Any:
        return self.arrays[column]

    def where(self, keep: NDArray[np.bool_]) -> Part:
        selection = pa.array(keep)
        arrays = {column: array.filter(selection) for column, array in self.arrays.items()}
        return Part(self.table, self.rows[keep], arrays)

    def fail(self, index: int, column: int, problem: str) -> NoReturn:
        name = self.table.header[column]
        row, cell = self.table.words
        where = f"{row} {self.rows[index]}, {cell} {shown(name) if name else column + 1}"
        raise InputError(f"{self.table.name}, {where}: {problem}") from None

    def refuse(self, bad: NDArray[np.bool_], column: int, problem: str) -> None:
        """Fail at the first bad row, if any, with its cell in place of ``{}``."""
        if bad.any():
            index = int(np.argmax(bad))
            cell = shown(self[column][index].as_py())
            self.fail(index, column, problem.replace("{}", cell, 1))

    @contextmanager
    def blaming(self, *columns: int) -> Iterator[None]:
        """Say where a bad cell is. Its index runs through these columns, end to end."""
        try:
            yield
        except cells.BadCellError as error:
            which, index = divmod(error.index, len(self))
            self.fail(index, columns[which], error.problem)

    def numbers(self, column: int | None) -> Floats:
        """NaN for a blank, and throughout for a column that does not exist."""
        return np.full(len(self), np.nan) if column is None else self.matrix([column])[0]

    def matrix(self, columns: Sequence[int]) -> Floats:
        """Shape (columns, rows)."""
        array = self[columns[0]] if len(columns) == 1 else cells.joined([self[c] for c in columns])
        with self.blaming(*columns):
            values = cells.numbers(array, self.table.options.decimal, self.table.usual_decimal)
        return values.reshape(len(columns), len(self))

    def amounts(self, column: int | None, what: str) -> Floats:
        """Numbers that may not be negative."""
        values = self.numbers(column)
        if column is not None:
            self.refuse(values < 0, column, f"{what} is {{}}; it must not be negative")
        return values

    def required(self, column: int, what: str, *, finite: bool = True) -> Floats:
        """Numbers that may be neither negative nor blank."""
        values = self.amounts(column, what)
        self.refuse(np.isnan(values), column, f"{what} is missing")
        self.refuse(np.isinf(values) & finite, column, f"{what} is infinite")
        return values

    def flags(self, column: int) -> Floats:
        with self.blaming(column):
            return cells.flags(self[column])

    def texts(self, column: int | None) -> list[str]:
        return [""] * len(self) if column is None else list(cells.as_text(self[column]).to_pylist())

    def keys(self, column: int) -> Any:
        """A column of ids, none of which may be blank."""
        self.refuse(cells.blank(self[column]), column, "the id is blank")
        return self[column]

    def distinct_keys(self, column: int, advice: str = "") -> Any:
        keys = self.keys(column)
        codes = cells.as_text(keys).dictionary_encode().indices.to_numpy()
        repeated = codes != np.arange(len(codes))
        self.refuse(repeated, column, "the id {} is given more than once" + advice)
        return keys


def gathered(
    path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]], options: Options, cell: str
) -> Part:
    """Text that another parser has split. Each row is a line number, then a cell a column."""
    table = Table(options)
    table.name, table.header, table.words = str(path), list(header), ("line", cell)
    lines = np.array([row[0] for row in rows], np.int64)
    arrays = (cells.texts([row[1 + column] for row in rows]) for column in range(len(header)))
    return Part(table, lines, dict(enumerate(map(cells.trimmed, arrays))))


class TextTable(Table):
    def __init__(self, path: Path, options: Options, has_header: bool = False) -> None:
        super().__init__(options)
        self._text = Delimited(path, options, has_header)
        self.name, self.header, self.has_header = (
            str(path),
            self._text.header,
            self._text.has_header,
        )

    def _blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[Any]]]:
        return self._text.blocks(columns)

    def first_cells(self, column: int) -> list[str]:
        return [row[column] for row in self._text.sample if column < len(row) and row[column]]

    @functools.cached_property
    def _proven_decimal(self) -> str | None:
        return cells.decimal_mark(cells.texts(c for row in self._text.sample for c in row[:200]))

    def usual_decimal(self, doubtful: str) -> str | None:
        delimiter = self._text.delimiter
        if delimiter == "," and doubtful == ".":
            return "."
        return self._proven_decimal or (
            doubtful if (delimiter == ";") == (doubtful == ",") else None
        )


class ArrowTable(Table):
    """`batches` gives the named columns in batches of about so many rows."""

    def __init__(
        self,
        name: str,
        header: Sequence[object],
        batches: Callable[[Sequence[int], int], Iterable[Any]],
        options: Options,
    ) -> None:
        super().__init__(options)
        self.name, self._batches = name, batches
        self.header = [str(title).strip() for title in header]

    def _blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[Any]]]:
        row = 0
        with _arrow_errors(self.name):
            for batch in self._batches(columns, max(_PART_CELLS // len(columns), 100)):
                yield row, [_plain(array) for array in batch.columns]
                row += len(batch)


@contextmanager
def _arrow_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, OverflowError) as error:
        raise InputError(f"cannot read {name}: {error}") from None


def _plain(array: Any) -> Any:
    """Without the encodings that only some of Arrow's functions take."""
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_dictionary(array.type):
        return _plain(array.dictionary).take(array.indices)
    if pa.types.is_string_view(array.type) or pa.types.is_null(array.type):
        return array.cast(pa.string())
    return array.cast(pa.binary()) if pa.types.is_binary_view(array.type) else array


def _in_memory(name: str, table: Any, options: Options) -> Table:
    def batches(columns: Sequence[int], size: int) -> Any:
        return table.select(columns).to_batches(size)

    return ArrowTable(name, table.column_names, batches, options)


def _parquet(path: Path, options: Options) -> Table:
    import json

    import pyarrow.parquet

    def opened() -> Any:
        packed = files.is_packed(path)
        source = pa.BufferReader(b"".join(files.blocks(path))) if packed else path
        return pyarrow.parquet.ParquetFile(source)

    def batches(columns: Sequence[int], size: int) -> Iterator[Any]:
        names = [schema.names[column] for column in columns]
        with opened() as file:
            yield from (batch.select(names) for batch in file.iter_batches(size, columns=names))

    with opened() as file:
        schema = file.schema_arrow
    table = ArrowTable(str(path), schema.names, batches, options)
    if geo := (schema.metadata or {}).get(b"geo"):  # GeoParquet
        described = json.loads(geo)
        table.crs = described["columns"][described["primary_column"]].get("crs", "EPSG:4326")
    return table


def _column(values: Any) -> Any:
    """A column of a frame or a dict. One that mixes types becomes text."""
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        array = pa.array([None if v is None or v != v else str(v) for v in values], pa.string())
    return array


def _from_columns(
    name: str, titles: list[Any], get: Callable[[int], Any], options: Options
) -> Table:
    """Only the columns in use are converted, so the others may hold anything."""

    def batches(columns: Sequence[int], size: int) -> Any:
        arrays = [_column(get(column)) for column in columns]
        return pa.table(arrays, list(map(str, columns))).to_batches(size)

    return ArrowTable(name, titles, batches, options)


def _pandas(name: str, frame: Any, options: Options) -> Table:
    index = frame.index
    # An index holds data if it has a name, or is not just the row numbers.
    levels = [
        level
        for level, title in enumerate(index.names)
        if title not in frame.columns and (title is not None or index.dtype.kind not in "iu")
    ]

    def get(column: int) -> Any:
        if column < len(levels):
            return index.get_level_values(levels[column])
        series = frame.iloc[:, column - len(levels)]
        return series.to_wkb() if series.dtype.name == "geometry" else series

    titles = [index.names[level] or "" for level in levels] + list(frame.columns)
    table = _from_columns(name, titles, get, options)
    if any(dtype.name == "geometry" for dtype in frame.dtypes):
        table.crs = getattr(frame, "crs", None)
    return table


def open_table(source: Any, options: Options, role: str) -> Table:
    """A table from a path, a frame, a dict of columns or a list of dicts. `role` names a frame."""
    name = f"the {role} table"
    with _arrow_errors(str(source) if files.is_path(source) else name):
        if files.is_path(source):
            path = files.existing(source)
            if path.is_dir():
                raise InputError(f"{path} is a folder, but {name} must be a file")
            start = files.first_bytes(path)
            if start.startswith(b"PAR1"):
                return _parquet(path, options)
            if start.startswith(b"ARROW1"):
                whole = pa.ipc.open_file(pa.BufferReader(b"".join(files.blocks(path)))).read_all()
                return _in_memory(str(path), whole, options)
            return TextTable(path, options)
        if hasattr(source, "iloc") and hasattr(source, "columns"):
            return _pandas(name, source, options)
        if hasattr(source, "collect"):  # a lazy polars frame
            source = source.collect()
        if hasattr(source, "__arrow_c_stream__"):
            return _in_memory(name, pa.table(source), options)
    if isinstance(source, list) and source and all(isinstance(row, Mapping) for row in source):
        titles = dict.fromkeys(title for row in source for title in row)
        source = {title: [row.get(title) for row in source] for title in titles}
    if isinstance(source, Mapping) and all(hasattr(c, "__len__") for c in source.values()):
        return _from_columns(name, list(source), list(source.values()).__getitem__, options)
    raise InputError(
        f"{role} must be a path, a data frame or a dict of columns, got {shown(source)}"
    )
