"""Telling how a table is stored, and what to do with a file that is known but not read."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal, TypeAlias

from fsp._io.base import files
from fsp._support.errors import InputError

Container: TypeAlias = Literal["text", "parquet", "arrow", "workbook", "gis", "geojson"]

_SHAPEFILE_PARTS = (".shx", ".prj", ".cpg")
_BY_GEOPANDAS = "pass geopandas.read_file(path) to fsp.from_table, or save it as a GeoPackage"
_XML = rb"(?s)(\xef\xbb\xbf)?(?>\s+|<\?.*?\?>|<!--.*?-->)*+<"  # up to the name of the root
# By how a file starts: what it is, and the way to get at it.
_UNREAD = {
    rb"SQLite format 3\0": (
        "an SQLite database",
        "load its table as in pandas.read_sql('SELECT * FROM links', sqlite3.connect(path)), or "
        "SpatiaLite's lines with geopandas.read_file(path, layer='links'), and pass that frame; "
        "links go to fsp.from_table",
    ),
    rb"(?s).{8}DUCK": ("a DuckDB database", "copy its table to a Parquet file"),
    rb"(?s).{4}Standard (Jet|ACE) DB": ("an Access database", "export its table as CSV"),
    rb"\x89HDF": (
        "an HDF5 file",
        "load it as a data frame, as pandas.read_hdf does, and pass that",
    ),
    rb"\x80[\x02-\x05]": ("a Python pickle", "load it, and pass the frame or the graph in it"),
    rb"%PDF-": ("a PDF document", "get the table in it as CSV"),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", "unpack it first"),
    rb"PK\x03\x04": ("a workbook or an archive that is packed once more", "unpack it first"),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7-Zip or RAR archive", "unpack it first"),
    rb"(?s).{257}ustar(\0|  \0)": ("a tar archive", "unpack it first"),
    rb"\xff\xe0\x04o5m2": ("an o5m map", "convert it to PBF, as osmium cat does"),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file with git lfs pull"),
    rb"(\xef\xbb\xbf)?\$VISION": (
        "a Visum network",
        "export its links as a shapefile or a list, and read that",
    ),
    _XML + rb"(kml|gpx)\b": ("KML or GPX", _BY_GEOPANDAS),
    _XML + rb"(\w+:)?FeatureCollection\b": ("GML", _BY_GEOPANDAS),
    rb"!table\s+!version|Version \d+\s+Charset": ("a MapInfo layer", _BY_GEOPANDAS),
    rb"\s*0\s+SECTION\s|999\s.*\s+0\s+SECTION\s": ("a DXF drawing", _BY_GEOPANDAS),
    _XML + rb"edges\b": (
        "a plain list of SUMO's edges",
        "make a network of it with netconvert --edge-files and --node-files",
    ),
    _XML + rb"OpenDRIVE\b": (
        "an OpenDRIVE map",
        "make a SUMO network of it with netconvert --opendrive-files",
    ),
    rb'(?s)\s*\{.{0,500}"elements"\s*:\s*\[\s*\{\s*"type"\s*:\s*"(node|way)"': (
        "Overpass JSON",
        "run the query with [out:xml], and read that",
    ),
    rb'(?s)\s*\{.{0,200}"type"\s*:\s*"Topology"': ("TopoJSON", _BY_GEOPANDAS),
    rb'(?s)\s*\{.{0,2000}"geometryType"\s*:\s*"esri': ("Esri JSON", _BY_GEOPANDAS),
}


def container_of(path: Path) -> Container:
    if path.is_dir():
        return "gis"
    members = [name.lower() for name in files.zip_members(path)]
    if any(name.startswith("xl/") or name == "content.xml" for name in members):
        return "workbook"
    if any(name.endswith((".shp", ".gdbtable")) for name in members):
        return "gis"
    start = files.first_bytes(path)
    if start.startswith((b"PAR1", b"ARROW1")):
        return "parquet" if start.startswith(b"PAR1") else "arrow"
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    is_geopackage = start.startswith(b"SQLite format 3\0") and start[68:70] == b"GP"
    if is_geopackage or start.startswith((b"fgb\x03", b"\0\0\x27\x0a")):
        return "gis"
    if path.suffix.lower() == ".dbf":
        return "gis"
    if path.suffix.lower() in (".shp", ".gpkg", ".fgb"):
        problem = "damaged, or not what its name says" if start else "empty"
        raise InputError(f"{path} is {problem}")
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        raise InputError(f"{path} is one part of a shapefile; name the .shp file")
    for pattern, (name, advice) in _UNREAD.items():
        if re.match(pattern, start):
            raise InputError(f"{path} is {name}, which fsp does not read; {advice}")
    is_json = re.match(r'[\s\ufeff\x1e]*(\[\s*)?\{\s*"', files.first_text(path))
    return "geojson" if is_json or files.plain_name(path).endswith("json") else "text"


def is_geodatabase(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() == ".gdb"
