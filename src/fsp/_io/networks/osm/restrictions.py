"""Turn restrictions, by node and by way, as banned sequences of links."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from fsp._io.base.report import Report
from fsp._io.networks.draft import Draft
from fsp._io.networks.osm.access import VEHICLES
from fsp._io.networks.osm.conditions import SUFFIX, Remarks, Tags, through_the_week
from fsp._io.networks.osm.extract import Relation
from fsp._io.networks.osm.hours import weekly_hours
from fsp._io.networks.osm.signs import report_remarks
from fsp._model.timetables import Weekly, combined, weekly

Sequence = tuple[int, ...]
_MOST_PATHS = 1000
_OLD_KEYS = {"time", "hour_on", "day_on", "date_on"}


class _Roads:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        assert draft.osm_ways is not None
        assert draft.lines is not None
        self._ways, self._spans = draft.osm_ways, draft.lines.spans
        self._arrivals = np.bincount(draft.heads)
        self._by_way = np.argsort(self._ways, kind="stable")
        self._by_tail = np.argsort(draft.tails, kind="stable")
        self._sorted_ways, self._sorted_tails = self._ways[self._by_way], draft.tails[self._by_tail]

    def of_ways(self, ways: list[int]) -> list[int]:
        known = self._sorted_ways
        spans = (slice(known.searchsorted(way), known.searchsorted(way, "right")) for way in ways)
        return [link for span in spans for link in self._by_way[span].tolist()]

    def after(self, link: int) -> list[int]:
        known, node = self._sorted_tails, self._draft.heads[link]
        return list(
            self._by_tail[known.searchsorted(node) : known.searchsorted(node, "right")].tolist()
        )

    def end(self, link: int) -> int:
        return int(self._draft.nodes[self._draft.heads[link]])

    def way(self, link: int) -> int:
        return int(self._ways[link])

    def turns_back(self, link: int, following: int) -> bool:
        return bool(
            self._spans[link, 0] == self._spans[following, 1]
            and self._spans[link, 1] == self._spans[following, 0]
        )

    def turns_in_mid_street(self, link: int) -> Iterator[Sequence]:
        """The U-turns between this link and the next junction or dead end.

        Only a restriction makes a U-turn pay, so these are all that a route could cheat with.
        """
        for _ in range(_MOST_PATHS):
            following = self.after(link)
            back = [other for other in following if self.turns_back(link, other)]
            if len(following) != 2 or len(back) != 1 or self._arrivals[self._draft.heads[link]] > 2:
                return
            yield link, back[0]
            link = following[following[0] == back[0]]

    def through(self, start: int, vias: list[int]) -> Iterator[Sequence]:
        """The paths from a link that use every one of these ways, in whatever order they join."""
        pending: list[Sequence] = [(start,)]
        for _ in range(_MOST_PATHS):
            if not pending:
                return
            path = pending.pop()
            if {self.way(link) for link in path[1:]} == set(vias):
                yield path
            pending += [
                (*path, link)
                for link in self.after(path[-1])
                if self.way(link) in vias
                and link not in path
                and not self.turns_back(path[-1], link)
            ]


def _value(tags: Tags) -> str:
    """The restriction that holds for cars, or a blank."""
    if not {name.strip() for name in tags.get("except", "").split(";")}.isdisjoint(VEHICLES):
        return ""
    if tags.get("type", "restriction").removesuffix(SUFFIX) not in (
        "restriction",
        *(f"restriction:{v}" for v in VEHICLES),
    ):
        return ""
    keys = (*(f"restriction:{vehicle}" for vehicle in VEHICLES), "restriction")
    value = next((tags[key] for key in keys if key in tags), "")
    return "" if value.endswith("_on_red") or value in ("none", "no") else value


def _old_hours(tags: Tags, remarks: Remarks) -> Weekly:
    """1 within the hours that the old tagging gives. With none that repeat weekly, always."""

    def spans(name: str) -> str:
        starts, ends = (tags.get(f"{name}_{end}", "").split(";") for end in ("on", "off"))
        pairs = itertools.zip_longest(starts, ends, fillvalue="")
        return ",".join("-".join(filter(None, pair)) for pair in pairs)

    hours = re.sub(r"(?<=\d) ?; ?(?=\d)", ",", tags.get("time", "")) or spans("hour")
    text = f"{spans('date')} {spans('day')} {hours}".strip()
    if text and (found := weekly_hours(text)):
        return found.holds
    if text:
        remarks.add(("applied {} at all times, though it names some", text))
    return 1.0


def _values(tags: Tags, remarks: Remarks) -> dict[str, Weekly]:
    """The restrictions that ever hold for cars, each with its penalty through the week."""
    week = [(start, _value(plain)) for start, plain in through_the_week(tags, remarks)]
    values = dict.fromkeys(value for _, value in week if value)
    hours = _old_hours(tags, remarks) if values and not _OLD_KEYS.isdisjoint(tags) else 1.0
    return {
        value: combined(_ban, hours, weekly((start, own == value) for start, own in week))
        for value in values
    }


def _ban(holds: list[float]) -> float:
    return math.inf if all(holds) else 0.0


def _manoeuvres(roads: _Roads, relation: Relation, value: str) -> list[Sequence]:
    """The sequences of links that a relation describes."""

    def members(kind: str, role: str) -> list[int]:
        return [ref for own, ref, own_role in relation.members if (own, own_role) == (kind, role)]

    starts, ends = roads.of_ways(members("w", "from")), members("w", "to")
    if via_ways := members("w", "via"):
        paths = [path for start in starts for path in roads.through(start, via_ways)]
    else:
        paths = [(start,) for start in starts if roads.end(start) in members("n", "via")]
    found = [
        (*path, link) for path in paths for link in roads.after(path[-1]) if roads.way(link) in ends
    ]
    if via_ways or members("w", "from") != ends:
        return found
    # From a way to itself, which was not split at the node: the value tells which is meant.
    return [turn for turn in found if roads.turns_back(*turn) == value.endswith("u_turn")] or found


def _banned(roads: _Roads, manoeuvres: list[Sequence], value: str) -> list[Sequence]:
    if value.startswith("no_"):
        return manoeuvres
    begun = {turn[:size] for turn in manoeuvres for size in range(1, len(turn))}
    onward = ((*path, link) for path in sorted(begun) for link in roads.after(path[-1]))
    return [path for path in onward if path not in begun and path not in manoeuvres]


def banned_turns(draft: Draft, relations: list[Relation], report: Report) -> dict[Sequence, Weekly]:
    if not relations:
        return {}
    roads = _Roads(draft)
    banned: dict[Sequence, Weekly] = {}
    remarks = [Remarks() for _ in relations]
    for relation, own in zip(relations, remarks, strict=True):
        for value, penalty in _values(relation.tags, own).items():
            is_known = value.startswith(("no_", "only_"))
            manoeuvres = _manoeuvres(roads, relation, value) if is_known else []
            if not manoeuvres:
                skipped = "skipped {}, incomplete or not on roads for cars"
                report.count(skipped, 1, "turn restriction")
            for path in _banned(roads, manoeuvres, value) if penalty else ():
                banned[path] = penalty + banned.get(path, 0.0)
    report_remarks(report, ((own, 1) for own in remarks), "turn restriction")
    passed = dict.fromkeys(link for path in banned for link in path[:-1])
    exits = dict.fromkeys(following for link in passed for following in roads.after(link))
    return banned | {turn: math.inf for link in exits for turn in roads.turns_in_mid_street(link)}
