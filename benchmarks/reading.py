"""Reading speeds beside pyarrow, OpenStreetMap beside pyosmium, and lines beside pyogrio.

Times are those of the processor, on one thread. Each measurement of speeds runs in a process of
its own, so that its peak memory is its own.
"""

from __future__ import annotations

import argparse
import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.csv
import pyogrio
import shapely
from harness import print_table

import fsp
from fsp._io.networks.joining import join

SLOTS = 96
LAYOUTS = ("link id, clock time", "node pair, clock time", "text id, timestamp", "wide")
# The classes of road that fsp reads, for the bare pass to see the same objects.
MAJOR = ("motorway", "trunk", "primary", "secondary", "tertiary")
HIGHWAYS = (
    *MAJOR,
    *(f"{name}_link" for name in MAJOR),
    *("unclassified", "residential", "road", "service", "living_street"),
)


def chain(layout: str, rows: int) -> fsp.Network:
    """Dated readings cover ten days, and so a tenth as many links."""
    count = rows // SLOTS // (10 if "timestamp" in layout else 1) + 1
    ids = [f"116+{link:05}" for link in range(count)] if "text" in layout else None
    ends, units = np.arange(count), fsp.Units("m", "km/h", "s")
    return fsp.Network(ends, ends + 1, np.full(count, 500), 50, link_ids=ids, units=units)


def write_speeds(path: Path, layout: str, rows: int) -> None:
    network, random = chain(layout, rows), np.random.default_rng(0)
    count = len(network.links)
    clocks = [f"{slot // 4:02}:{slot % 4 * 15:02}" for slot in range(SLOTS)]
    if layout == "wide":
        columns = {"link_id": network.links}
        columns |= {clock: random.uniform(5, 110, count).round(1) for clock in clocks}
    else:
        # In the order of time, as feeds are, which scatters the writes to a table of links.
        slots, links = np.divmod(np.arange(rows), count)
        if "timestamp" in layout:
            clocks = [f"2024-08-{day:02} {clock}:00" for day in range(1, 11) for clock in clocks]
        keys = {"from": links, "to": links + 1} if "pair" in layout else {}
        columns = keys or {"link_id": pa.array(network.links).take(links)}
        columns["time"] = pa.array(clocks).take(slots)
        columns["speed_kmh"] = random.uniform(5, 110, rows).round(1)
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def resident_bytes(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(reader: str, path: str, layout: str, rows: str) -> None:
    """In the child: print the seconds, the growth of peak memory, and the size of the table."""
    network = chain(layout, int(rows))
    fsp.read_speeds({"link": network.links[:1], "speed_kmh": [1]}, network)  # for the imports
    before, start = resident_bytes("VmRSS"), time.process_time()
    result = pyarrow.csv.read_csv(path) if reader == "pyarrow" else fsp.read_speeds(path, network)
    seconds = time.process_time() - start
    print(seconds, resident_bytes("VmHWM") - before, getattr(result, "nbytes", 0))


def speed_rows(folder: Path, rows: int, rounds: int) -> Iterator[tuple[object, ...]]:
    def best(layout: str, size: int, *readers: str) -> np.ndarray:
        write_speeds(path := folder / "speeds.csv", layout, size)
        command = [sys.executable, __file__, "--measure"]
        runs = [
            [
                subprocess.check_output([*command, reader, path, layout, str(size)]).split()
                for reader in readers
            ]
            for _ in range(rounds)
        ]
        return np.array(runs, np.float64).min(axis=0)

    for layout in LAYOUTS:
        ((tenth, _, _),) = best(layout, rows // 10, "fsp")
        (bare, _, table), (own, memory, _) = best(layout, rows, "pyarrow", "fsp")
        yield (
            layout, f"{bare:.2f} s", f"{own:.2f} s", f"{own / bare:.2f}", f"{table / 1e6:.0f} MB",
            f"{memory / table:.2f}", f"{own / tenth:.1f}",
        )  # fmt: skip


def bare_pass(path: Path) -> int:
    """Every road with its locations, barrier and restriction reaches Python, and is dropped."""
    kinds, filters = osmium.osm, osmium.filter
    objects = (
        osmium.FileProcessor(path)
        .with_locations()
        .with_filter(filters.KeyFilter("barrier").enable_for(kinds.NODE))
        .with_filter(filters.TagFilter(*(("highway", h) for h in HIGHWAYS)).enable_for(kinds.WAY))
        .with_filter(filters.KeyFilter("restriction").enable_for(kinds.RELATION))
    )
    return sum(1 for _ in objects)


def tile(source: Path, target: Path, copies: int) -> None:
    """Copies of a map in one file, each with ids of its own."""
    text = target.with_suffix(".opl")
    with osmium.SimpleWriter(osmium.io.File(str(text), "opl,add_metadata=false")) as writer:
        osmium.apply(source, writer)
    lines = sorted(
        text.read_text().splitlines(keepends=True), key=lambda line: "nwr".index(line[0])
    )
    with text.open("w") as file:
        for kind in "nwr":
            block = "".join(line for line in lines if line[0] == kind)
            pieces = re.split(r"(?m)(?:(?<=^[nwr])|(?<=[NM,][nwr]))(\d+)\b(?!=)", block)
            ids = list(map(int, pieces[1::2]))
            for copy in range(copies):
                pieces[1::2] = [str(number + copy * 10**11) for number in ids]
                file.write("".join(pieces))
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(text, writer)


def street_grid(path: Path, size: int = 60) -> Path:
    with osmium.SimpleWriter(path) as writer:
        for node in range(size * size):
            place = (node % size / 1000, node // size / 1000)
            writer.add_node(osmium.osm.mutable.Node(id=node + 1, location=place))
        grid = np.arange(size * size).reshape(size, size) + 1
        for way, nodes in enumerate([*grid, *grid.T[::5]], 1):
            tags = {"highway": "residential"}
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=nodes.tolist(), tags=tags))
    return path


def processor_times(jobs: list[Callable[[], object]], rounds: int) -> np.ndarray:
    """The best for each job, with the jobs taking turns."""

    def seconds(job: Callable[[], object]) -> float:
        start = time.process_time()
        job()
        return time.process_time() - start

    return np.min([list(map(seconds, jobs)) for _ in range(rounds)], axis=0)


def map_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    maps = sorted(Path(os.environ.get("FSP_DATA", folder)).glob("osm/*/*.pbf"))
    if not maps:
        print("FSP_DATA is not set: only a generated grid is read", file=sys.stderr)
    cases = {path.name.partition(".")[0].partition("-")[0].title(): path for path in maps}
    cases["Generated grid"] = street_grid(folder / "grid.pbf")
    name = max(cases, key=lambda name: len(fsp.read(cases[name]).links))
    for copies in (10, 100):
        cases[f"{name}, {copies} times"] = folder / f"{copies}.pbf"
        tile(cases[name], folder / f"{copies}.pbf", copies)
    for name, path in cases.items():
        links = len(fsp.read(path).links)
        jobs = [partial(bare_pass, path), partial(fsp.read, path)]
        bare, own = processor_times(jobs, 3 if links > 1e6 else 7)
        yield (
            name,
            f"{links:,}",
            f"{bare * 1e3:,.0f} ms",
            f"{own * 1e3:,.0f} ms",
            f"{own / bare:.2f}",
        )


def street_lines(path: Path, count: int) -> Path:
    """A grid in no order. Each line is two blocks long, with a bend in each, and so is cut once."""
    random, side = np.random.default_rng(0), round((count / 4) ** 0.5)
    along, across = np.meshgrid(np.arange(side) * 2.0, np.arange(2.0 * side))
    steps = np.linspace(0, 2, 5)
    points = np.stack([along.reshape(-1, 1) + steps, across.reshape(-1, 1) + steps % 1 / 5], -1)
    lines = shapely.linestrings(random.permutation(np.vstack([points, points[..., ::-1]])) / 1000)
    speeds = random.uniform(20, 80, len(lines))
    pyogrio.raw.write(
        path, shapely.to_wkb(lines), [speeds], ["speed_kmh"], geometry_type="LineString",
        crs="EPSG:4326",
    )  # fmt: skip
    return path


def bare_lines(path: Path) -> np.ndarray:
    return shapely.from_wkb(pyogrio.raw.read(path)[2])


def line_rows(folder: Path, rounds: int) -> Iterator[tuple[object, ...]]:
    jobs, sizes = [], []
    for count in (10_000, 100_000, 1_000_000):
        path = street_lines(folder / f"{count}.gpkg", count)
        points = shapely.get_coordinates(bare_lines(path))
        sizes.append(len(points) // 5)
        joining = partial(join, points, np.full(sizes[-1], 5), True, 1.0)
        jobs += [partial(bare_lines, path), partial(fsp.read, path), joining]
    times = processor_times(jobs, rounds).reshape(len(sizes), -1)
    for row, (size, own) in enumerate(zip(sizes, times, strict=True)):
        growth = [f"{factor:.1f}" if row else "" for factor in own / times[row - 1]]
        cells = zip((f"{1e3 * each:,.0f} ms" for each in own), growth, strict=True)
        yield f"{size:,}", *itertools.chain(*cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=("speeds", "maps", "lines"))
    parser.add_argument("--measure", nargs=4, help=argparse.SUPPRESS)
    arguments = parser.parse_args(None if __name__ == "__main__" else [])
    os.environ["OSMIUM_POOL_THREADS"] = "1"
    pa.set_cpu_count(1)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", fsp.DataWarning)
        if arguments.measure:
            measure(*arguments.measure)
            return
        if arguments.only in (None, "speeds"):
            print_table(
                f"{arguments.rows:,} speeds from CSV",
                (
                    "Layout",
                    "pyarrow",
                    "fsp",
                    "Ratio",
                    "Arrow table",
                    "Peak memory / table",
                    "Time / time of a tenth",
                ),
                speed_rows(Path(folder), arguments.rows, arguments.rounds),
            )
        if arguments.only in (None, "maps"):
            print_table(
                "OpenStreetMap",
                ("Map", "Links", "pyosmium", "fsp", "Ratio"),
                map_rows(Path(folder)),
            )
        if arguments.only in (None, "lines"):
            print_table(
                "Lines with no node ids",
                ("Lines", "pyogrio", "Growth", "fsp.read", "Growth", "Joining alone", "Growth"),
                line_rows(Path(folder), arguments.rounds),
            )


if __name__ == "__main__":
    main()
