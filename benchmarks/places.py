"""Locating points beside shapely, and queries between places beside those between nodes."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from harness import print_table, race, seconds
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import fsp

EIGHT = 8 * 3600
MAPS = ("baltimore", "liechtenstein")


def networks() -> Iterator[tuple[str, fsp.Network]]:
    for name in MAPS if "FSP_DATA" in os.environ else ():
        yield name, fsp.read(next(Path(os.environ["FSP_DATA"], "osm", name).glob("*.pbf")))
    yield "a million links", fsp.examples.city(501)


def _row(name: str, network: fsp.Network) -> list[str]:
    random, lines = np.random.default_rng(0), network.to_frame("geopandas").geometry.to_numpy()
    on_roads = shapely.line_interpolate_point(
        random.choice(lines, 20_000), random.random(20_000), normalized=True
    )
    points = shapely.get_coordinates(on_roads) + random.normal(0, 2e-4, (20_000, 2))
    indexing = seconds(network.locate, *points[0])
    peer, probes = shapely.STRtree(lines), shapely.points(points)
    locating = race(
        {
            "fsp": lambda: network.locate(*points.T, threads=1),
            "peer": lambda: peer.query_nearest(probes, all_matches=False),
        },
        [()],
    )
    # The same trips, so that only the kind of their ends differs.
    places = list(network.locate(*points[:600].T))
    nodes = network.tails[[place.link for place in places]].tolist()
    # A grid has wide separators, and a full index of this one would take gigabytes.
    count, slots = (300, 64) if len(lines) < 10**5 else (40, 1)
    prepared = fsp.prepare(network, slots=slots)

    def ratio(job) -> str:
        taken = race({"places": lambda: job(places), "nodes": lambda: job(nodes)}, [()])
        return f"{taken['places'] / taken['nodes']:.2f}"

    def routes(on: fsp.Network, stops: list) -> None:
        for origin, destination in zip(stops[:count], stops[-count:], strict=True):
            try:
                _ = fsp.route(on, origin, destination, EIGHT).links
            except fsp.NoRouteError:
                continue

    ratios = [
        ratio(lambda stops: routes(network, stops)),
        ratio(lambda stops: routes(prepared, stops)),
        ratio(lambda stops: fsp.matrix(network, stops[:count], stops, EIGHT, threads=1)),
    ]
    ends = [
        np.searchsorted(network.nodes, ids).astype(np.int32)
        for ids in (network.tails, network.heads)
    ]
    static = csr_array((network.lengths, ends), (len(network.nodes),) * 2)
    durations = np.diagonal(fsp.matrix(network, places[:40], places[-40:], EIGHT))
    trips = [
        (points[[i, 560 + i]], ends[0][places[i].link])
        for i in np.flatnonzero(np.isfinite(durations))[:15]
    ]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        network.save(path := Path(folder, "network.fsp"))

        def cold(pair, _) -> None:
            loaded = fsp.load(path)
            fsp.route(loaded, *(loaded.locate(*point) for point in pair), EIGHT)

        start = race(
            {
                "T": lambda _, node: dijkstra(static, indices=node, return_predecessors=True),
                "cold": cold,
            },
            trips,
        )
    return [
        name,
        f"{locating['fsp'] / len(points) * 1e6:.1f} µs",
        f"{locating['fsp'] / locating['peer']:.2f}",
        f"{indexing * 1e3:.0f} ms",
        *ratios,
        f"{start['cold'] / start['T']:.2f} T",
    ]


def main() -> None:
    header = [
        "Network",
        "Locating a point",
        "Over shapely",
        "Indexing",
        "Route",
        "Prepared route",
        "Matrix",
        "Load and one trip",
    ]
    with warnings.catch_warnings(action="ignore"):
        print_table(
            "Places; queries are over those between nodes",
            header,
            (_row(*one) for one in networks()),
        )
