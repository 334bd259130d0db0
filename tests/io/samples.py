"""Small files in each format, and ways to look at what is read from them."""

import warnings
from pathlib import Path

import numpy as np

import fsp

CASES = Path(__file__).parent / "tables"

LINKS = """\
link_id,from,to,length_m,speed_kmh,name
10,1,2,1250.5,50,Rue de l'Église
11,2,3,800,36.5,Straße
12,1,3,4000,90,"Ring, outer"
"""

SPEEDS = """\
link_id,time,speed_kmh
10,07:00,20.5
10,07:15,30
11,07:00,10
11,07:15,18
12,07:00,60
12,07:15,45
"""

TNTP = """\
<NUMBER OF ZONES> 2
<NUMBER OF NODES> 5
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 5
<END OF METADATA>

~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
\t1\t3\t900\t0.5\t0\t0.15\t4\t0\t0\t1\t;
\t3\t2\t900\t1\t2\t0.15\t4\t0\t0\t1\t;
\t2\t4\t900\t1\t1\t0.15\t4\t0\t0\t1;
  3 4   1.5e+003 3 6 0.15 4 0 0 1
\t4\t3\t900\t3\tinf\t0.15\t4\t0\t0\t1\t;
"""

MATSIM = """\
<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
  <nodes>
    <node id="a" x="0" y="0"/><node id="b" x="1000" y="0"/>
    <node id="c" x="2000" y="0"/><node id="é" x="2000" y="500"/>
  </nodes>
  <links capperiod="01:00:00">
    <link id="ab" from="a" to="b" length="1000" freespeed="20" capacity="1" permlanes="1">
      <attributes>
        <attribute name="disallowedNextLinks">{"car": [["bc", "cé"]], "bus": [["bc"]]}</attribute>
      </attributes>
    </link>
    <link id="bc" from="b" to="c" length="1000" freespeed="Infinity" modes="car,bus"/>
    <link id="cé" from="c" to="é" length="500" freespeed="10" modes="bus, car"/>
    <link id="bé" from="b" to="é" length="2000" freespeed="10"/>
    <link id="rail" from="a" to="é" length="10" freespeed="50" modes="pt"/>
  </links>
</network>
"""

EVENTS = """\
<networkChangeEvents xmlns="http://www.matsim.org/files/dtd">
  <networkChangeEvent startTime="25:00:00">
    <link refId="ab"/><freespeed type="offset" value="1"/>
  </networkChangeEvent>
  <networkChangeEvent startTime="08:00:00">
    <link refId="ab"/><lanes type="absolute" value="1"/>
  </networkChangeEvent>
  <networkChangeEvent startTime="08:00:00">
    <link refId="ab"/><freespeed type="scaleFactor" value="0.5"/>
  </networkChangeEvent>
  <networkChangeEvent startTime="28800">
    <link refId="ab"/><link refId="bé"/><freespeed type="SCALEFACTOR" value="0.5"/>
  </networkChangeEvent>
</networkChangeEvents>
"""

SUMO = """\
<?xml version="1.0" encoding="UTF-8"?>
<!-- generated <configuration/> -->
<net version="1.16">
  <location netOffset="-500000,0" projParameter="+proj=utm +zone=31 +datum=WGS84"/>
  <edge id=":B_0" function="internal"><lane id=":B_0_0" speed="5" length="10" shape=""/></edge>
  <edge id=":B_1" function="internal"><lane id=":B_1_0" speed="2" length="6" shape=""/></edge>
  <edge id="in" from="A" to="B">
    <lane id="in_0" allow="bus" speed="30" length="100" shape="0,0 100,0"/>
    <lane id="in_1" speed="5" length="100" shape="0,1 100,1"/>
    <lane id="in_2" disallow="bicycle" speed="10" length="100" shape="0,2,7 50,9,7 100,2,7"/>
  </edge>
  <edge id="out#1" from="B" to="C"><lane id="out#1_0" speed="20" length="200" shape=""/></edge>
  <edge id="side" from="B" to="D"><lane id="side_0" speed="20" length="50" shape=""/></edge>
  <edge id="path" from="A" to="C"><lane id="path_0" allow="pedestrian" speed="2" length="9"/></edge>
  <junction id="A" x="0" y="0"/><junction id="B" x="100" y="0"/>
  <junction id="C" x="300" y="0"/><junction id="D" x="100" y="50"/>
  <junction id=":B_1_0" type="internal" x="101" y="0"/>
  <connection from="in" to="out#1" fromLane="2" toLane="0" via=":B_0_0"/>
  <connection from="in" to="side" fromLane="0" toLane="0"/>
  <connection from=":B_0" to="out#1" fromLane="0" toLane="0" via=":B_1_0"/>
  <connection from=":B_1" to="out#1" fromLane="0" toLane="0"/>
</net>
"""

MEANDATA = """\
<meandata>
  <interval begin="100" end="200" id="a">
    <edge id="in" traveltime="50" speed="1.9"/><edge id="out#1" speed="4"/><edge id="side"/>
  </interval>
  <interval begin="00:05:00" end="00:06:00" id="a">
    <edge id="in">
      <lane id="in_1" speed="2" sampledSeconds="30"/><lane id="in_2" speed="6" sampledSeconds="10"/>
    </edge>
  </interval>
</meandata>
"""


def write(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def noted(reader, *arguments, **options):
    """What a reader returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fsp.DataWarning)
        result = reader(*arguments, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


def read(*arguments, **options):
    return noted(fsp.read, *arguments, **options)[0]


def speeds_at(network, *times):
    """A row for each link."""
    return np.array([network.speed(link, times) for link in network.links]).round(9).tolist()


def summary(network, times=(0, "07:00", "07:20", "08:00")):
    columns = (network.links, network.tails, network.heads, network.lengths.round(9))
    return [column.tolist() for column in columns], speeds_at(network, *times)


def arcs(network):
    """The speed at time 0 between each pair of nodes that a link joins."""
    ends = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    return {
        pair: round(network.speed(link, 0), 6)
        for pair, link in zip(ends, network.links, strict=True)
    }


def seconds(network, origin, destination, depart=0):
    return round(fsp.route(network, origin, destination, depart).duration, 1)
