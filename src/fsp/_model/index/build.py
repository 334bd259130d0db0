"""Building the index's sections, and keeping them true through updates."""

from __future__ import annotations

import functools
import math
import threading

import numpy as np

from fsp import _core
from fsp._model.index.order import rank_vertices
from fsp._model.index.slots import choose_slots, typical_link_time
from fsp._model.parts import Parts
from fsp._model.updates import Change
from fsp._support import machine
from fsp._support.arrays import Sections, read_only
from fsp._support.threads import Progress, run_in_threads

DEFAULT_SLOTS = 64
MOST_SLOTS = 10_000
_NO_BOOST = (1.0, math.inf, -math.inf)


def has_index(sections: Sections) -> bool:
    return "index.rank" in sections


def build_index(
    parts: Parts,
    old: Sections,
    most_slots: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Sections:
    """The index sections for a network. Any index in `old` lends its order and its slot limit."""
    compiled = parts.compiled
    if most_slots is None:
        limit = old["index.settings"][1] if "index.settings" in old else math.nan
        most_slots = int(limit) if 1 <= limit <= MOST_SLOTS else DEFAULT_SLOTS
    slots = choose_slots(parts, most_slots)
    unit = typical_link_time(parts, slots) / _core.INDEX_RESOLUTION
    # Ordering takes about as long as weighing half of the slots.
    ordering = len(slots) // 2 + 1

    def report(done: int, _: int = 0) -> None:
        if progress is not None:
            progress(ordering + done, ordering + len(slots))

    report(-ordering)
    rank = old.get("index.rank")
    # Opening a file does not check that ranks are distinct, since searches do not rely on it.
    if rank is None or not np.bincount(rank, minlength=len(rank)).all():
        rank = rank_vertices(parts)
    core_count = int((parts.topology.bypassed == 0).sum())
    builder = _core.IndexBuilder(compiled, rank, core_count, slots, unit)
    first, heads = builder.core()
    size = 4 * len(heads) * len(slots)
    machine.require_memory(size, f"an index of {len(heads):,} edges and {len(slots)} slots")
    report(0)
    weights = np.zeros(size, np.uint8)
    work = functools.partial(builder.weigh, weights, threading.Lock())
    run_in_threads(work, len(slots), compiled.vertex_count, threads, report)
    sections: Sections = {
        "rank": rank,
        "first": first,
        "heads": heads,
        "parent": np.append(heads, np.int32(-1))[np.where(np.diff(first), first[:-1], -1)],
        "slots": slots,
        "weights": weights,
        "settings": np.array([unit, most_slots], np.float64),
        "boost": np.array(_NO_BOOST),
    }
    return {f"index.{name}": read_only(array) for name, array in sections.items()}


def absorb(updated: _core.Compiled, change: Change) -> Sections:
    """What a change does to the index: nothing, unless it is a speed-up, which loosens bounds."""
    if "index.boost" not in updated.sections:
        return {}
    links = change.links[change.values > change.is_factor]
    boost = _core.update_boost(updated, links, change.start, change.end)
    if boost == 1:
        return {}
    old, start, end = updated.sections["index.boost"]
    merged = [max(old, boost), min(start, change.start), max(end, change.end)]
    return {"index.boost": read_only(np.array(merged))}
