"""Many searches: matrices, trees, threads, live updates and loading."""

from __future__ import annotations

import contextlib
import os
import signal
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from harness import CITIES, Workload, print_table, race, seconds, workload

import fsp
from fsp._core import INSTRUCTION_SETS

DEPARTURES = 6 * 3600 + 900 * np.arange(32)


def _zones(work: Workload, count: int = 1000) -> list[int]:
    return [destination for _, destination, _ in work.queries(count, seed=1)]


def lanes() -> Iterator[list[str]]:
    for name in CITIES:
        work = workload(name)
        networks = work.network(), work.network(per_link=True)
        for instructions in reversed(INSTRUCTION_SETS):
            with mock.patch.dict(os.environ, FSP_SIMD=instructions):
                yield [work.name, instructions, *_lane_times(work, *networks)]


def _lane_times(work: Workload, shared: fsp.Network, per_link: fsp.Network) -> list[str]:
    zones = np.array(_zones(work))

    def matrix(network: fsp.Network) -> Callable[..., object]:
        return lambda origin, *_: fsp.matrix(network, [origin], zones, DEPARTURES, threads=1)

    taken = race(
        {
            "T": work.scipy_tree,
            "shared": matrix(shared),
            "per link": matrix(per_link),
            "trees": lambda origin, *_: fsp.trees(shared, origin, DEPARTURES, threads=1).times,
        },
        work.queries(work.cases(20)),
    )
    unit = taken.pop("T") * len(DEPARTURES)
    return [f"{time / unit:.2f} T" for time in taken.values()]


def _scaling_row(work: Workload) -> list[str]:
    network, zones = work.network(), _zones(work)
    origins, queries = zones[: work.cases(60)], work.queries(work.cases(1000))

    def matrix(threads: int, starts: list[int] = origins) -> object:
        return fsp.matrix(network, starts, zones, DEPARTURES, threads=threads)

    def routes(threads: int) -> None:
        waiting = iter(queries)

        def serve(_: int) -> None:
            for query in waiting:
                fsp.route(network, *query)

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(serve, range(threads)))

    def speed_up(job: Callable[[int], object]) -> str:
        ratios = [seconds(job, 1) / seconds(job, 2) for _ in range(9)]
        return f"{np.median(ratios):.2f}"

    def cost(starts: list[int]) -> tuple[float, int]:
        tracemalloc.start()
        taken = min(seconds(matrix, 1, starts) for _ in range(2))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return taken, peak

    growth = np.divide(cost(zones[: 10 * len(origins)]), cost(origins))
    return [work.name, speed_up(matrix), speed_up(routes), *(f"{ratio:.1f}" for ratio in growth)]


def _serving_row(work: Workload) -> list[str]:
    network = work.network()
    links = np.random.default_rng(0).choice(len(work.tails), 100, replace=False)

    def update(*_: object) -> fsp.Network:
        return network.update(links, speed=0, start="07:00", end="19:00")

    updated, near = update(), work.short_queries(network, 1)[0]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "network.fsp")
        network.save(path)
        taken = race(
            {
                "T": work.scipy_tree,
                "update": update,
                "before": lambda *query: fsp.route(network, *query),
                "after": lambda *query: fsp.route(updated, *query),
                "load": lambda *_: fsp.route(fsp.load(path), *near),
            },
            work.queries(work.cases(60)),
            rounds=9,
        )
        size = path.stat().st_size
    return [
        work.name,
        f"{taken['update'] / taken['T']:.3f} T",
        f"{taken['after'] / taken['before'] - 1:+.0%}",
        f"{taken['load'] / taken['T']:.2f} T",
        f"{size / 1e6:.1f} MB",
    ]


def _interrupt_row(work: Workload) -> list[str]:
    network, zones = work.network(), _zones(work)
    far = (0, int(fsp.tree(network, 0, 0).times.argmax()), 6 * 3600)
    jobs = [
        lambda: fsp.matrix(network, zones, zones, DEPARTURES),
        lambda: fsp.routes(network, zones * 9, zones[::-1] * 9, 0),
        lambda: sum(1 for _ in fsp.k_shortest(network, *far)),
        lambda: fsp.travel_time_curve(network, *far, 1e6),
        lambda: fsp.prepare(network),
    ]

    def delay(job: Callable[[], object], after: float) -> float:
        signal.setitimer(signal.ITIMER_REAL, after)
        start = time.perf_counter()
        with contextlib.suppress(KeyboardInterrupt):
            job()
        return time.perf_counter() - start - after

    signal.signal(signal.SIGALRM, signal.default_int_handler)
    waits = np.geomspace(0.05, 4, 7)
    return [work.name, *(f"{max(delay(job, t) for t in waits) * 1e3:.0f} ms" for job in jobs)]


def main() -> None:
    print_table(
        "32 departures, for each origin and departure",
        ["Network", "Path", "`matrix`, shared rows", "`matrix`, a row for each link", "`trees`"],
        lanes(),
    )
    print_table(
        "Two threads against one, and ten times the origins",
        ["Network", "`matrix`", "Threads calling `route`", "10 x: time", "10 x: memory"],
        (_scaling_row(workload(name)) for name in CITIES),
    )
    print_table(
        "Updates and files",
        ["Network", "`update`, 100 links", "Routes afterwards", "`load` and a short route", "File"],
        (_serving_row(workload(name)) for name in (*CITIES, "florida")),
    )
    if hasattr(signal, "setitimer"):
        print_table(
            "The longest delay after Ctrl-C",
            ["Network", "`matrix`", "`routes`", "`k_shortest`", "Curve", "`prepare`"],
            [_interrupt_row(workload("new-york"))],
        )
