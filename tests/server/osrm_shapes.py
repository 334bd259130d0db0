"""Requests to put to both servers, and what their answers must have in common.

osrm_shapes.json has what osrm-routed answered. `python benchmarks/service.py` writes it again.
"""

from pathlib import Path

RECORD = Path(__file__).with_suffix(".json")
# Given three points that are near roads, but not on them.
REQUESTS = """
route/v1/driving/{a};{b}
route/v1/car/{a};{b};{c}.json?continue_straight=false&steps=false
route/v1/driving/{a};{b}?overview=false&generate_hints=false
route/v1/driving/{a};{b}?overview=full&geometries=polyline6&skip_waypoints=true
route/v1/driving/{a};{b};{c}?overview=by_legs&geometries=geojson
route/v1/driving/{a};{b}?alternatives=true&geometries=geojson&hints=;
route/v1/driving/{a};{a}?annotations=true&geometries=geojson
route/v1/driving/{a};{b}?annotations=true
route/v1/driving/{a};{b}?annotations=duration,distance&snapping=any
route/v1/driving/{a};{b}?annotations=nodes,speed&approaches=unrestricted;
route/v1/driving/{a};{b}?annotations=datasources,weight&waypoints=0;1
route/v1/driving/{a};{b}?radiuses=500;unlimited&bearings=90,100;
table/v1/driving/{a};{b};{c}
table/v1/driving/{a};{b};{c}?annotations=distance&sources=0&destinations=all
table/v1/driving/{a};{b};{c}?annotations=duration,distance&skip_waypoints=true
table/v1/driving/{a};{b}?fallback_speed=5&fallback_coordinate=snapped&scale_factor=2
nearest/v1/driving/{a}
nearest/v1/driving/{a}?number=3&generate_hints=false
nearest/v1/driving/{a};{b}?number=2
route
trips/v1/driving/{a};{b}
route/v2/driving/{a};{b}
route/v1/driving/{a}
route/v1/driving/{a};x
route/v1/driving/{a};200,100
route/v1/driving/{a};{b}?colour=red
route/v1/driving/{a};{b}?overview=some
route/v1/driving/{a};{b}?alternatives=9
route/v1/driving/{a};{b}?radiuses=5
route/v1/driving/{a};{b}?radiuses=0.01;0.01
route/v1/driving/{a};{b}?bearings=40;
route/v1/driving/{a};{b}?bearings=400,10;
table/v1/driving/{a}
table/v1/driving/{a};{b}?sources=2
table/v1/driving/{a};{b}?scale_factor=0
table/v1/driving/{a};{b}?radiuses=0.01;0.01
nearest/v1/driving/{a}?number=0
nearest/v1/driving/{a}?number=1000
nearest/v1/driving/{a}?radiuses=0.01
""".split()  # noqa: SIM905
_OWN_FIELDS = {"routes[].depart", "routes[].arrival"}


def _fields(value, path):
    """Each path to a value, with its type."""
    if isinstance(value, dict):
        return {one for key in value for one in _fields(value[key], f"{path}.{key}".lstrip("."))}
    if isinstance(value, list):
        return {one for item in value for one in _fields(item, f"{path}[]")} or {f"{path}: empty"}
    kind = {str: "text", int: "number", float: "number"}.get(type(value), repr(value))
    return set() if path in _OWN_FIELDS else {f"{path}: {kind}"}


def shapes(get, a, b, c):
    """For each request, its status, its code and its fields."""
    found = {}
    for request in REQUESTS:
        status, answer = get("/" + request.format(a=a, b=b, c=c))
        found[request] = ", ".join([f"{status} {answer['code']}", *sorted(_fields(answer, ""))])
    return found
