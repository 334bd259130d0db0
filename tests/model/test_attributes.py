import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from models import costs

import fsp

LINKS = [(0, 1, 1), (1, 2, 1), (2, 0, 1)]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ([1, 2, 2**60 + 1], np.array([1, 2, 2**60 + 1])),
        ([1.5, None, -2], np.array([1.5, np.nan, -2])),
        ([True, False, True], np.array([True, False, True])),
        (["007", None, "Ø =1"], np.array(["007", None, "Ø =1"], object)),
        (np.array(["a", "", "a"]), np.array(["a", "", "a"], object)),
        (pd.Series(["a", None, "b"], dtype="category"), np.array(["a", None, "b"], object)),
        (pd.Series([1, None, 3], dtype="Int32"), np.array([1, np.nan, 3])),
        (pa.array(["a", None, "b"]), np.array(["a", None, "b"], object)),
        (np.ma.masked_equal([1, 0, 3], 0), np.array([1, np.nan, 3])),
    ],
)
def test_an_attribute_survives_saving_new_speeds_and_the_index(given, kept):
    name = "a long name, " * 9
    network = costs(LINKS, attributes={"other": [0] * 3, name: given})
    network = pickle.loads(pickle.dumps(fsp.prepare(network.with_speeds([2] * 3))))
    assert network.attributes == ("other", name)
    np.testing.assert_array_equal(network.attribute(name), kept, strict=True)
    assert not network.attribute(name).flags.writeable


def test_text_is_stored_once():
    city = fsp.examples.city(20)
    ends, count = (city.tails, city.heads, city.lengths, city.speeds), len(city.links)
    named = fsp.Network(*ends, attributes={"class": ["residential", "primary"] * (count // 2)})
    assert named.nbytes - fsp.Network(*ends).nbytes < count + 100
    many = [f"street {i % 700}" for i in range(count)]
    assert fsp.Network(*ends, attributes={"name": many}).attribute("name").tolist() == many


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"toll": [1, 2]}, "'toll' has 2"),
        ({"toll": [1, "2", 3]}, "all numbers or all text"),
        ({"toll": 5}, "a value for each link"),
        ({7: [1, 2, 3]}, "must be text"),
        ([1, 2, 3], "must map names"),
    ],
)
def test_bad_attributes(attributes, message):
    with pytest.raises(fsp.InputError, match=message):
        costs(LINKS, attributes=attributes)


def test_an_unknown_attribute_names_the_known_ones():
    with pytest.raises(fsp.InputError, match="no attribute 'tol'; it has 'toll'"):
        costs(LINKS, attributes={"toll": [1, 2, 3]}).attribute("tol")


def test_zones_keep_their_order_and_default_to_the_centroids():
    assert pickle.loads(pickle.dumps(costs(LINKS, zones=[2, 0]))).zones.tolist() == [2, 0]
    assert costs(LINKS, zones={"north": 1}).zones.tolist() == [1]
    assert costs(LINKS, no_through=[1]).zones.tolist() == [1]
    with pytest.raises(fsp.InputError, match="unknown node 9 in zones"):
        costs(LINKS, zones=[9])
