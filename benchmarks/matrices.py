"""Matrices, skims and loading: in units of T, and beside AequilibraE."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import CITIES, Workload, peak_memory, print_table, race, seconds, workload

import fsp

EIGHT = 8 * 3600
DEPARTURES = 6 * 3600 + 900 * np.arange(32)


def _row(work: Workload) -> list[str]:
    shared, per_link = work.network(), work.network(per_link=True)
    stops, few = work.stops(1000), work.stops(100)
    trips, queries = np.ones((1000, 1000)), work.queries(work.cases(20))
    taken = race(
        {
            "T": lambda: [work.scipy_tree(*query) for query in queries],
            "one": lambda: fsp.matrix(shared, stops, stops, EIGHT, threads=1),
            "per link": lambda: fsp.matrix(per_link, stops, stops, EIGHT, threads=1),
            "few": lambda: fsp.matrix(shared, few, few, EIGHT, threads=1),
            "skim": lambda: fsp.skim(shared, stops, stops, EIGHT, threads=1),
            "assign": lambda: fsp.assign(shared, stops, stops, trips, EIGHT, threads=1),
        },
        [()],
        rounds=3,
    )
    # It runs once, with T taken in between by the progress callback.
    units: list[float] = []

    def sample(done: int, total: int) -> None:
        if len(units) < 100 * done / total:
            units.append(seconds(work.scipy_tree, stops[len(units)]))

    day = seconds(lambda: fsp.matrix(shared, stops, stops, DEPARTURES, threads=1, progress=sample))
    unit = taken["T"] / len(queries)
    return [
        work.name,
        *(f"{taken[name] / 1000 / unit:.3f} T" for name in ("one", "per link")),
        f"{(day - sum(units)) / 32_000 / np.mean(units):.3f} T",
        f"{taken['few'] / 100 / unit:.2f} T",
        *(f"{taken[name] / taken['one']:.2f}" for name in ("skim", "assign")),
    ]


def _memory_row(work: Workload) -> list[str]:
    network, row = work.network(), [work.name]
    for count in (1000, 3162):
        stops = work.stops(count)
        peak = peak_memory(lambda stops=stops: fsp.skim(network, stops, stops, EIGHT, threads=1))
        row.append(f"{peak / 1e6:.0f} MB for {16 * count**2 / 1e6:.0f}")
    return row


def _peer(network: fsp.Network, times: Any, trips: Any) -> dict[str, Callable[[], Any]]:
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, NetworkSkimming, TrafficAssignment, TrafficClass

    graph, zones = Graph(), np.array(network.zones)
    graph.network = pd.DataFrame(
        {
            "link_id": np.arange(len(times)) + 1,
            "a_node": network.tails,
            "b_node": network.heads,
            "direction": np.ones(len(times), np.int8),
            "time": times,
            "distance": network.lengths,
            "capacity": 1e9,
        }
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(True)
    demand = AequilibraeMatrix()
    demand.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    demand.index[:], demand.matrices[:, :, 0] = zones, trips
    demand.computational_view(["trips"])

    def skim() -> Any:
        graph.set_skimming(["time", "distance"])
        job = NetworkSkimming(graph)
        job.set_cores(1)
        job.execute()
        return [job.results.skims.matrix[name] for name in ("time", "distance")]

    def assign() -> Any:
        graph.set_skimming([])
        job = TrafficAssignment()
        job.set_classes([TrafficClass("car", graph, demand)])
        job.set_vdf("BPR")
        job.set_vdf_parameters({"alpha": 0.15, "beta": 4})
        job.set_capacity_field("capacity")
        job.set_time_field("time")
        job.set_algorithm("all-or-nothing")
        job.set_cores(1)
        job.execute()
        return job.results()["trips_tot"].sort_index().to_numpy()

    return {"skim": skim, "assign": assign}


def _beside_aequilibrae(path: Path) -> list[list[str]]:
    network, random = fsp.read(path), np.random.default_rng(0)
    # Its times have two decimals. A little noise breaks the ties, which two programs break apart.
    times = (network.attribute("free_flow_time") + 0.1) * random.uniform(
        1, 1.001, len(network.links)
    )
    network, zones = network.with_speeds(3.6 * network.lengths / times), network.zones
    trips = random.random((len(zones), len(zones))) * (1 - np.eye(len(zones)))
    theirs = _peer(network, times, trips)

    def skim() -> Any:
        found = fsp.skim(network, zones, zones, 0, threads=1)
        return [found.durations, found.lengths]

    def assign() -> Any:
        return fsp.assign(network, zones, zones, trips, 0, threads=1).volumes[:, 0]

    rows = []
    for name, ours in {"skim": skim, "assign": assign}.items():
        taken = race({"fsp": ours, "peer": theirs[name]}, [()], rounds=3)
        a, b = (np.nan_to_num(np.array(job()), posinf=0) for job in (ours, theirs[name]))
        speeds = (f"{taken[who]:.2f} s" for who in ("fsp", "peer"))
        ratio, off = taken["peer"] / taken["fsp"], abs(a - b).sum() / b.sum()
        rows.append([f"`{name}`", *speeds, f"{ratio:.1f}", f"{off:.0e}"])
    return rows


def main() -> None:
    print_table(
        "Square matrices, for each origin and departure",
        [
            "Network",
            "1,000, at 08:00",
            "A row for each link",
            "1,000, 32 departures",
            "100, at 08:00",
            "`skim` over `matrix`",
            "`assign` over `matrix`",
        ],
        (_row(workload(name)) for name in CITIES),
    )
    print_table(
        "A skim's peak memory, for a result of so many MB",
        ["Network", "1,000 x 1,000", "Ten times the cells"],
        (_memory_row(workload(name)) for name in CITIES[:2]),
    )
    if "FSP_DATA" in os.environ:
        os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
        path = Path(os.environ["FSP_DATA"], "tntp/chicago-regional/ChicagoRegional_net.tntp.gz")
        with warnings.catch_warnings(action="ignore"):
            header = ["Job", "fsp", "AequilibraE", "Ratio", "Cells differ by"]
            print_table("The zones of Chicago Regional", header, _beside_aequilibrae(path))
