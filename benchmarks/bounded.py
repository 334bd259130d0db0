"""Inputs on which a query could run away, and how closely limits are kept."""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from harness import DAY, FENCES, Workload, print_table, resident, workload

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


def _ratio(job: Callable[..., object], pairs: Iterable[Sequence[Any]]) -> str:
    """Each pair is two networks, then the other arguments. The first's total over the second's."""
    times = [
        [_taken(functools.partial(job, network, *rest)) for network in (first, second)]
        for first, second, *rest in pairs
    ]
    return f"{np.divide(*np.sum(times, axis=0)):.2f}"


def _closure_rows(work: Workload) -> Iterator[list[str]]:
    plain = work.network()
    networks, trips = (fsp.prepare(plain), plain), work.queries(work.cases(40))
    # Each gives the nodes to shut off, from the times to all nodes from the trip's two ends.
    walls: dict[str, Callable[..., Any]] = {
        "the destination": lambda _, back: back == 0,
        "the origin": lambda out, _: out == 0,
        "a line half way": lambda out, back: out < back,
        "a ring round the destination": lambda out, back: 3 * back < out,
        "a ring round the origin": lambda out, back: 3 * out < back,
    }
    for name, wall in walls.items():
        cases = collections.defaultdict(list)
        for origin, destination, start in trips:
            inside = wall(*(fsp.tree(plain, end, start).durations for end in (origin, destination)))
            links, end = np.flatnonzero(inside[work.tails] != inside[work.heads]), start + 3 * 3600
            for hours, span in enumerate([(start - 60, end + 60), (None, None)]):
                closed = [n.update(links, speed=0, start=span[0], end=span[1]) for n in networks]
                for way, when in (("depart", start), ("arrive_by", end)):
                    cases[hours, way].append((*closed, [origin], [destination], {way: when}))
        ratios = (
            _ratio(lambda n, o, d, when: fsp.routes(n, o, d, **when, threads=1), pairs)
            for pairs in cases.values()
        )
        yield [f"{work.name}, {name}", *ratios]


def _own_fence_rows(work: Workload) -> Iterator[list[str]]:
    random, shape = np.random.default_rng(0), (len(work.tails), len(FENCES))
    rows = work.days.mean(axis=0)[work.profiles] * random.uniform(0.95, 1, shape)
    common = fsp.Network(work.tails, work.heads, work.lengths, fsp.Speeds(rows, FENCES, period=DAY))
    prepared, trips, stops = fsp.prepare(common), work.queries(work.cases(40)), work.stops(1000)
    for name, fences in (
        ("up to 5 minutes off", FENCES + random.uniform(0, 300, shape)),
        ("anywhere", np.sort(random.uniform(0, DAY, shape))),
    ):
        own = common.with_speeds(fsp.Speeds.per_link(zip(fences, rows, strict=True), DAY))
        plain, guided = (own, common), (fsp.prepare(own), prepared)
        yield [
            f"{work.name}, {name}",
            _ratio(fsp.tree, ((*plain, origin, start) for origin, _, start in trips)),
            _ratio(fsp.route, ((*plain, *trip) for trip in trips)),
            _ratio(fsp.route, ((*guided, *trip) for trip in work.queries(200))),
            _ratio(
                functools.partial(fsp.matrix, threads=1),
                ((*plain, [origin], stops, start + FENCES[:8]) for origin, _, start in trips[:3]),
            ),
        ]


def _unreachable(city: fsp.Network) -> str:
    near = [row * 50 + column for row in range(20, 25) for column in range(20, 25)]
    closed = city.update(city.links[city.heads == 2499], speed=0)
    with_it, without = (
        _taken(lambda ends=ends: fsp.matrix(closed, near, ends, "08:00", threads=1))
        for ends in ([*near, 2499], near)
    )
    return f"{with_it / without:.1f} times as long"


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
    yield "A matrix of 25 nearby nodes, and one that cannot be reached", _unreachable(city)
    yield (
        "`prepare` on random graphs of degree 5, with 1,000 and 100,000 nodes",
        f"Declines in {_random_graph(1000):,.0f} and {_random_graph(100_000):,.0f} ms",
    )


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fsp.DataWarning)
        print_table("Costs that stay bounded", ["Case", "Result"], _rows())
    print_table(
        "A prepared route over a plain one, with links closed",
        ["Closed", "For 3 hours", "Arrive-by", "For ever", "Arrive-by"],
        (row for name in ("chicago", "new-york") for row in _closure_rows(workload(name))),
    )
    print_table(
        "96 own fences for each link, over a row for each on common fences",
        ["Fences", "Tree", "Route", "Prepared route", "Matrix, 8 departures"],
        (row for name in ("chicago", "sydney") for row in _own_fence_rows(workload(name))),
    )
