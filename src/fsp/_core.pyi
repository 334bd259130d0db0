from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from fsp._arrays import Floats, Positions, Sections

_Packed: TypeAlias = tuple[bytes, bytes]

ITEM_TYPES: tuple[np.dtype[Any], ...]

@final
class IdTable:
    def __init__(self, sections: Sections, of_links: bool, count: int) -> None: ...
    def find(self, key: object) -> int: ...
    def find_all(self, keys: list[Any] | NDArray[np.int64]) -> Positions: ...

@final
class Compiled:
    @property
    def sections(self) -> Sections: ...
    def __init__(
        self, sections: Sections, sibling: Compiled | None = None, frozen: bool = False
    ) -> None: ...

def lay_out(
    node_count: int,
    vertex_count: int,
    tails: Positions,
    heads: Positions,
    links: Positions | None,
    delays: Floats | None,
    sinks: Positions | None,
) -> Sections: ...
def compile_speeds(
    topology: Sections,
    settings: tuple[float, float, float, float],
    fences: Floats,
    values: Floats,
    profiles: Positions | None,
    scales: Floats | None,
    own_first: NDArray[np.int64],
    own_fences: Floats,
    own_speeds: Floats,
) -> Sections: ...
def route(
    network: Compiled, stops: tuple[int, ...], time: float, direction: int
) -> _Packed | None: ...
def drive(network: Compiled, links: Positions, depart: float) -> _Packed: ...
def tree(
    network: Compiled, node: int, time: float, direction: int, limit: float
) -> tuple[Floats, Positions]: ...
def tree_route(
    network: Compiled,
    parents: Positions,
    node: int,
    root_time: float,
    node_time: float,
    direction: int,
) -> _Packed | None: ...
def speed_pieces(network: Compiled, links: Positions, times: Floats) -> Floats: ...
