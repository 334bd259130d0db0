"""The C library beside the Python API, on one thread.

cffi makes the C calls, so their times include its cost of about a microsecond a call.
"""

import cffi
import numpy as np
from harness import DAY, FENCES, print_table, race, workload

import fsp

ffi = cffi.FFI()
ffi.cdef(fsp.get_cdef())
lib = ffi.dlopen(fsp.get_library())


def made(kind, function, *arguments):
    place = ffi.new(f"fsp_{kind} **")
    succeed(function(*arguments, place))
    return ffi.gc(place[0], getattr(lib, f"fsp_{kind}_free"))


def succeed(status):
    if status != lib.FSP_OK:
        raise RuntimeError(ffi.string(lib.fsp_status_message(status)).decode())


def opened(work, network):
    content = network.__reduce__()[1][0]
    return made("network", lib.fsp_network_from_bytes, work, content, len(content), lib.FSP_COPY)


def with_day(work, base, day, profiles):
    arrays = {
        "fences": ffi.from_buffer("double[]", FENCES),
        "values": ffi.from_buffer("double[]", np.ascontiguousarray(day, float)),
        "profiles": ffi.from_buffer("int32_t[]", profiles.astype(np.int32, copy=False)),
    }
    sizes = {"struct_size": ffi.sizeof("fsp_speeds"), "row_count": len(day), "fence_count": 96}
    speeds = ffi.new("fsp_speeds *", arrays | sizes | {"period": DAY})
    return made("network", lib.fsp_network_with_speeds, work, base, speeds)


def pairs(load):
    """For each query: its cases, and the same job in Python and in C. Both return an answer."""
    network, work = load.network(), made("workspace", lib.fsp_workspace_new)
    prepared = fsp.prepare(network)
    plain, indexed = opened(work, network), opened(work, prepared)
    routes, tree, found = ffi.new("fsp_route *[10]"), ffi.new("fsp_tree **"), ffi.new("int32_t *")
    days = [fsp.Speeds(day, FENCES, profiles=load.profiles, period=DAY) for day in load.days]
    scenarios = fsp.Scenarios(days)
    handles = [with_day(work, plain, day, load.profiles) for day in load.days]
    ends = np.arange(0, load.node_count, load.node_count // 100, np.int32)
    quarters = 900.0 * np.arange(8)

    def first_time(read=lib.fsp_route_arrival):
        time = read(routes[0])
        lib.fsp_route_free(routes[0])
        return time

    def route(origin, destination, time, handle=plain):
        succeed(lib.fsp_find_route(work, handle, origin, destination, time, 0, routes))
        return first_time()

    def arrive_by(origin, destination, time):
        succeed(lib.fsp_find_route(work, plain, origin, destination, time, 1, routes))
        return first_time(lib.fsp_route_depart)

    def whole_tree(origin, destination, time):
        succeed(lib.fsp_find_tree(work, plain, origin, time, lib.FSP_DEPART, np.inf, tree))
        arrival = lib.fsp_tree_times(tree[0])[destination]
        lib.fsp_tree_free(tree[0])
        return arrival

    def matrix(origin, _, time):
        cells = ffi.new("double[]", 8 * len(ends))
        targets, departs = ffi.from_buffer("int32_t[]", ends), (time + quarters).tolist()
        succeed(
            lib.fsp_fill_matrix(work, plain, [origin], 1, targets, len(ends), departs, 8, cells)
        )
        return cells[1]

    def k_shortest(*trip):
        succeed(lib.fsp_find_k_shortest(work, plain, *trip, 10, routes, found))
        arrival = lib.fsp_route_arrival(routes[found[0] - 1])
        for i in range(found[0]):
            lib.fsp_route_free(routes[i])
        return arrival

    def expected(*trip):
        given = (handles, ffi.NULL, len(handles))
        succeed(lib.fsp_find_expected_route(work, *given, *trip, 0, 0, routes, ffi.NULL))
        return first_time()

    many, few = load.queries(load.cases(100)), load.queries(load.cases(10))
    yield (
        "route, 4 links",
        load.short_queries(network, 50),
        (lambda *trip: fsp.route(network, *trip).arrival),
        route,
    )
    yield "route", many, lambda *trip: fsp.route(network, *trip).arrival, route
    yield "arrive-by", many, lambda a, b, t: fsp.route(network, a, b, arrive_by=t).depart, arrive_by
    yield (
        "route, prepared",
        many,
        lambda *trip: fsp.route(prepared, *trip).arrival,
        (lambda *trip: route(*trip, indexed)),
    )
    yield "tree", many, lambda a, b, t: fsp.tree(network, a, t).times[b], whole_tree
    yield (
        "matrix, 8 departures",
        few,
        (lambda a, _, t: fsp.matrix(network, [a], ends, t + quarters, threads=1)[0, 0, 1]),
        matrix,
    )
    yield (
        "10 shortest",
        few,
        (lambda *trip: list(fsp.k_shortest(network, *trip, k=10))[-1].arrival),
        k_shortest,
    )
    yield (
        "expected route, 5 days",
        few,
        (lambda *trip: fsp.expected_route(network, scenarios, *trip).expected_arrival),
        expected,
    )


def rows(load):
    for name, cases, in_python, in_c in pairs(load):
        for case in cases:
            np.testing.assert_allclose(in_c(*case), in_python(*case), rtol=1e-9)
        times = race({"python": in_python, "c": in_c}, cases, rounds=9)
        microseconds = (f"{1e6 * time:,.1f}" for time in times.values())
        yield name, *microseconds, f"{times['c'] / times['python']:.2f}"


def main() -> None:
    load = workload("chicago")
    header = ("Query", "Python, µs", "C, µs", "C / Python")
    print_table(f"C beside Python on {load.name}", header, rows(load))
