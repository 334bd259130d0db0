import math
import pickle

import pytest

import fsp

AS_DICT = {
    "pandas": lambda frame: frame.to_dict("list"),
    "polars": lambda frame: frame.to_dict(as_series=False),
    "arrow": lambda table: table.to_pydict(),
}
NETWORK = fsp.Network(["a", "b"], ["b", "c"], [100, 300], 10, link_ids=[7, 8])


@pytest.mark.parametrize("library", AS_DICT)
def test_a_route_has_a_row_for_each_link(library):
    route = pickle.loads(pickle.dumps(fsp.route(NETWORK, "a", "c", depart=5)))
    assert AS_DICT[library](route.to_frame(library)) == {
        "link": [7, 8],
        "from": ["a", "b"],
        "to": ["b", "c"],
        "depart": [5, 15],
        "arrival": [15, 45],
        "duration": [10, 30],
        "length": [100, 300],
    }
    assert len(fsp.route(NETWORK, "a", "a", depart=5).to_frame(library)) == 0


@pytest.mark.parametrize("library", AS_DICT)
def test_a_tree_has_a_row_for_each_node(library):
    assert AS_DICT[library](fsp.tree(NETWORK, "b", depart=5).to_frame(library)) == {
        "node": ["a", "b", "c"],
        "time": [math.inf, 5, 35],
        "duration": [math.inf, 0, 30],
    }


def test_an_unknown_library_is_refused():
    with pytest.raises(fsp.InputError, match="use 'pandas'"):
        fsp.tree(NETWORK, "b", depart=5).to_frame("excel")


@pytest.mark.parametrize("library", AS_DICT)
def test_other_results_have_rows_too(library):
    def columns(result):
        return AS_DICT[library](result.to_frame(library))

    assert columns(fsp.routes(NETWORK, ["a", "c"], ["c", "a"], 5, via=[["b"], []])) == {
        "origin": ["a", "c"],
        "destination": ["c", "a"],
        "depart": [5, 5],
        "arrival": [45, math.inf],
        "duration": [40, math.inf],
    }
    assert columns(fsp.trees(NETWORK, "c", arrive_by=[50, 40])) == {
        "arrive_by": [50, 50, 50, 40, 40, 40],
        "node": ["a", "b", "c"] * 2,
        "time": [10, 20, 50, 0, 10, 40],
        "duration": [40, 30, 0] * 2,
    }
    curve = fsp.travel_time_curve(NETWORK, "a", "c", 0, 9)
    assert columns(curve) == {"depart": [0, 9], "duration": [40, 40]}
    arrivals = fsp.arrival_distribution(*fsp.examples.uncertain(), ["ab", "bc"], 0)
    assert columns(arrivals) == {"time": [20, 60], "probability": [0.5, 0.5]}
