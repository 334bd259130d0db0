# Single routes and trees. Nodes and links are positions, and a route is a pair of byte strings:
# its links as int32 and its times as float64.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np


def route(Compiled network, tuple stops, double time, int direction):
    """The best route through the stops, or None."""
    cdef Scratch scratch = network.borrow()
    cdef Ints* nodes = &scratch.space.stops
    cdef Status status
    try:
        nodes.count = 0
        for stop in stops:
            if not ints_append(nodes, stop):
                raise MemoryError
        with nogil:
            status = find_route(
                &scratch.space, &network.graph, nodes.items, nodes.count, time, direction
            )
        scratch.raise_for(status)
        return pack_itinerary(&scratch.space.itinerary) if status == OK else None
    finally:
        network.give_back(scratch)


def drive(Compiled network, links, double depart):
    """The route along the links, as far as it can be driven."""
    cdef Itinerary itinerary
    cdef const int32_t* positions = ints_of(links)
    cdef int64_t count = len(links)
    cdef Status status
    memset(&itinerary, 0, sizeof(Itinerary))
    try:
        with nogil:
            status = time_links(&itinerary, &network.graph, positions, count, depart)
        if status == NO_MEMORY:
            raise MemoryError
        return pack_itinerary(&itinerary)
    finally:
        itinerary_free(&itinerary)


def tree(Compiled network, int32_t node, double time, int direction, double limit):
    """The clock time of every node, and the parent of every vertex."""
    cdef const Graph* graph = &network.graph
    times, parents = np.empty(graph.node_count), np.empty((graph.vertex_count, 1), np.int32)
    cdef double* node_times = doubles_of(times)
    cdef int32_t* parent = ints_of(parents)
    cdef Scratch scratch = network.borrow()
    cdef Search* search = &scratch.space.search
    cdef Status status
    try:
        with nogil:
            status = search_tree(search, graph, node, time, direction, limit)
            read_node_times(search, graph, tree_horizon(time, direction, limit), node_times)
            memcpy(parent, search.parent, graph.vertex_count * sizeof(int32_t))
        scratch.raise_for(status)
        return times, parents
    finally:
        network.give_back(scratch)


def tree_route(
    Compiled network,
    parents,
    int lane,
    int32_t node,
    double root_time,
    double node_time,
    int direction,
):
    """The route between a tree's root and a node that it reaches. `parents` has a column a lane."""
    cdef const int32_t* parent = ints_of(parents) + lane
    cdef int64_t stride = parents.shape[1]
    cdef Scratch scratch = network.borrow()
    cdef Workspace* space = &scratch.space
    cdef Status status
    try:
        with nogil:
            status = time_tree_path(
                &space.itinerary,
                &space.path,
                &network.graph,
                parent,
                stride,
                node,
                root_time,
                node_time,
                direction,
            )
        scratch.raise_for(status)
        return pack_itinerary(&space.itinerary) if status == OK else None
    finally:
        network.give_back(scratch)


def speed_pieces(Compiled network, links, times):
    """For each link and time: its speed then, and the end of that straight piece with its speed."""
    cdef int64_t i, count = len(links)
    pieces = np.empty((3, count))
    cdef double* out = doubles_of(pieces)
    cdef const int32_t* link = ints_of(links)
    cdef const double* time = doubles_of(times)
    cdef Road road
    cdef Piece piece
    with nogil:
        for i in range(count):
            road = link_road(&network.graph, link[i])
            piece = road_piece(&road, time[i])
            out[i] = speed_within(&piece, time[i])
            out[count + i], out[2 * count + i] = piece.end, piece.end_speed
    return pieces
