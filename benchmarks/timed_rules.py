"""What a few timed rules cost the searches."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from harness import Workload, print_table, workload

import fsp
from fsp._io.networks.osm.hours import weekly_hours
from fsp._model.moves import Rules
from fsp._model.timetables import Timetable

NETWORKS = ("chicago", "sydney")
SHARE = 0.001  # of the links, for each of the three kinds of rule
ROUNDS = 7


def with_rules(load: Workload) -> fsp.Network:
    """Closures, limits of half the free speed, and turn bans, in the weekdays' rush hours."""
    hours = weekly_hours("Mo-Fr 07:00-09:30,16:00-19:00").holds

    def during(value: float, otherwise: float) -> Timetable:
        return Timetable(hours.starts, tuple(value if on else otherwise for on in hours.values))

    random, count = np.random.default_rng(0), int(SHARE * len(load.tails))
    closed, limited, turning = random.choice(len(load.tails), (3, count), replace=False).tolist()
    rules = Rules()
    rules.limits |= dict.fromkeys(closed, during(0, math.inf))
    rules.limits |= dict.fromkeys(limited, during(0.5, math.inf))
    for link in turning:
        onward = np.flatnonzero(load.tails == load.heads[link])
        if len(onward):
            rules.turns[link, int(random.choice(onward))] = during(math.inf, 0)
    return fsp.Network(load.tails, load.heads, load.lengths, load.speeds(), turns=rules)


def ratio(query: Callable[..., object], cases: Sequence[Any], *networks: fsp.Network) -> str:
    """The networks take turns at each case, which counts with its best time."""

    def seconds(network: fsp.Network, case: Any) -> float:
        start = time.process_time()
        query(network, *case)
        return time.process_time() - start

    runs = [[[seconds(one, case) for one in networks] for case in cases] for _ in range(ROUNDS)]
    without, own = np.min(runs, axis=0).sum(axis=0)
    return f"{own / without:.2f}"


def rows() -> Iterator[tuple[str, ...]]:
    for name in NETWORKS:
        load = workload(name)
        networks, trips = (load.network(), with_rules(load)), load.queries(1000)
        trees = [(origin, depart) for origin, _, depart in trips[:60]]
        stops, hours = load.stops(16), np.arange(6, 22) * 3600.0
        matrices = [([stop], stops, hours) for stop in stops]
        batches = [tuple(zip(*trips[at : at + 20], strict=True)) for at in range(0, len(trips), 20)]
        yield (
            name.title(),
            ratio(fsp.tree, trees, *networks),
            ratio(partial(fsp.matrix, threads=1), matrices, *networks),
            ratio(partial(fsp.routes, threads=1), batches, *map(fsp.prepare, networks)),
        )


def main() -> None:
    header = ("Network", "Trees", "A matrix", "Prepared routes")
    print_table("Time with timed rules, over that without", header, rows())


if __name__ == "__main__":
    main()
