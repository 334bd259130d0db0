"""What a link table has that may change its meaning, and that the reader did not use."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from fsp._io.base.columns import QUANTITIES, squeezed
from fsp._io.base.report import Report
from fsp._io.tables import cells
from fsp._io.tables.pairs import paired_columns
from fsp._io.tables.table import Table
from fsp._support.messages import shown


class _Kind(NamedTuple):
    """Columns that matter: their names, the cells that make them matter, and what they may do."""

    names: str
    cells: str
    effect: str


_CLOSING = "close links to cars; leave those rows out"
_ONE_WAY = "say which links are one-way; name it with columns={'directed': ...}"
_DIRECTIONS = (
    _Kind(".*(oneway|twoway|bidirect|einbahn|sensunique|richting|richtung).*", ".+", _ONE_WAY),
    _Kind("dirflag", "0|-1|2", _ONE_WAY),
)
_SPEEDS = _Kind(
    r"\D*(speed|spd|kmh|kph|mph|tempo|vitesse|veloc|minutes|drivetime)\D*|time",
    r"\d.*",
    "hold speeds or times; name it with columns={'speed': ...} or columns={'travel_time': ...}",
)
_OTHERS = (
    _Kind("alloweduses|uses", "(?!.*(car|auto|all|sov|vehicle|drive)).+", _CLOSING),
    _Kind("(allowed)?modes", r"(?![a-z]?[a-z]?[a-z]?c[a-z]{0,3}$|.*(car|auto|all)).+", _CLOSING),
    _Kind("access|motorvehicle|motorcar|car|arauto", "no?|false|0|private", _CLOSING),
    _Kind("(is)?(closed|blocked|disabled)", "y|yes|true|1", _CLOSING),
    _Kind("cost", r"-\d.*", "close the links where it is negative; leave those rows out"),
    _Kind(
        "othertags", '.*"(oneway|maxspeed)".*', "hold one-way rules and speeds; read the PBF file"
    ),
)
_LEVELS = _Kind("(f|t|from|to)(elev|zlev|zlevel)", "-?[1-9].*", "part lines that were joined")


def note_unread(
    table: Table,
    read: Collection[int | None],
    *,
    has_directions: bool,
    has_speeds: bool,
    joins: bool,
) -> None:
    """A user who has set the option, or denied the role in `columns=`, needs no reminder."""
    options = table.options
    denied = {role for role, name in options.columns.items() if name is None}
    has_directions |= options.directed is not None or bool(denied & {"directed", "two_way"})
    has_speeds |= bool(denied & QUANTITIES.keys() - {"length"})
    kinds = [
        *_OTHERS,
        *_DIRECTIONS * (not has_directions),
        *[_SPEEDS] * (not has_speeds),
        *[_LEVELS] * joins,
    ]
    effects = {
        column: kind.effect
        for column, title in enumerate(table.header[:1000])
        for kind in kinds
        if column not in read
        and re.fullmatch(kind.names, squeezed(title))
        and any(
            re.fullmatch(kind.cells, word) for word in cells.words(table.whole([column])[column])[1]
        )
    }
    pairs = [pair for pair in paired_columns(table) if pair.role not in (None, "length")]
    if pairs and not denied and not any(pair.back in read for pair in pairs):
        effect = "hold the values of the way back; name its partner in columns="
        effects |= {pair.back: effect for pair in pairs[:1] if table.first_cells(pair.back)}
    for column, effect in effects.items():
        options.report.note(
            f"did not use the column {shown(table.header[column])}, which may {effect}"
        )


def note_odd_ids(node_ids: list[str], report: Report) -> None:
    if all(name.endswith(".0") for name in node_ids):
        report.note(f"node ids such as {shown(node_ids[0])} stay text, as written")
    seen: dict[str, str] = {}
    for name in node_ids:
        if (other := seen.setdefault(" ".join(name.casefold().split()), name)) != name:
            how = "case" if name.casefold() == other.casefold() else "case or spacing"
            report.note(
                f"the node ids {shown(other)} and {shown(name)} differ only by {how}, and are "
                "two nodes; if they are one, spell them alike"
            )
            return
