"""Inputs on which a query could run away, and how closely limits are kept."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from harness import DAY, print_table, resident

import fsp

LIMIT = 0.05
UNIX_TIME = 1.7e9


def _taken(job: Callable[[], object], rounds: int = 3) -> float:
    """The least processor time, in milliseconds."""
    least = math.inf
    for _ in range(rounds):
        start = time.process_time()
        with contextlib.suppress(fsp.LimitError):
            job()
        least = min(least, time.process_time() - start)
    return 1000 * least


def _loops(side: int) -> float:
    """The one route is o-a-b-t. A grid hangs off a, and o-a-b-c is banned."""
    grid, (o, a, b, c, t) = fsp.examples.city(side), range(side * side, side * side + 5)
    ends = [(o, a), (a, b), (b, c), (b, t), (a, 0), (0, a), (a, side - 1), (side - 1, a)]
    tails, heads = np.c_[np.transpose(ends), [grid.tails, grid.heads]]
    ones = np.ones(len(tails))
    network = fsp.Network(tails, heads, ones, ones, turns={(0, 1, 2): math.inf})
    return _taken(lambda: list(fsp.k_shortest(network, o, t, 0, k=2)))


def _curves(city: fsp.Network, offset: float) -> str:
    rows = [city.speeds.profile(link)[1] for link in range(len(city.links))]
    step, linear = (
        city.with_speeds(fsp.Speeds(rows, offset + city.speeds.fences, interpolation=kind))
        for kind in ("step", "linear")
    )
    ratios, error, start = [], 0.0, offset + 7 * 3600
    times = start + np.random.default_rng(0).uniform(0, 3 * 3600, 1000)
    for ends in ((0, 2499), (49, 2450), (60, 1300), (1000, 1020)):
        trip = (*ends, start, start + 3 * 3600)
        slow, fast = (
            _taken(lambda q=(n, *trip): fsp.travel_time_curve(*q)) for n in (linear, step)
        )
        exact = fsp.matrix(linear, ends[:1], ends[1:], times).ravel()
        error = max(error, abs(fsp.travel_time_curve(linear, *trip)(times) - exact).max())
        ratios.append(slow / fast)
    return f"{min(ratios):.1f} to {max(ratios):.1f} times step speeds; off by {error:.3f} s at most"


def _own_fences(city: fsp.Network, seed: int) -> fsp.Speeds:
    random, shape = np.random.default_rng(seed), (len(city.links), 8)
    fences, speeds = np.sort(random.uniform(0, DAY, shape)), random.uniform(20, 50, shape)
    return fsp.Speeds.per_link(zip(fences, speeds, strict=True), DAY)


def _held(city: fsp.Network) -> str:
    before = resident()
    iterators = [fsp.k_shortest(city, 0, 2499, "08:00") for _ in range(500)]
    for routes in iterators:
        list(itertools.islice(routes, 2))
    opened = resident() - before
    for routes in iterators:
        routes.close()
    return f"{opened / 1e6:.0f} MB while open, {max(resident() - before, 0) / 1e6:.0f} MB after"


def _random_graph(nodes: int) -> float:
    tails = np.repeat(np.arange(nodes), 5)
    heads = np.random.default_rng(0).integers(0, nodes, len(tails))
    network = fsp.Network(tails, heads, 1 + tails % 7, np.ones(len(tails)))
    return _taken(lambda: fsp.prepare(network), rounds=1)


def _rows() -> Iterator[tuple[str, str]]:
    city = fsp.examples.city(50)
    yield "500 `k_shortest` iterators", _held(city)
    yield (
        "`k_shortest` beside a ban of three links, with a grid of 36 and 2,500 nodes to loop in",
        f"{_loops(6):.1f} and {_loops(50):.1f} ms",
    )
    yield "The curve for three hours under linear speeds", _curves(city, 0)
    yield "The same at Unix times", _curves(city, UNIX_TIME)
    trip, days = (0, 2499, "08:00"), [_own_fences(city, seed) for seed in range(10)]
    jobs: dict[str, Callable[[], object]] = {
        "`k_shortest`": lambda: list(fsp.k_shortest(city, *trip, time_limit=LIMIT)),
        "The curve": lambda: fsp.travel_time_curve(city, *trip, "32:00", time_limit=LIMIT),
        "Ranking, on 10 new scenarios whose links have their own fences,": lambda: (
            fsp.expected_route(city, fsp.Scenarios(days), *trip, method="ranking", time_limit=LIMIT)
        ),
    }
    for name, job in jobs.items():
        yield f"{name} with a limit of {1000 * LIMIT:.0f} ms", f"{_taken(job):.0f} ms"
    yield (
        "`prepare` on random graphs of degree 5, with 1,000 and 100,000 nodes",
        f"Declines in {_random_graph(1000):,.0f} and {_random_graph(100_000):,.0f} ms",
    )


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fsp.DataWarning)
        print_table("Costs that stay bounded", ["Case", "Result"], _rows())
