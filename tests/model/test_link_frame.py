import geopandas
import numpy as np
import pytest
import shapely

import fsp

LIBRARIES = ("pandas", "geopandas", "polars", "arrow")


def columns(frame):
    """As lists, with None for what is missing, and the lines as WKT."""
    names = getattr(frame, "column_names", None) or list(frame.columns)

    def plain(value):
        value = value.as_py() if hasattr(value, "as_py") else value
        value = shapely.from_wkb(value) if isinstance(value, bytes) else value
        return None if value != value else getattr(value, "wkt", value)

    return {name: list(map(plain, frame[name])) for name in names}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_row_for_each_link(library):
    attributes = {
        "toll": [2.5, None, 0],
        "length": ["long", None, "short"],
        "attribute_length": [1, 2, 3],
        "geometry": [True, False, True],
    }
    network = fsp.Network(
        list("abb"), list("bcb"), [5, 6, 0], [1] * 3, link_ids=[9, 8, 7],
        coords={"a": (0, 0), "b": (3, 4)}, attributes=attributes, turns={(9, 8): 5},
    )  # fmt: skip
    assert columns(network.to_frame(library)) == {
        "id": [9, 8, 7],
        "tail": list("abb"),
        "head": list("bcb"),
        "length": [5, 6, 0],
        "toll": [2.5, None, 0],
        "attribute_attribute_length": ["long", None, "short"],
        "attribute_length": [1, 2, 3],
        "attribute_geometry": [True, False, True],
        "geometry": ["LINESTRING (0 0, 3 4)", None, "LINESTRING (3 4, 3 4)"],
    }
    assert network.to_frame("geopandas").crs is None


def test_lines_run_from_tail_to_head_in_longitude_and_latitude():
    line = shapely.LineString([(500_000, 0), (500_000, 300), (500_400, 300)])
    layer = geopandas.GeoDataFrame({"toll": [2], "kph": [30]}, geometry=[line], crs=32631)
    network = fsp.from_table(layer)
    frame = network.to_frame("geopandas")
    assert frame.crs == "EPSG:4326"
    there, back = frame.to_crs(32631).geometry
    assert there.equals_exact(line, 1e-3)
    assert back.equals_exact(line.reverse(), 1e-3)
    from_arrow = geopandas.GeoDataFrame.from_arrow(network.to_frame("arrow"))
    assert from_arrow.crs.equals(frame.crs, ignore_axis_order=True)
    for library in LIBRARIES:
        options = {"default_speed": 30, "length_unit": "m", "directed": True}
        again = fsp.from_table(network.to_frame(library), **options)
        assert columns(again.to_frame()) == columns(frame)


def test_a_network_with_no_map():
    network = fsp.Network([1], [2], [5], [1])
    frame = network.to_frame()
    assert columns(frame) == {"id": [0], "tail": [1], "head": [2], "length": [5]}
    frame.loc[0, "length"] = 9
    assert network.lengths.tolist() == [5]
    with pytest.raises(fsp.NoGeometryError, match="no coordinates"):
        network.to_frame("geopandas")
    with pytest.raises(fsp.InputError, match="'geopandas'"):
        network.to_frame("excel")


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_network_with_no_links(library):
    network = fsp.Network([], [], [], np.empty(0), nodes=[1], coords=[(0, 0)])
    assert len(network.to_frame(library)) == 0
