"""Results as data frames."""

from __future__ import annotations

from typing import Any, Literal

from fsp._support.errors import InputError
from fsp._support.extras import need
from fsp._support.messages import shown


class Tabular:
    """Gives a result `to_frame`, in return for its `_columns`."""

    def _columns(self) -> dict[str, Any]:
        """Arrays or sequences of one length, by name."""
        raise NotImplementedError

    def to_frame(self, library: Literal["pandas", "polars", "arrow"] = "pandas") -> Any:
        """The result as a pandas or polars data frame, or as an Arrow table."""
        if library not in ("pandas", "polars", "arrow"):
            raise InputError(f"library is {shown(library)}; use 'pandas', 'polars' or 'arrow'")
        if library == "pandas":
            return need("pandas", "frames", "to_frame()").DataFrame(self._columns())
        import pyarrow

        table = pyarrow.table(self._columns())
        if library == "arrow":
            return table
        return need("polars", "frames", "to_frame('polars')").DataFrame(table)


def columns_of(result: Tabular) -> dict[str, Any]:
    return result._columns()  # noqa: SLF001
