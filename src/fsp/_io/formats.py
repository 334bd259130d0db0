"""Telling a network's format, and reading it together with its speeds."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fsp._io.base import files
from fsp._io.base.containers import container_of, is_geodatabase
from fsp._io.base.options import (
    CALENDAR,
    LINKS,
    PARTS,
    SPEEDS,
    Options,
    checked,
    one_of,
    require_known,
)
from fsp._io.base.report import some
from fsp._io.base.xml import root_name
from fsp._io.networks import dimacs, gmns, graphs, matsim, plausibility, sumo, tntp
from fsp._io.networks.draft import Draft, amended
from fsp._io.networks.links import Declared
from fsp._io.networks.osm import roads
from fsp._io.networks.osm.edges import reader_for
from fsp._io.networks.osm.extract import is_pbf
from fsp._io.speed_sources import read_scenarios, read_speeds
from fsp._io.speeds.headings import interval_columns
from fsp._io.speeds.stamps import is_time
from fsp._io.speeds.zones import A_MONDAY
from fsp._io.tables.sources import open_table
from fsp._model.network import Network, load
from fsp._model.provenance import speed_note_sections
from fsp._model.random_speeds import Scenarios
from fsp._model.speeds import Speeds, arrays_of
from fsp._support.errors import InputError
from fsp._support.messages import shown


class Format(NamedTuple):
    title: str
    options: Collection[str]
    read: Callable[[Any, Options], Draft | Network]


def _read_table(source: Any, options: Options) -> Draft:
    table = open_table(source, options, "links")
    wide = None if options.speeds_follow else interval_columns(table, [])
    has_readings = wide is not None and all(map(is_time, wide.labels))
    table.options.speeds_follow |= has_readings
    draft = reader_for(table, None, Declared()).read()
    draft.own_readings = table if has_readings else None
    return draft


FORMATS = {
    "table": Format(
        "a table of links",
        (*LINKS, *PARTS, "join_tolerance", "centroids", "road_speeds", "signal_delay"),
        _read_table,
    ),
    "gmns": Format("GMNS", gmns.OPTIONS, gmns.read_gmns),
    "tntp": Format("TNTP", tntp.OPTIONS, tntp.read_tntp),
    "osm": Format("OpenStreetMap", roads.OPTIONS, roads.read_osm),
    "matsim": Format("MATSim", matsim.OPTIONS, matsim.read_matsim),
    "sumo": Format("SUMO", sumo.OPTIONS, sumo.read_sumo),
    "fsp": Format("a saved network", (), lambda path, _: load(path)),
    "dimacs": Format("DIMACS", dimacs.OPTIONS, dimacs.read_dimacs),
    "graphml": Format("GraphML", (*graphs.OPTIONS, "encoding"), graphs.read_graphml),
}
NETWORKX = Format("a NetworkX graph", graphs.OPTIONS, graphs.read_networkx)
_XML_ROOTS = {"osm": "osm", "network": "matsim", "net": "sumo", "graphml": "graphml"}
_NETWORK_NAME = re.compile(
    r".*(_net\.(tntp|txt)|\.pbf|\.osm|\.osm\.xml|\.net\.xml|network\.xml|\.graphml|\.gr|\.fsp)"
)
_MAP_SUFFIXES = (".shp", ".gpkg", ".fgb", ".geojson", ".geoparquet")


def _format_of_file(path: Path) -> str:
    if container_of(path) != "text":
        return "gmns" if _is_gmns_table(path) else "table"
    start, name = files.first_bytes(path), files.plain_name(path)
    if start.startswith(b"\x89FSP"):
        return "fsp"
    if is_pbf(start) or name.endswith(".pbf"):
        return "osm"
    if name.endswith(".tntp") or re.search(
        r"(?i)<(number of \w+|end of metadata)>", files.first_text(path)
    ):
        return "tntp"
    if name.endswith(".gr") or dimacs.PROBLEM_LINE.match(files.first_text(path)):
        return "dimacs"
    if root := root_name(path):
        if root not in _XML_ROOTS:
            raise InputError(
                f"{path} is XML with the root <{root}>, but a network's is one of "
                f"{', '.join(f'<{known}>' for known in _XML_ROOTS)}; speeds go in speeds="
            )
        return _XML_ROOTS[root]
    if name.endswith((".xml", ".osm", ".graphml")):
        raise InputError(f"{path} is {'not XML' if start else 'empty'}")
    return "gmns" if _is_gmns_table(path) else "table"


def _is_gmns_table(path: Path) -> bool:
    is_named = re.fullmatch(r"link\.(csv|tsv|txt|parquet|feather|arrow)", files.plain_name(path))
    return bool(is_named and gmns.table_file(path.parent, "node"))


def locate(source: Any, wanted: object) -> tuple[Path, Format]:
    """The file or the GMNS folder that holds the network, and its format."""
    if not files.is_path(source):
        raise InputError(
            f"path must name a file or a folder, got {shown(source)}; fsp.from_table takes data "
            "frames, and fsp.from_networkx graphs"
        )
    path = files.existing(source)
    name = None if wanted is None else one_of(FORMATS, "format", wanted)
    if path.is_dir() and (name == "gmns" or (name is None and gmns.link_file(path))):
        return path, FORMATS["gmns"]
    if path.is_dir() and not is_geodatabase(path):
        found = [
            file for file in files.files_in(path) if _NETWORK_NAME.fullmatch(files.plain_name(file))
        ] or [file for file in files.files_in(path) if file.suffix.lower() in _MAP_SUFFIXES]
        if len(found) != 1:
            has = (
                f"several networks ({some(file.name for file in found)})"
                if found
                else "no link.csv"
            )
            raise InputError(f"the folder {path} has {has}; name the network's file")
        path = found[0]
    return path, FORMATS[name or _format_of_file(path)]


def _split_options(
    given: dict[str, Any], kind: Format, has_speeds: bool
) -> tuple[Options, Options]:
    """The network's options, and those of its speeds."""
    own = (*kind.options, *CALENDAR)
    subject = kind.title if has_speeds else f"{kind.title} without speeds="
    extra = (*SPEEDS, "speed_options") if has_speeds else ()
    require_known(given, (*own, *extra), subject)
    apart = given.get("speed_options") or {}
    if not isinstance(apart, Mapping):
        raise InputError(f"speed_options must be a dict, got {shown(apart)}")
    first = checked({name: given[name] for name in given if name in own}, own, subject)
    second = checked(
        {name: given[name] for name in given if name in SPEEDS} | dict(apart),
        SPEEDS,
        "speed_options",
    )
    first.speeds_follow, second.speeds_follow = has_speeds, True
    second.given = {
        name: value for name, value in second.given.items() if name in apart or name not in own
    }
    if has_speeds:
        first.shared = second.shared = {"columns", "speed_unit", "time_unit", *PARTS} & set(
            own
        ) - set(apart)
    second.used = first.used
    if "columns" not in apart:
        second.columns_found = first.columns_found
    return first, second


def _epoch(epoch: dt.datetime | None, zone: dt.tzinfo | None) -> dt.datetime | None:
    if epoch is None or zone is None:
        return epoch
    return epoch.astimezone(zone) if epoch.tzinfo else epoch.replace(tzinfo=zone)


def read_network(source: Any, kind: Format, speeds: Any, given: dict[str, Any]) -> Network:
    options, speed_options = _split_options(given, kind, speeds is not None)
    with speed_options, options:
        return _network(source, kind, speeds, options, speed_options)


def read_with_scenarios(
    source: Any, kind: Format, days: Any, given: dict[str, Any]
) -> tuple[Network, Scenarios]:
    options, speed_options = _split_options(given, kind, True)
    with speed_options, options:
        network = _network(source, kind, None, options, speed_options)
        return network, read_scenarios(days, network, speed_options)


def _network(
    source: Any, kind: Format, speeds: Any, options: Options, speed_options: Options
) -> Network:
    found, epoch = kind.read(source, options), _epoch(options.epoch, options.timezone)
    speed_options.taken = options.used.intersection(options.shared)
    link_rows = None
    if isinstance(found, Network):
        network = amended(found, {}, epoch or _epoch(found.epoch, options.timezone))
    else:
        plausibility.check(found, options, kind.options)
        network = found.network(options.report.lines, epoch)
        if found.own_readings is not None:
            speeds, link_rows = found.own_readings, found.rows
            speeds.options = speed_options.for_table("speeds")
    notes, epoch = {}, network.epoch
    if speeds is not None and not isinstance(speeds, Speeds):
        speeds, epoch = read_speeds(speeds, network, speed_options, link_rows)
        notes = speed_note_sections(speed_options.report.lines)
    network = network if speeds is None else network.with_speeds(speeds)
    if options.timezone is not None and epoch is None:
        own = arrays_of(network.speeds)
        if own.period is None and (len(own.fences) > 1 or len(own.own.fences)):
            raise InputError("these speeds do not repeat, so timezone= needs an epoch= too")
        epoch = A_MONDAY.replace(tzinfo=options.timezone)
    return amended(network, notes, epoch)
