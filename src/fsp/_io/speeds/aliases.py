"""Other names by which files of speeds may call a link, kept in the sections `alias.*`."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsp._io.tables.table import Table
from fsp._support.arrays import Sections

PIECE_MARK = "#"  # between the id of a line and the number of a piece of it
MOST_LANES = 63


def code_column(links: Table) -> int | None:
    """The codes that traffic vendors use. A bare `code` is more often a class of road."""
    if "code" in links.options.columns:
        return links.chosen("code")
    return links.named("tmc_code", "tmc", "tmc_id", "openlr", "xdsegid")


def alias_sections(codes: list[str] | None, closed_lanes: NDArray[np.int64] | None) -> Sections:
    sections: Sections = {}
    if codes is not None:
        sections["alias.codes"] = np.frombuffer(json.dumps(codes).encode(), np.uint8)
    if closed_lanes is not None and closed_lanes.any():
        sections["alias.closed_lanes"] = closed_lanes
    return sections


def link_codes(sections: Sections) -> list[str] | None:
    """A code, or a blank, for each row of the network's file. These links come first."""
    return json.loads(sections["alias.codes"].tobytes()) if "alias.codes" in sections else None


def closed_lanes(sections: Sections) -> NDArray[Any] | None:
    """For each link, a bit for each of its lanes that the network's vehicle may not use."""
    return sections.get("alias.closed_lanes")
