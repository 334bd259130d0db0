"""``fsp matrix``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import fsp
from fsp._cli import console, inputs, text
from fsp._cli.output import Answer, Output
from fsp._cli.places import places
from fsp._model.display import Display
from fsp._model.ids import Id
from fsp._model.network import parts_of
from fsp._support.arrays import Floats

_WIDEST_GRID = 12
_BLOCK_ROWS = 1_000_000


def matrix(
    source: str,
    origins: tuple[str, ...],
    destinations: tuple[str, ...],
    depart: tuple[str, ...],
    start: str | None,
    end: str | None,
    every: str | None,
    threads: int | None,
    output: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    target = Output(output, source, reading, *origins, *destinations)
    window = [word for word in (start, end, every) if word is not None]
    if len(window) != (0 if depart else 3):
        raise fsp.InputError("give either --depart, or all of --start, --end and --every")
    flags = ["--depart"] * len(depart) or ["--start", "--end"]
    first = inputs.Timing(flags[0], inputs.time((depart or window)[0], flags[0]))
    network = inputs.read_network(source, reading, first)
    shows = [
        inputs.display(network, inputs.time(word, flag), flag)
        for word, flag in zip(depart or window, flags, strict=False)
    ]
    departs = np.array([show.asked_time for show in shows])
    if every is not None:
        departs = inputs.departures(parts_of(network).clock, departs[0], departs[1], every)
    starts = places(network, origins, "--origins")
    ends = places(network, destinations, "--destinations") if destinations else starts
    console.show_warnings()
    with console.progress("Searching") as report:
        durations = fsp.matrix(
            network, starts.nodes, ends.nodes, departs, threads=threads, progress=report
        )
    axes = {"departs": departs, "origins": starts.labels, "destinations": ends.labels}
    target.write(
        Answer(
            network,
            lambda: _lines(departs, starts.labels, ends.labels, durations, shows[0]),
            lambda: axes | {"durations": durations},
            lambda: _blocks(departs, starts.labels, ends.labels, durations),
        )
    )


def _lines(
    departs: Floats, origins: list[Id], destinations: list[Id], durations: Floats, show: Display
) -> Iterator[str]:
    for number, (depart, cells) in enumerate(zip(departs, durations, strict=True)):
        yield from [""] * (number > 0)
        yield f"Leaving at {show.time(depart)}"
        rows = zip(origins, (map(show.duration, row) for row in cells), strict=True)
        if len(destinations) <= _WIDEST_GRID:
            header = ["From \\ to", *map(str, destinations)]
            yield from text.table(header, ([origin, *row] for origin, row in rows), "l")
        else:
            pairs = (
                (origin, *cell)
                for origin, row in rows
                for cell in zip(destinations, row, strict=True)
            )
            yield from text.table(["From", "To", "Duration"], pairs, "ll")


def _blocks(
    departs: Floats, origins: list[Id], destinations: list[Id], durations: Floats
) -> Iterator[dict[str, Any]]:
    import pyarrow as pa

    starts, ends, cells = pa.array(origins), pa.array(destinations), durations.ravel()
    for first in range(0, len(cells), _BLOCK_ROWS):
        block = cells[first : first + _BLOCK_ROWS]
        when, row, column = np.unravel_index(first + np.arange(len(block)), durations.shape)
        yield {
            "origin": starts.take(row),
            "destination": ends.take(column),
            "depart": departs[when],
            "duration": block,
        }
