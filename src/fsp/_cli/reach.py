"""``fsp reach``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import fsp
from fsp._cli import inputs, text
from fsp._cli.output import Answer, Output
from fsp._cli.places import place as find_place
from fsp._model.network import parts_of
from fsp._support.frames import columns_of


def reach(
    source: str,
    place: str,
    depart: str | None,
    arrive_by: str | None,
    limit: str | None,
    output: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    target, when = Output(output, source, reading), inputs.timing(depart, arrive_by)
    network, forward = inputs.read_network(source, reading, when), depart is not None
    show = inputs.display(network, when.asked, when.flag)
    longest = None if limit is None else inputs.duration(parts_of(network).clock, limit, "--limit")
    tree = fsp.tree(network, find_place(network, place, "PLACE"), limit=longest, **when.keyword)
    order = np.argsort(tree.durations, kind="stable")[: np.isfinite(tree.times).sum()]
    columns = {name: cells[order] for name, cells in columns_of(tree).items()}

    def rows() -> Iterator[tuple[Any, ...]]:
        return zip(*(cells.tolist() for cells in columns.values()), strict=True)

    def lines() -> Iterator[str]:
        header = ["Node", "Arrival" if forward else "Leave by", "Duration"]
        yield from text.table(
            header, ((n, show.time(t), show.duration(d)) for n, t, d in rows()), "l"
        )
        how = (
            f"can be reached from {tree.root} leaving at"
            if forward
            else f"can reach {tree.root} by"
        )
        within = "" if longest is None else f", within {show.minutes(longest)}"
        yield ""
        nodes = f"{len(order):,} of {len(tree.times):,} nodes"
        yield f"{nodes} {how} {show.time(show.asked_time)}{within}."

    def points() -> Iterator[tuple[Any, dict[str, Any]]]:
        for point, row in zip(np.asarray(network.coords)[order], rows(), strict=True):
            shape = None if np.isnan(point).any() else {"type": "Point", "coordinates": point}
            yield shape, dict(zip(columns, row, strict=True))

    query = {"root": tree.root, "limit": longest} | dict.fromkeys(when.keyword, show.asked_time)
    target.write(
        Answer(
            network,
            lines,
            lambda: query | {f"{name}s": cells for name, cells in columns.items()},
            lambda: [columns],
            points,
            lambda figure: fsp.plot.reach(tree, ax=figure.subplots()),
        )
    )
