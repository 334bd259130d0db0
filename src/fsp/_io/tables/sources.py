"""Tables from text, Parquet, Arrow files and data frames."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from fsp._io.base import files
from fsp._io.base.options import Options
from fsp._io.tables import cells
from fsp._io.tables.delimited import Delimited
from fsp._io.tables.table import Table
from fsp._support.errors import InputError
from fsp._support.messages import shown

_PART_CELLS = 2_000_000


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
            for batch in self._batches(columns, max(_PART_CELLS // len(columns), 300)):
                yield row, [cells.trimmed(_plain(array)) for array in batch.columns]
                row += len(batch)


@contextmanager
def _arrow_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"cannot read {name}: {error}") from None


def _plain(array: Any) -> Any:
    """Without the encodings that only some of Arrow's functions take."""
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_dictionary(array.type):
        return _plain(array.dictionary).take(array.indices)
    if pa.types.is_nested(array.type):
        return cells.as_text(array)
    if pa.types.is_string_view(array.type) or pa.types.is_null(array.type):
        return array.cast(pa.string())
    return array.cast(pa.binary()) if pa.types.is_binary_view(array.type) else array


def _in_memory(name: str, table: Any, options: Options) -> Table:
    def batches(columns: Sequence[int], size: int) -> Any:
        return table.select(columns).to_batches(size)

    return ArrowTable(name, table.column_names, batches, options)


def _parquet(path: Path, options: Options) -> Table:
    import pyarrow.parquet

    def opened() -> Any:
        packed = files.is_packed(path)
        source = cells.arrow_stream(b"".join(files.blocks(path))) if packed else path
        return pyarrow.parquet.ParquetFile(source)

    def batches(columns: Sequence[int], size: int) -> Iterator[Any]:
        names = [schema.names[column] for column in columns]
        with opened() as file:
            yield from (batch.select(names) for batch in file.iter_batches(size, columns=names))

    with opened() as file:
        schema = file.schema_arrow
    table = ArrowTable(str(path), schema.names, batches, options)
    if geo := (schema.metadata or {}).get(b"geo"):  # GeoParquet
        with suppress(ValueError, KeyError, TypeError):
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
        if title not in frame.columns
        and (title is not None or type(index).__name__ != "RangeIndex")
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
                whole = pa.ipc.open_file(
                    cells.arrow_stream(b"".join(files.blocks(path)))
                ).read_all()
                return _in_memory(str(path), whole, options)
            return TextTable(path, options)
        if hasattr(source, "iloc"):
            return _pandas(name, source if source.ndim == 2 else source.to_frame(), options)
        if hasattr(source, "collect"):  # a lazy polars frame
            source = source.collect()
        if hasattr(source, "__arrow_c_stream__"):
            return _in_memory(name, pa.table(source), options)
    if isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
        titles = dict.fromkeys(title for row in source for title in row)
        source = {title: [row.get(title) for row in source] for title in titles}
    if isinstance(source, Mapping) and all(hasattr(c, "__len__") for c in source.values()):
        return _from_columns(name, list(source), list(source.values()).__getitem__, options)
    raise InputError(
        f"{role} must be a path, a data frame or a dict of columns, got {shown(source)}"
    )
