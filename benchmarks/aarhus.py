"""Routes chosen on Aarhus's earlier days by four rules, and driven on its later days."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import numpy as np
from harness import print_table

import fsp

DEPARTURES = ("07:30", "08:00", "15:30", "16:00")
PAIRS = 400


def _mean_speeds(days: list[fsp.Speeds]) -> fsp.Speeds:
    fences = np.arange(0, 86_400, 300)

    def table(day: fsp.Speeds) -> list[np.ndarray]:
        profiles = map(day.profile, range(len(day)))
        return [speeds[np.searchsorted(own, fences, "right") - 1] for own, speeds in profiles]

    return fsp.Speeds(np.mean([table(day) for day in days], axis=0), fences, period=86_400)


def main() -> None:
    if "FSP_DATA" not in os.environ:
        print("\nFSP_DATA is not set: the Aarhus study is skipped")
        return
    folder = Path(os.environ["FSP_DATA"], "speeds/aarhus")
    with warnings.catch_warnings(action="ignore", category=fsp.DataWarning):
        city = fsp.read(folder / "trafficMetaData.csv", timezone="Europe/Copenhagen")
        days = fsp.read_scenarios(folder / "streams", city, data_timezone="UTC", days="weekdays")
    measured = [
        int(path.name.split(".")[0].removeprefix("AarhusTrafficData"))
        for path in (folder / "streams").iterdir()
    ]
    is_measured = np.isin(city.links, measured)
    city = city.update(
        city.links[~is_measured], speed=0
    )  # else routes would flee to unmeasured links
    split = len(days) * 2 // 3
    earlier, later = fsp.Scenarios(days.speeds[:split]), days.speeds[split:]
    mean = _mean_speeds(list(earlier))
    typical = city.with_speeds(mean, keep_updates=True)
    free = city.with_speeds(
        [np.percentile(mean.profile(i)[1], 95) for i in range(len(mean))], keep_updates=True
    )
    rules = {
        "Free flow": lambda *trip: fsp.route(free, *trip),
        "Mean speeds": lambda *trip: fsp.route(typical, *trip),
        "Expected time": lambda *trip: fsp.expected_route(city, earlier, *trip),
        "95th percentile": lambda *trip: fsp.reliable_route(city, earlier, *trip),
    }
    random, nodes = np.random.default_rng(0), np.unique(city.tails[is_measured])
    trips = [(*random.choice(nodes, 2, False), time) for _ in range(PAIRS) for time in DEPARTURES]
    driven = [city.with_speeds(day, keep_updates=True) for day in later]
    chosen = {name: [rule(*trip).links for trip in trips] for name, rule in rules.items()}
    taken = {
        name: np.array(
            [
                [fsp.drive(day, links, trip[2]).duration for day in driven]
                for links, trip in zip(routes, trips, strict=True)
            ]
        )
        for name, routes in chosen.items()
    }
    taken["Hindsight"] = np.array(
        [[fsp.route(day, *trip).duration for day in driven] for trip in trips]
    )

    def row(name: str) -> list[str]:
        # Trips on one day share its traffic, so the days are the independent samples.
        daily = (taken[name] - taken["Mean speeds"]).mean(axis=0)
        error = daily.std(ddof=1) / np.sqrt(len(daily))
        other = name in chosen and np.mean(
            [a != b for a, b in zip(chosen[name], chosen["Mean speeds"], strict=True)]
        )
        return [
            name,
            f"{taken[name].mean():.1f} s",
            f"{daily.mean():+.1f} ± {error:.1f} s",
            f"{np.quantile(taken[name], 0.95, axis=1).mean():.1f} s",
            f"{other:.0%}" if name in chosen else "",
        ]

    print_table(
        f"{len(trips):,} trips, chosen on {split} weekdays and driven on the next {len(later)}",
        [
            "Chosen by",
            "Mean",
            "Against mean speeds",
            "95th percentile",
            "Another route than mean speeds",
        ],
        map(row, taken),
    )
