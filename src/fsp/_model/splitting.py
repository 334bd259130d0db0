"""Compiling centroids and turn rules away, by splitting the nodes that have them.

Routes from node i start at vertex i. A split node also has a sink, at which routes end, and one
vertex for each unfinished turn rule that a vehicle can be in when it arrives. Those are the states
of an Aho-Corasick automaton over links, which is what lets rules be long and overlap. The
automaton is deterministic, so each sequence of links is exactly one path of vertices.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fsp._model.ids import Ids
from fsp._support.arrays import MOST_ITEMS, Floats, Positions, as_non_negative
from fsp._support.errors import InputError
from fsp._support.messages import shown

Rules: TypeAlias = dict[tuple[int, ...], float]

CONNECTOR = -1


class Blueprint(NamedTuple):
    """The arguments of `_core.lay_out`, after the number of nodes."""

    vertex_count: int
    tails: Positions
    heads: Positions
    links: Positions | None = None
    delays: Floats | None = None
    sinks: Positions | None = None


def as_rules(turns: Any, links: Ids, tails: Positions, heads: Positions) -> Rules:
    """Check the `turns` argument, and put link positions in place of ids."""
    if not isinstance(turns, Mapping):
        raise InputError(f"turns must map sequences of links to penalties, got {shown(turns)}")
    rules: Rules = {}
    for sequence, penalty in turns.items():
        if not isinstance(sequence, tuple) or len(sequence) < 2:
            raise InputError(f"a turn is a tuple of two or more link ids, got {shown(sequence)}")
        rule = tuple(map(links.find, sequence))
        if min(rule) < 0:
            links.positions(sequence, f"the turn {shown(sequence)}")
        for i in range(1, len(rule)):
            if heads[rule[i - 1]] != tails[rule[i]]:
                raise InputError(
                    f"in the turn {shown(sequence)}, link {shown(sequence[i])} does not start "
                    f"where link {shown(sequence[i - 1])} ends"
                )
        if type(penalty) is not float or not penalty >= 0:
            penalty = as_non_negative(f"the penalty of the turn {shown(sequence)}", penalty)
        if penalty:
            rules[rule] = penalty
    return rules


def split_nodes(
    node_count: int, tails: Positions, heads: Positions, centroids: Positions, rules: Rules
) -> Blueprint:
    """The vertices and arcs on which a plain search obeys the centroids and the rules."""
    if len(centroids) == 0 and not rules:
        return Blueprint(node_count, tails, heads)
    is_centroid = np.zeros(node_count, bool)
    is_centroid[centroids] = True
    into_centroid = is_centroid[heads]
    stops = set(np.flatnonzero(into_centroid).tolist())
    rules = {rule: penalty for rule, penalty in rules.items() if stops.isdisjoint(rule[:-1])}

    prefixes = dict.fromkeys(rule[:size] for rule in rules for size in range(1, len(rule)))
    states = {prefix: node_count + i for i, prefix in enumerate(prefixes)}
    state_nodes = heads[[prefix[-1] for prefix in prefixes]]
    split = np.union1d(centroids, state_nodes)
    first_sink = node_count + len(states)
    sinks = np.arange(node_count, dtype=np.int32)
    sinks[split] = first_sink + np.arange(len(split))

    # Where each link leads when no longer rule is under way.
    plain_heads = np.where(into_centroid, sinks[heads], heads)
    for prefix, vertex in states.items():
        if len(prefix) == 1:
            plain_heads[prefix[0]] = vertex

    first_gate = first_sink + len(split)
    gates: dict[tuple[int, int], int] = {}
    arcs: list[tuple[int, int, int, float]] = []
    for vertex, link, head, penalty in _moves(states, state_nodes, rules, tails, plain_heads):
        if penalty:  # the wait is an arc of its own, so that a link's arc is only ever the link
            gate = gates.setdefault((link, head), first_gate + len(gates))
            arcs.append((vertex, gate, CONNECTOR, penalty))
        else:
            arcs.append((vertex, head, link, 0))
    arcs += [(gate, head, link, 0) for (link, head), gate in gates.items()]
    extra = np.array(arcs, np.float64).reshape(-1, 4).T

    # Arcs into sinks come first, so that they win ties with a loop of no length.
    ends = np.concatenate([split, np.arange(node_count, first_sink)])
    if first_gate + len(gates) + len(ends) + len(tails) + len(arcs) > MOST_ITEMS:
        raise InputError(f"the turn rules need more than {MOST_ITEMS:,} arcs")
    return Blueprint(
        first_gate + len(gates),
        _join(ends, tails, extra[0]),
        _join(sinks[np.concatenate([split, state_nodes])], plain_heads, extra[1]),
        _join(np.full(len(ends), CONNECTOR), np.arange(len(tails)), extra[2]),
        np.concatenate([np.zeros(len(ends) + len(tails)), extra[3]]),
        sinks,
    )


def _join(*parts: Any) -> Positions:
    joined: Positions = np.concatenate(parts, dtype=np.int32, casting="unsafe")
    return joined


def _moves(
    states: dict[tuple[int, ...], int],
    state_nodes: Positions,
    rules: Rules,
    tails: Positions,
    plain_heads: Positions,
) -> Iterator[tuple[int, int, int, float]]:
    """Every allowed (vertex, link, next vertex, penalty) from a state."""
    leaving: dict[int, list[tuple[int, int]]] = {node: [] for node in state_nodes.tolist()}
    links = np.flatnonzero(np.isin(tails, state_nodes))
    for link, tail, head in np.column_stack([links, tails[links], plain_heads[links]]).tolist():
        leaving[tail].append((link, head))
    for (prefix, vertex), node in zip(states.items(), state_nodes.tolist(), strict=True):
        under_way = [prefix[i:] for i in reversed(range(len(prefix))) if prefix[i:] in states]
        for link, plain_head in leaving[node]:
            head, penalty = plain_head, 0.0
            for suffix in under_way:  # shortest first, so the longest match is the next state
                sequence = (*suffix, link)
                penalty += rules.get(sequence, 0)
                head = states.get(sequence, head)
            if penalty < math.inf:
                yield vertex, link, head, penalty
