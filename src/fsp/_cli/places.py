"""From words on the command line to nodes and links."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from fsp._cli.inputs import number
from fsp._model.ids import Id, Ids
from fsp._model.network import Network, parts_of
from fsp._support.errors import InputError
from fsp._support.messages import shown


class Places(NamedTuple):
    labels: list[Id]  # as the user knows them
    nodes: list[Id]


def known_id(ids: Ids, text: str) -> Id | None:
    key: Id = int(text) if not ids.are_text and re.fullmatch(r"\s*-?\d{1,19}\s*", text) else text
    return key if ids.find(key) >= 0 else None


def require_id(ids: Ids, text: str, role: str) -> Id:
    if (key := known_id(ids, text)) is not None:
        return key
    raise InputError(f"unknown {ids.kind} {shown(text)} in {role}{_suggestion(ids, text)}")


def _suggestion(ids: Ids, text: str) -> str:
    by_spelling = {str(key).casefold(): key for key in ids.array.tolist()}
    if close := difflib.get_close_matches(text.casefold(), by_spelling, 1):
        return f"; did you mean {shown(by_spelling[close[0]])}?"
    if not ids.count:
        return "; the network has none"
    if ids.are_text:
        return f"; its ids are like {shown(ids[0])}"
    return f"; its ids run from {ids.array.min()} to {ids.array.max()}"


def place(network: Network, text: str, role: str) -> Id:
    """A node's id as it is written, or else the node nearest to ``lon,lat``."""
    nodes = parts_of(network).topology.nodes
    if known_id(nodes, text) is None:
        lon, _, lat = text.partition(",")
        if (x := number(lon)) is not None and (y := number(lat)) is not None:
            return network.nearest(x, y)
    return require_id(nodes, text, role)


def places(network: Network, words: Iterable[str], flag: str) -> Places:
    found = Places([], [])
    for word in words:
        labels, nodes = _places_in(network, word, flag)
        found.labels.extend(labels)
        found.nodes.extend(nodes)
    if len(set(map(type, found.labels))) > 1:
        found.labels[:] = map(str, found.labels)
    return found


def _places_in(network: Network, word: str, flag: str) -> Places:
    ids, parts = parts_of(network).topology.nodes, [part.strip() for part in word.split(",")]
    if (node := known_id(ids, word)) is not None:
        return Places([node], [node])
    if word in ("all", "zones"):
        nodes = (network.nodes if word == "all" else network.no_through).tolist()
        if not nodes:
            raise InputError(
                f"{flag} is {word!r}, but the network has none, as no node is marked as a "
                "centroid; list their node ids, or name a file of them"
            )
    elif Path(word).exists() or re.search(r"\.(csv|tsv|txt|parquet|geojson|gz)$", word):
        return _read_places(network, word)
    elif _is_point(parts) and any(known_id(ids, part) is None for part in parts):
        return Places([word], [place(network, word, flag)])
    else:
        nodes = [require_id(ids, part, flag) for part in parts]
    return Places(nodes, nodes)


def _is_point(parts: list[str]) -> bool:
    """Without a decimal point, a mistyped pair of ids would pass for a point."""
    return len(parts) == 2 and None not in map(number, parts) and "." in "".join(parts)


def _read_places(network: Network, path: str) -> Places:
    from fsp._io.base.options import Options
    from fsp._io.places import read_places
    from fsp._io.tables import cells

    with Options() as options:
        labels, points = read_places(path, options)
    if points is None:
        ids = parts_of(network).topology.nodes
        if not ids.are_text:
            labels = cells.without_zero_fraction(cells.texts(labels)).to_pylist()
        nodes = [require_id(ids, label, path) for label in labels]
        return Places(nodes, nodes)
    return Places(list(labels), network.nearest(list(points[:, 0]), list(points[:, 1])).tolist())
