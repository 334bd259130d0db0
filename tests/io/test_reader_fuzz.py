"""Damaged copies of the sample files give a result or an `fsp.Error`, and nothing else."""

import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import CASES, EVENTS, LINKS, MATSIM, MEANDATA, SPEEDS, SUMO, TNTP, read, write
from test_gmns_reader import TABLES
from test_osm_reader import CROSSINGS, FAR_LEFT, osm

import fsp

GMNS = {f"{name}.csv": text for name, text in TABLES.items()} | {
    "link_tod.csv": "link_id,time_day,free_speed\na,01111100_0700_0900,20\n",
    "movement.csv": "node_id,ib_link_id,ob_link_id,penalty\n2,a,c,20\n",
}
DATED = "from,to,date,start,end,travel_time\n1,2,2024-08-12,07:00,08:00,90\n"
DATED += "2,3,2024-08-13,07:00,07:30,70\n"
GRAPHML = (
    '<graphml><key id="d0" attr.name="length"/><key id="d1" attr.name="highway"/>'
    '<graph edgedefault="directed"><node id="1"/><node id="2"/><edge source="1" target="2">'
    '<data key="d0">5</data><data key="d1">primary</data></edge></graph></graphml>'
)
# The network comes first, and its speeds, if any, are named `speeds`.
SEEDS = {
    "long": {"links.csv": LINKS, "speeds": SPEEDS},
    "wide": {"links.csv": LINKS, "speeds": "link;07:00;07:15\n10;20,5;30\n11;10;18\n"},
    "by link": {
        "links.csv": LINKS,
        "speeds": "time,10,11\n2024-08-12T07:00Z,20,30\n2024-08-12T07:15Z,1,2\n",
    },
    "dated": {"links.csv": LINKS, "speeds": DATED},
    "tntp": {
        "a_net.tntp": TNTP,
        "a_node.tntp": "node x y\n1 0.5 0\n3 0.51 0\n",
        "speeds": "1,3,20\n3,2,0\n",
    },
    "gmns": {"link.csv": ""} | GMNS,
    "matsim": {"network.xml": MATSIM, "speeds": EVENTS},
    "sumo": {"a.net.xml": SUMO, "speeds": MEANDATA},
    "osm": {
        "a.osm": osm(CROSSINGS, [("restriction=only_left_turn", *FAR_LEFT)]),
        "speeds": "12,22,5\n",
    },
    "lines": {"a.geojson": (CASES / "lines.geojson").read_text()},
    "wkt": {
        "a.csv": 'id,dir,speed_ab,speed_ba,length,wkt\n1,0,5,6,9 km,"LINESTRING (0 0, 1 1, 2 2)"\n'
        '2,-1,,7,,"MULTILINESTRING ((1 1, 3 0), (4 4, 5 5))"\n',
        "speeds": "link,day_type,time,dir,speed\n1,weekday,07:00,AB,4\n1,Sat-Sun,07:00,BA,3\n",
    },
    "graphml": {"a.graphml": GRAPHML},
    "dimacs": {"a.gr": "p sp 2 2\na 1 2 5\na 2 1 7\n"},
}
TOKENS = (
    "", " ", "\n", "\r", ",", ";", "\t", '"', "<", ">", "\0", "é", "\u0663", "-", "-1", "0", "1",
    "1e400", "1e308", "1e-320", "nan", "inf", "9" * 30, "1,234", "25:00", "999999:00", "Mon",
    "9999-12-31", "0001-01-01", "01/02/2024", "1700000000", "time", "speed", "link_id", "hour",
    "{}",
)  # fmt: skip
CASES = settings().max_examples // 5


@pytest.mark.parametrize("seed", SEEDS)
@settings(max_examples=CASES)
@given(random=st.randoms(use_true_random=True))
def test_only_fsp_errors_come_out(tmp_path_factory, seed, random):
    files = dict(SEEDS[seed])
    name = random.choice(list(files))
    words = re.findall(r"[\w.:-]+|.|\n", files[name])
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(words) + 1)
        words[at : at + random.choice((0, 1, 1, 1, 1, 3, 50))] = [random.choice(TOKENS)]
    files[name] = "".join(words)
    folder = tmp_path_factory.getbasetemp() / f"fuzz {seed}"
    paths = {name: write(folder, name, text) for name, text in files.items()}
    options = random.choice(({}, {}, {"fold": "timeline", "timezone": "Europe/Paris"}))
    with contextlib.suppress(fsp.Error):
        network = read(
            next(iter(paths.values())), paths.get("speeds"), **options if "speeds" in paths else {}
        )
        assert (fsp.tree(network, network.tails[0], depart=25_200).times >= 25_200).all()
