"""Grouping equal rows, so that each distinct key or time is looked up once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fsp._io.tables import cells

_WIDEST = 2**62


def encoded(array: Any) -> tuple[NDArray[Any], Any]:
    """Each cell's position among the distinct cells, and those in order of appearance."""
    plain = pa.types.is_primitive(array.type) and not array.null_count
    coded = (array if plain else cells.as_text(array)).dictionary_encode()
    return coded.indices.to_numpy(), coded.dictionary


def _numbered(column: Any) -> tuple[NDArray[Any], int]:
    """Numbers from 0 that are equal where the cells are, and a bound on them."""
    values = column if isinstance(column, np.ndarray) else cells.all_integers(column)
    if values is None or int(values.max()) - int(values.min()) >= 2**31:
        values = encoded(column if values is None else pa.array(values))[0]
    low = values.min()
    return values - low, int(values.max() - low) + 1


def grouped(columns: Sequence[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """A code for each distinct row of these columns, and a row at which each code stands.

    Hashing costs more than parsing, so integers are packed into one key and hashed at most once.
    """
    keys, size = _numbered(columns[0])
    for values, span in map(_numbered, columns[1:]):
        if size * span > _WIDEST:
            keys, size = _numbered(encoded(pa.array(keys))[0])
        keys, size = keys.astype(np.int64, copy=False) * span + values, size * span
    if size > 4 * len(keys):
        codes = encoded(pa.array(keys))[0]
    else:
        used = np.zeros(size, bool)
        used[keys] = True
        codes = keys if used.all() else (np.cumsum(used) - 1).take(keys)
    rows = np.empty(int(codes.max()) + 1, np.int64)
    rows[codes] = np.arange(len(codes))
    return codes, rows
