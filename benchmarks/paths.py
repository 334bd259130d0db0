"""Several routes between two nodes: K shortest, alternatives, and the travel-time curve."""

from __future__ import annotations

import statistics

import numpy as np
from harness import CITIES, Workload, peak_memory, print_table, race, workload
from scipy.sparse.csgraph import yen

import fsp

WINDOW = 3 * 3600


def _ranking_row(work: Workload) -> list[str]:
    network = work.network()
    jobs = {k: lambda *q, k=k: list(fsp.k_shortest(network, *q, k)) for k in (10, 100, 1000)}
    taken = race(
        {"T": work.scipy_tree, **jobs}, work.queries(21), rounds=3, summary=statistics.median
    )
    peers = {k: lambda o, d, _, k=k: yen(work.static, o, d, k) for k in (10, 100)}
    few = work.queries(3 if work.node_count < 100_000 else 1)
    peer = race({"T": work.scipy_tree, **peers}, few, rounds=1, summary=statistics.median)

    def memory(k: int, query: tuple[int, int, float]) -> float:
        fresh = work.network()  # so that the search's scratch memory counts too
        return peak_memory(lambda: list(fsp.k_shortest(fresh, *query, k)))

    small, large = (statistics.median(memory(k, q) for q in work.queries(21)) for k in (100, 1000))
    return [
        work.name,
        *(f"{taken[k] / taken['T']:.1f} T" for k in jobs),
        f"{taken[1000] / taken[100]:.1f}",
        f"{small / 1e6:.1f} MB, {large / 1e6:.1f} MB",
        ", ".join(f"{peer[k] / peer['T']:,.0f} T" for k in peers),
    ]


def _choice_row(work: Workload) -> list[str]:
    network, per_link, queries = work.network(), work.network(per_link=True), work.queries(21)

    def curve(network: fsp.Network):
        return lambda o, d, start: fsp.travel_time_curve(network, o, d, start, start + WINDOW)

    def each_minute(origin: int, destination: int, start: float) -> object:
        return [
            fsp.route(network, origin, destination, t) for t in start + np.arange(0, WINDOW, 60)
        ]

    jobs = {
        "alternatives": lambda *query: fsp.alternatives(network, *query),
        "curve": curve(network),
        "per link": curve(per_link),
        "minutes": each_minute,
    }
    rounds = 3 if work.node_count < 100_000 else 1
    taken = race({"T": work.scipy_tree, **jobs}, queries, rounds=rounds, summary=statistics.median)
    found = statistics.fmean(len(fsp.alternatives(network, *query)) for query in queries)
    first, *rest = (f"{taken[job] / taken['T']:.1f} T" for job in jobs)
    return [work.name, first, f"{found:.1f}", *rest]


def main() -> None:
    print_table(
        "K shortest routes",
        [
            "Network",
            "K=10",
            "K=100",
            "K=1,000",
            "1,000 / 100",
            "Memory, 100 and 1,000",
            "scipy, 10 and 100",
        ],
        (_ranking_row(workload(name)) for name in CITIES),
    )
    print_table(
        "Alternatives, and the curve for three hours",
        [
            "Network",
            "Three alternatives",
            "Found",
            "Curve",
            "A row for each link",
            "A route a minute",
        ],
        (_choice_row(workload(name)) for name in CITIES),
    )
