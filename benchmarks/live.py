"""Queries under live updates, against the same prepared network with none."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from harness import CITIES, DAY, Workload, print_table, race, seconds, workload

import fsp

START, END = 8 * 3600, 8.5 * 3600
SHARES = (0.02, 0.2, 1.0)


def _ratios(
    base: fsp.Network,
    others: Mapping[Any, fsp.Network],
    job: Callable[..., object],
    cases: Sequence[tuple[Any, ...]],
) -> list[str]:
    networks = {"base": base, **others}
    jobs = {name: functools.partial(job, network) for name, network in networks.items()}
    taken = race(jobs, cases, rounds=3)
    return [f"{taken[name] / taken['base']:.2f}" for name in others]


def _stacked(work: Workload, network: fsp.Network) -> fsp.Network:
    """3,000 closures, slow-downs and speed-ups on a few links each, all in the small hours."""
    random = np.random.default_rng(0)
    for _ in range(3000):
        start = random.uniform(0, 4 * 3600)
        links, factor = random.integers(0, len(work.tails), 3), random.choice([0, 0.5, 1.3])
        network = network.update(links, factor=factor, start=start, end=start + 1800)
    return network


def _rows(work: Workload, per_link: bool) -> tuple[list[str], list[str]]:
    base, stops = fsp.prepare(work.network(per_link)), work.stops(1000)
    trips = [(origin, destination) for origin, destination, _ in work.queries(300)]
    few = trips[: work.cases(30)]
    feeds = {share: work.feed(share) for share in SHARES}
    live = {share: base.update(*feed, START, END) for share, feed in feeds.items()}

    def route(network: fsp.Network, *ends: int) -> object:
        return fsp.route(network, *ends, START).links

    jobs: list[tuple[Any, Any]] = [
        (route, trips),
        (lambda network, origin, _: fsp.tree(network, origin, START), few),
        (lambda network: fsp.matrix(network, stops[: 8 * len(few)], stops, START, threads=1), [()]),
        (
            lambda network, origin, _: fsp.matrix(
                network, [origin], stops, START + 900 * np.arange(-3, 5), threads=1
            ),
            few,
        ),
        (lambda network, *ends: list(fsp.k_shortest(network, *ends, START, 10)), few),
    ]
    name = work.name + ", a row for each link" * per_link
    under_feeds = [name, *(", ".join(_ratios(base, live, *job)) for job in jobs)]

    others = {
        "yesterday": base.update(*feeds[1.0], START - DAY, END - DAY),
        "stacked": _stacked(work, base),
        "one faster": base.update(len(work.tails) // 3, factor=3),
        "twenty faster": base.update(feeds[0.02][0][:20], factor=3),
    }
    applying = {share: lambda *_, f=feeds[share]: base.update(*f, START, END) for share in SHARES}
    taken = race({"T": work.scipy_tree, **applying}, trips[:1])
    costs = ", ".join(f"{taken[share] / taken['T']:.0f}" for share in SHARES)
    return under_feeds, [name, *_ratios(base, others, route, trips), f"{costs} T"]


def _in_a_row(work: Workload, count: int = 1000) -> Iterator[list[str]]:
    base = fsp.prepare(work.network())
    for name in ("each on the base", "each followed by `expire`"):
        networks, times, sizes = [base], [], []
        for number in range(count):
            # A day apart, so that each is the same work.
            start, feed = START + number * DAY, work.feed(0.2, number)

            def apply(start: float = start, feed: Any = feed, held: Any = networks) -> None:
                held.append(held.pop().update(*feed, start, start + 1800).expire(start))

            times.append(seconds(apply))
            sizes.append(networks[0].nbytes)
            if name == "each on the base":
                networks[0] = base
        growth = (np.median(each[-100:]) / np.median(each[:100]) for each in (times, sizes))
        yield [name, *(f"{ratio:.2f}" for ratio in growth)]


def main() -> None:
    rows = [_rows(workload(name), per_link) for per_link in (False, True) for name in CITIES]
    print_table(
        "Under feeds on 2%, 20% and 100% of the links",
        ["Network", "Route", "Tree", "Matrix", "Matrix, 8 departures", "10 shortest"],
        (row[0] for row in rows),
    )
    print_table(
        "Routes beside other updates, and the cost of a feed",
        [
            "Network",
            "Yesterday's feed",
            "3,000 updates",
            "One link 3 times as fast",
            "Twenty",
            "Applying a feed",
        ],
        (row[1] for row in rows),
    )
    print_table(
        "1,000 feeds in a row on Chicago: the last hundred over the first",
        ["Feeds", "Time", "Memory"],
        _in_a_row(workload("chicago")),
    )
