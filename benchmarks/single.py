"""One search at a time: trees, short routes, building, and memory."""

from __future__ import annotations

import tracemalloc
from collections.abc import Iterator

import pandas as pd
from edsger.path import Dijkstra
from harness import CITIES, Workload, print_table, race, workload

import fsp


def trees() -> Iterator[list[str]]:
    for name in CITIES:
        yield _tree_row(workload(name))


def _tree_row(work: Workload) -> list[str]:
    shared, per_link = work.network(), work.network(per_link=True)
    edges = pd.DataFrame({"tail": work.tails, "head": work.heads, "weight": work.lengths})
    edsger = Dijkstra(edges, orientation="out", check_edges=False)
    taken = race(
        {
            "T": work.scipy_tree,
            "shared": lambda origin, _, time: fsp.tree(shared, origin, depart=time).times,
            "per link": lambda origin, _, time: fsp.tree(per_link, origin, depart=time).times,
            "backward": lambda origin, _, time: fsp.tree(shared, origin, arrive_by=time).times,
            "edsger": lambda origin, *_: edsger.run(origin, path_tracking=True),
        },
        work.queries(work.cases(60)),
        rounds=7,
    )
    unit = taken.pop("T")
    return [work.name, f"{unit * 1e3:.2f} ms", *(f"{time / unit:.2f} T" for time in taken.values())]


def overheads() -> Iterator[list[str]]:
    for name in (*CITIES, "florida"):
        yield _overhead_row(workload(name))


def _overhead_row(work: Workload) -> list[str]:
    network = work.network()
    building = race(
        {"T": work.scipy_tree, "build": lambda *_: work.network()}, work.queries(2), rounds=3
    )
    short = race(
        {"route": lambda origin, end, time: fsp.route(network, origin, end, depart=time).arrival},
        work.short_queries(network, 300),
    )
    row = [
        work.name,
        f"{short['route'] * 1e6:.1f} µs",
        f"{building['build'] / building['T']:.1f} T",
    ]
    return [*row, _bytes_a_link(work, per_link=False), _bytes_a_link(work, per_link=True)]


def _bytes_a_link(work: Workload, per_link: bool) -> str:
    """What the network holds beyond 1.1 times its speed table."""
    tracemalloc.start()
    network = work.network(per_link)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    rows = len(network.lengths) if per_link else work.days.shape[1]
    return f"{(held - 1.1 * rows * 96 * 8) / len(network.lengths):.0f}"


def main() -> None:
    print_table(
        "One tree",
        ["Network", "T", "Shared rows", "A row for each link", "Arrive-by", "Edsger, static"],
        trees(),
    )
    print_table(
        "Short routes, building and memory",
        ["Network", "Route of 4 links", "Building", "Bytes a link, shared rows", "A row for each"],
        overheads(),
    )
