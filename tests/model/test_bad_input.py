"""Bad input raises InputError, and the message names the culprit."""

import contextlib
import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fsp

NAN, INF = math.nan, math.inf
NETWORK = {
    "tails": ["a", "b"],
    "heads": ["b", "c"],
    "lengths": [1, 2],
    "speeds": [1, 1],
    "link_ids": ["ab", "bc"],
}
SPEEDS = {"values": [[1, 2], [3, 4]], "fences": [0, 10]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lengths": [1, -1]}, "length of link 'bc' is -1"),
        ({"lengths": [INF, 1]}, "length of link 'ab' is inf"),
        ({"lengths": [1]}, "lengths has 1 entries, but there are 2 links"),
        ({"lengths": ["1", "2"]}, "lengths must hold numbers, got '1'"),
        ({"lengths": [1j, 2]}, "lengths must hold numbers"),
        ({"lengths": np.ma.array([1, 2], mask=[0, 1])}, "lengths has masked values"),
        ({"speeds": [-1, 1]}, "speed of link 'ab' is -1"),
        ({"speeds": [1, NAN]}, "speed of link 'bc' is nan"),
        ({"speeds": [[1, 2], [1, 2]]}, r"unless it is a Speeds, must have shape \(links,\)"),
        ({"speeds": fsp.Speeds([[1]], [0])}, "speeds are for 1 link, but the network has 2"),
        ({"heads": ["b"]}, "heads has 1 entries"),
        ({"heads": [1, 2]}, "mix text and numbers, such as 'a' and 1"),
        ({"tails": ["a", 1]}, "tails mixes text and numbers"),
        ({"tails": ["a", None]}, r"tails\[1\] is None"),
        ({"tails": [0, 1.5], "heads": [1, 2]}, r"tails\[1\] is 1.5"),
        ({"tails": np.array([0, 2**63], "u8"), "heads": [1, 2]}, "9223372036854775808"),
        ({"tails": "ab"}, "tails must be a sequence"),
        ({"link_ids": [4, 4]}, "link id 4 is given more than once"),
        ({"nodes": ["a", "b"]}, "unknown node 'c' in heads, but not in nodes"),
        ({"nodes": ["a", "b", "c", "a"]}, "node id 'a' is given more than once"),
        ({"no_through": ["x"]}, "unknown node 'x' in no_through"),
        ({"coords": [[0, 0]]}, "coords has 1 entries, but there are 3 nodes"),
        ({"turns": {("ab", "x"): 1}}, "unknown link 'x' in the turn"),
        ({"turns": {("bc", "ab"): 1}}, "link 'ab' does not start where link 'bc' ends"),
        ({"turns": {("ab", "bc"): -1}}, r"turn \('ab', 'bc'\) must not be negative, got -1"),
        ({"turns": {("ab", "bc"): NAN}}, "must be a number, got nan"),
        ({"turns": {"ab": 1}}, "two or more link ids"),
        ({"units": "km"}, "units must be an fsp.Units"),
        ({"epoch": "soon"}, "epoch must be a datetime"),
    ],
)
def test_bad_network(change, message):
    with pytest.raises(fsp.InputError, match=message):
        fsp.Network(**NETWORK | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [[1, 2], [3, -4]]}, "speed of link 1 in interval 1 is -4"),
        ({"values": [[1, 2], [NAN, 4]], "profiles": [0, 0, 1]}, r"row 1 \(link 2\).* is nan"),
        ({"values": [1, 2]}, r"shape \(links, intervals\), got \(2,\)"),
        ({"values": [[1, 2], [3]]}, "its rows differ"),
        ({"fences": [0, 1, 2]}, "2 intervals, but there are 3 fences"),
        ({"fences": [10, 0]}, "fence 1 is 0, after 10"),
        ({"fences": [5, 5]}, "fence 1 is 5, after 5"),
        ({"fences": [0, INF]}, "fence 1 is inf"),
        ({"fences": []}, "fences is empty"),
        ({"period": 10}, "does not fit in a period of 10"),
        ({"period": 0}, "period must be positive"),
        ({"profiles": [0, 2]}, "link 1 row 2, but values has 2 rows"),
        ({"profiles": [-1]}, "link 0 row -1"),
        ({"scales": [1, -2]}, "scale of link 1 is -2"),
        ({"scales": [1]}, "scales has 1 entries"),
        ({"interpolation": "cubic"}, "got 'cubic'"),
    ],
)
def test_bad_speeds(change, message):
    with pytest.raises(fsp.InputError, match=message):
        fsp.Speeds(**SPEEDS | change)


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        (([1, 0], [1, 1]), "fences of link 1 must be sorted"),
        (([0, 1], [1, -1]), "speed of link 1 in interval 1 is -1"),
        (([0, 1], [1]), "values of link 1 has 1 entries"),
        (7, "link 1 needs a pair"),
    ],
)
def test_bad_own_fences(pair, message):
    with pytest.raises(fsp.InputError, match=message):
        fsp.Speeds.per_link([([0], [1]), pair])


@pytest.mark.parametrize("kind", ["length", "speed", "time"])
def test_unknown_unit(kind):
    with pytest.raises(fsp.InputError, match=f"unknown {kind} unit 'furlong'"):
        fsp.Units(**{kind: "furlong"})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: fsp.route(n, "x", "c", depart=0), "unknown node 'x' in origin"),
        (lambda n: fsp.route(n, "a", 3, depart=0), "node 3 in destination.*text, such as 'a'"),
        (lambda n: fsp.route(n, "a", "c", depart=0, via=["x"]), "'x' in via"),
        (lambda n: fsp.route(n, "a", "c", depart=0, via="b"), "via must be a sequence"),
        (lambda n: fsp.route(n, "a", "c"), "neither"),
        (lambda n: fsp.route(n, "a", "c", depart=0, arrive_by=9), "not both"),
        (lambda n: fsp.route(n, "a", "c", depart=NAN), "depart must be a finite time"),
        (lambda n: fsp.route(n, "a", "c", arrive_by=INF), "arrive_by must be a finite time"),
        (lambda n: fsp.route(n, "a", "c", depart="08:75"), "depart is '08:75'"),
        (lambda n: fsp.route("a.csv", "a", "c", depart=0), "must be an fsp.Network"),
        (lambda n: fsp.tree(n, "a", depart=0, limit=-1), "limit must not be negative"),
        (lambda n: fsp.tree(n, "a", depart=0)["x"], "unknown node 'x'"),
        (lambda n: fsp.drive(n, ["bc", "ab"], depart=0), "'bc' ends at node 'c'.*'ab'"),
        (lambda n: fsp.drive(n, [], depart=0), "links is empty"),
        (lambda n: fsp.matrix(n, ["a", "x"], ["c"], depart=0), "'x' in origins"),
        (lambda n: fsp.matrix(n, ["a"], ["c"], depart=[0, NAN]), "depart must be a finite"),
        (lambda n: fsp.matrix(n, ["a"], ["c"], depart=0, threads=0), "threads must be"),
        (lambda n: fsp.matrix(n, ["a"], ["c"], depart=0, progress=True), "progress must be"),
        (lambda n: fsp.matrix(n, ["a"], ["c"], depart=0, executor=2), "executor must be"),
        (lambda n: fsp.routes(n, ["a"], ["b", "c"], depart=0), "destinations has 2 entries"),
        (lambda n: fsp.routes(n, ["a"], ["b"], depart=[0, 1]), "depart has 2 entries"),
        (lambda n: n.update(["x"], speed=0), "unknown link 'x'"),
        (lambda n: n.update(["ab"]), "one of speed and factor; neither"),
        (lambda n: n.update(["ab"], speed=1, factor=1), "both"),
        (lambda n: n.update(["ab"], factor=-1), "factor must not be negative"),
        (lambda n: n.update(["ab", "bc"], speed=[1, NAN]), "speed of link 'bc' is nan"),
        (lambda n: n.update(["ab"], speed=0, start=5, end=5), "must end after it starts"),
        (lambda n: n.update(["ab"], speed=0, start="2025-01-01T08:00"), "has no epoch"),
    ],
)
def test_bad_query(call, message):
    with pytest.raises(fsp.InputError, match=message):
        call(fsp.Network(**NETWORK))


def test_the_errors_share_a_base():
    assert issubclass(fsp.InputError, ValueError)
    assert issubclass(fsp.InputError, fsp.Error)
    assert issubclass(fsp.NoRouteError, fsp.Error)


atoms = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.binary()
anything = st.recursive(
    atoms | st.sampled_from(["a", "b", "ab", 10**400, np.array(1), np.ones((2, 2)), object()]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(atoms, inner, max_size=2),
    max_leaves=5,
)
CALLS = [
    (fsp.Speeds, SPEEDS | dict.fromkeys(["profiles", "scales", "period"])),
    (fsp.Speeds.per_link, {"links": [([0], [1])], "period": None}),
    (fsp.Network, NETWORK | dict.fromkeys(["nodes", "coords", "no_through", "turns", "epoch"])),
    (fsp.Network(**NETWORK).update, {"links": ["ab"], "speed": 1, "start": 0, "end": 1}),
    (fsp.route, {"origin": "a", "destination": "c", "depart": 0, "via": ()}),
    (fsp.tree, {"node": "a", "arrive_by": 0, "limit": None}),
    (fsp.trees, {"node": "a", "depart": [0, 1, 2], "limit": None, "threads": 1}),
    (fsp.drive, {"links": ["ab"], "depart": 0}),
    (fsp.matrix, {"origins": ["a"], "destinations": ["c"], "depart": 0}),
    (fsp.routes, {"origins": ["a"], "destinations": ["c"], "depart": 0, "via": None}),
]


@pytest.mark.parametrize(("call", "arguments"), CALLS)
@given(data=st.data())
def test_any_value_for_any_argument_works_or_raises_an_fsp_error(call, arguments, data):
    if call.__name__ in fsp.__all__ and call.__name__.islower():
        arguments = {"network": fsp.Network(**NETWORK)} | arguments
    change = {data.draw(st.sampled_from(sorted(arguments))): data.draw(anything)}
    with contextlib.suppress(fsp.Error), warnings.catch_warnings():
        warnings.simplefilter("ignore", fsp.DataWarning)
        assert repr(call(**arguments | change))
