"""Checks of the readers against SUMO's duarouter and OSRM, on the same files.

Needs FSP_DATA and the extra [peers]. OSRM's wheels need Python 3.12 or later.
"""

from __future__ import annotations

import gzip
import importlib.util
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import osmium
from harness import print_table

import fsp

PAIRS = 1000
INTERVAL = 300  # longer than any link takes, so that none crosses two fences


def package_folder(name: str) -> Path | None:
    spec = importlib.util.find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def write_meandata(path: Path, network: fsp.Network, random: np.random.Generator) -> None:
    free = network.lengths / [network.speed(link, 0) / 3.6 for link in network.links]
    with path.open("w") as file:
        file.write("<meandata>\n")
        for start in range(0, 24 * INTERVAL, INTERVAL):
            times = np.minimum(free * random.uniform(1, 4, len(free)), INTERVAL)
            file.write(f'<interval id="a" begin="{start}" end="{start + INTERVAL}">\n')
            for link, time in zip(network.links, times, strict=True):
                file.write(f'<edge id="{link}" traveltime="{time}"/>\n')
            file.write("</interval>\n")
        file.write("</meandata>\n")


def node_pairs(network: fsp.Network) -> list[tuple[Any, Any]]:
    nodes = np.setdiff1d(np.union1d(network.tails, network.heads), network.no_through)
    random = np.random.default_rng(1)
    return [tuple(random.choice(nodes, 2, replace=False).tolist()) for _ in range(PAIRS)]


def fastest(network: fsp.Network, origin: Any, destination: Any, depart: float) -> fsp.Route | None:
    try:
        return fsp.route(network, origin, destination, depart=depart)
    except fsp.NoRouteError:
        return None


def with_turns_for_cars_only(path: Path, target: Path) -> Path:
    """duarouter times a turn along its first connection, even one that is closed to cars."""
    with gzip.open(path) as file:
        tree = ElementTree.parse(file)
    net = tree.getroot()
    lanes = net.iter("lane")
    closed = {lane.get("id") for lane in lanes if "passenger" not in lane.get("allow", "passenger")}
    net[:] = [element for element in net if element.get("via") not in closed]
    tree.write(target)
    return target


def sumo_rows(data: Path, folder: Path, sumo: Path) -> Iterator[tuple[object, ...]]:
    for path in sorted(data.glob("sumo/*/*.net.xml.gz")):
        name = path.parent.name.title()
        agreed, routes, equal, gap = beside_duarouter(path, folder, sumo)
        yield name, agreed, routes, equal, gap
        if equal < routes:
            copy = with_turns_for_cars_only(path, folder / "cars.net.xml")
            yield f"{name}, turns for cars only", *beside_duarouter(copy, folder, sumo)


def beside_duarouter(path: Path, folder: Path, sumo: Path) -> tuple[int, int, int, str]:
    """Random travel times for each edge and interval, and trips between random junctions."""
    write_meandata(folder / "weights.xml", fsp.read(path), np.random.default_rng(0))
    network = fsp.read(path, folder / "weights.xml")
    trips = [(*pair, 3 * i) for i, pair in enumerate(node_pairs(network))]
    lines = "".join(
        f'<trip id="{i}" depart="{depart}" fromJunction="{origin}" toJunction="{destination}"/>'
        for i, (origin, destination, depart) in enumerate(trips)
    )
    vehicle = '<vType id="DEFAULT_VEHTYPE" speedDev="0"/>'
    (folder / "trips.xml").write_text(f"<routes>{vehicle}{lines}</routes>")
    run(
        sumo / "bin/duarouter", "-n", path, "-r", folder / "trips.xml", "-o", folder / "out.xml",
        "-w", folder / "weights.xml", "--weights.interpolate", "--weights.minor-penalty", 0,
        "--weights.turnaround-penalty", 0, "--junction-taz",
        "--write-costs", "--precision", 6, "--ignore-errors",
        "--xml-validation", "never",
    )  # fmt: skip
    cars = ElementTree.parse(folder / "out.xml").iter("vehicle")
    costs = {int(car.get("id")): float(car.find("route").get("cost")) for car in cars}
    routes = [fastest(network, *trip) for trip in trips]
    agreed = sum((route is not None) == (i in costs) for i, route in enumerate(routes))
    gaps = np.array([routes[i].duration - cost for i, cost in costs.items() if routes[i]])
    equal = np.count_nonzero(abs(gaps) < 1e-5)
    return agreed, len(gaps), equal, f"{abs(gaps).max():.1g} s"


def osrm_engine(path: Path, folder: Path, package: Path) -> Any:
    """OSRM's own profile for cars, set to find the shortest route."""
    import osrm

    profiles = package / "share/profiles"
    (folder / "shortest.lua").write_text(
        f"package.path = [[{profiles}/?.lua;]] .. package.path\n"
        f"local car = dofile([[{profiles}/car.lua]])\n"
        "local usual = car.setup\n"
        "car.setup = function()\n"
        "  local profile = usual()\n"
        "  profile.properties.weight_name = 'distance'\n"
        "  return profile\n"
        "end\n"
        "return car\n"
    )
    copy = shutil.copyfile(path, folder / f"{path.parent.name}.osm.pbf")
    run(package / "bin/osrm-extract", "-t", 1, "-p", folder / "shortest.lua", copy)
    run(package / "bin/osrm-contract", "-t", 1, base := folder / f"{path.parent.name}.osrm")
    return osrm.OSRM(storage_config=str(base), use_shared_memory=False)


def osrm_route(engine: Any, ends: list[tuple[float, float]]) -> tuple[float, list[int]] | None:
    """The length and the nodes. None also where OSRM moved an end to a road it could reach."""
    import osrm

    try:
        answer = engine.Route(
            osrm.RouteParameters(
                coordinates=ends, annotations=["nodes"], snapping="any", radiuses=[1, 1]
            )
        )
    except RuntimeError:
        return None
    if any(point["distance"] > 0.5 for point in answer["waypoints"]):
        return None
    (leg,) = answer["routes"][0]["legs"]
    return leg["distance"], [int(node) for node in leg["annotation"]["nodes"]]


def turns_round(nodes: list[int]) -> bool:
    return any(before == after for before, after in zip(nodes, nodes[2:], strict=False))


class Causes:
    """Why two routes differ, from what the shorter one uses."""

    def __init__(self, path: Path, network: fsp.Network) -> None:
        self._ways: dict[frozenset[int], dict[str, str]] = {}
        self._gates: set[int] = set()
        for item in osmium.FileProcessor(path):
            if item.is_node() and "gate" in item.tags.get("barrier", ""):
                self._gates.add(item.id)
            elif item.is_way() and ("highway" in item.tags or "route" in item.tags):
                steps = itertools.pairwise(node.ref for node in item.nodes)
                self._ways |= {frozenset(step): dict(item.tags) for step in steps}
        sections = network._parts.sections  # the nodes inside links are not public
        self._nodes, self._spans = sections["shape.osm_node"], sections["shape.span"].reshape(-1, 2)

    def _roads(self, nodes: list[int]) -> list[dict[str, str]]:
        return [self._ways.get(frozenset(step), {}) for step in itertools.pairwise(nodes)]

    def of_own(self, route: fsp.Route) -> str:
        nodes = [route.nodes[0]]
        for first, last in self._spans[list(route.links)]:
            step = 1 if first < last else -1
            nodes += self._nodes[np.arange(first + step, last + step, step)].tolist()
        if turns_round(nodes):
            return "fsp turns round at a junction"
        if self._gates.intersection(nodes):
            return "fsp passes a gate, which OSRM penalises"
        if any(road.get("highway") == "road" for road in self._roads(nodes)):
            return "fsp uses `highway=road`"
        return "not traced"

    def of_peer(self, nodes: list[int]) -> str:
        roads = self._roads(nodes)
        if any("private" in road.values() for road in roads):
            return "OSRM uses a private road"
        if any(road.get("route") == "ferry" for road in roads):
            return "OSRM takes a ferry"
        if any(road.get("highway") in ("footway", "pedestrian") for road in roads):
            return "OSRM uses a footway that admits cars"
        if turns_round(nodes):
            return "OSRM turns round in mid-street"
        return "not traced"


def osrm_outcomes(path: Path, folder: Path, package: Path) -> Counter[str]:
    """Shortest routes between random nodes, since the two differ in their guesses at speeds."""
    engine, network = osrm_engine(path, folder, package), fsp.read(path).with_speeds(50)
    places = dict(zip(network.nodes.tolist(), map(tuple, network.coords.tolist()), strict=True))
    causes, outcomes = Causes(path, network), Counter()
    for origin, destination in node_pairs(network):
        own = fastest(network, origin, destination, 0)
        peer = osrm_route(engine, [places[origin], places[destination]])
        if not own and not peer:
            outcome = "Neither finds a route"
        elif own and peer and abs(own.length - peer[0]) < max(1, 0.005 * peer[0]):
            outcome = "Same length, within 0.5% or 1 m"
        elif own and (not peer or own.length < peer[0]):
            outcome = f"{'fsp is shorter' if peer else 'Only fsp connects'}: {causes.of_own(own)}"
        else:
            verdict = "OSRM is shorter" if own else "Only OSRM connects"
            outcome = f"{verdict}: {causes.of_peer(peer[1])}"
        outcomes[outcome] += 1
    return outcomes


def main() -> None:
    data, sumo, osrm = os.environ.get("FSP_DATA"), package_folder("sumo"), package_folder("osrm")
    if not (data and sumo and osrm):
        print(__doc__.splitlines()[-1], "Skipping what is missing.", file=sys.stderr)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("ignore", fsp.DataWarning)
        if data and sumo:
            print_table(
                f"{PAIRS:,} trips beside duarouter",
                (
                    "Network",
                    "Agree on whether a route exists",
                    "Routes",
                    "Same duration",
                    "Largest gap",
                ),
                sumo_rows(Path(data), Path(scratch), sumo),
            )
        if data and osrm:
            monaco, helsinki = (
                osrm_outcomes(next(Path(data, "osm", name).glob("*.pbf")), Path(scratch), osrm)
                for name in ("monaco", "helsinki")
            )
            rows = (
                (name, monaco[name], helsinki[name])
                for name, _ in (monaco + helsinki).most_common()
            )
            print_table(f"{PAIRS:,} pairs beside OSRM", ("Outcome", "Monaco", "Helsinki"), rows)


if __name__ == "__main__":
    main()
