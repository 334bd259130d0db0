# The fastest route through a sequence of stops.
#
# At a split node the best way to arrive depends on the way on, so a leg ends at each of the
# node's vertices, and the next leg starts from all of them.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t


cdef bint add_visit(Workspace* space, int32_t arrive, int32_t leave) noexcept nogil:
    if not reserve(
        <void**>&space.visits, &space.visit_capacity, space.visit_count + 1, sizeof(Visit)
    ):
        return False
    space.visits[space.visit_count] = Visit(arrive, leave, INFINITY, NONE, 0, 0)
    space.visit_count += 1
    return True


cdef bint add_via_visits(
    Workspace* space, const Graph* graph, int32_t node, int direction
) noexcept nogil:
    """Add a visit for each way of passing through a node."""
    cdef int32_t sink = graph.sink[node], arc, vertex
    cdef bint has_turn_rules = sink != graph.source[node]
    for arc in range(graph.backward.first[sink], graph.backward.first[sink + 1]):
        if graph.backward.link[arc] != NONE:
            has_turn_rules = False  # links end at the sink itself only at a centroid
    if not has_turn_rules:
        return add_visit(
            space, end_vertex(graph, node, direction), start_vertex(graph, node, direction)
        )
    for arc in range(graph.backward.first[sink], graph.backward.first[sink + 1]):
        vertex = graph.backward.arcs[arc].head
        # Looking for a vertex with no way in or out would search the whole network.
        if degree(&graph.backward, vertex) > 0 and degree(&graph.forward, vertex) > 1:
            if not add_visit(space, vertex, vertex):
                return False
    return True


cdef Status search_leg(
    Workspace* space, const Graph* graph, int64_t seeds, int64_t targets, int direction
) noexcept nogil:
    """Time the visits from `targets` on, starting from those in seeds .. targets."""
    cdef Search* search = &space.search
    cdef Visit* visit
    cdef int64_t i, seed
    cdef Status status
    cdef Seeds starts = Seeds(space.visits + seeds, targets - seeds)
    if not graph.index.rank:
        start_from(search, graph, starts, direction)
    for i in range(targets, space.visit_count):
        visit = &space.visits[i]
        if graph.index.rank:
            status = search_guided(
                search, &space.potentials, graph, starts, visit.arrive, direction
            )
        else:
            status = search_run(search, graph, visit.arrive, INFINITY)
        if status != OK:
            return status
        visit.time = search.time[visit.arrive]
        if visit.time < INFINITY:
            visit.first = space.legs.count
            if not append_ancestors(&space.legs, search.parent, 1, visit.arrive):
                return NO_MEMORY
            visit.last = space.legs.count
            for seed in range(seeds, targets):
                if space.visits[seed].leave == space.legs.items[visit.last - 1]:
                    visit.previous = seed
    return OK


cdef bint join_legs(Workspace* space) noexcept nogil:
    """Make `space.path` the vertices from the last visit back to the first."""
    cdef int64_t visit = space.visit_count - 1, i
    cdef Ints* path = &space.path
    path.count = 0
    while visit != NONE:
        for i in range(space.visits[visit].first, space.visits[visit].last):
            if path.count == 0 or path.items[path.count - 1] != space.legs.items[i]:
                if not ints_append(path, space.legs.items[i]):
                    return False
        visit = space.visits[visit].previous
    return True


cdef Status find_route(
    Workspace* space,
    const Graph* graph,
    const int32_t* stops,
    int64_t stop_count,
    double time,
    int direction,
) noexcept nogil:
    """Fill `space.itinerary` with the best route through two or more nodes, given in order.

    `time` is the departure going FORWARD, and the deadline going BACKWARD.
    """
    cdef int64_t seeds = 0, targets, i
    cdef int64_t last = stop_count - 1 if direction == FORWARD else 0
    cdef int64_t first = stop_count - 1 - last
    cdef int32_t vertex = start_vertex(graph, stops[first], direction)
    cdef Status status
    cdef bint added
    space.visit_count = space.legs.count = 0
    if not add_visit(space, vertex, vertex):
        return NO_MEMORY
    space.visits[0].time = directed(time, direction)
    while first != last and stops[last] == stops[last - direction]:
        last -= direction  # a stop that repeats its neighbour is already made
    i = first
    while i != last:
        i += direction
        if stops[i] == stops[i - direction]:
            continue
        targets = space.visit_count
        if i == last:
            vertex = end_vertex(graph, stops[i], direction)
            added = add_visit(space, vertex, vertex)
        else:
            added = add_via_visits(space, graph, stops[i], direction)
        status = search_leg(space, graph, seeds, targets, direction) if added else NO_MEMORY
        if status != OK:
            return status
        seeds = targets
    cdef double reached = space.visits[space.visit_count - 1].time
    if reached == INFINITY:
        return NO_ROUTE
    if not join_legs(space):
        return NO_MEMORY
    if direction == BACKWARD:
        return time_path_by(&space.itinerary, graph, &space.path, 0.0 - reached, time)
    reverse_ints(space.path.items, space.path.count)
    return time_path(&space.itinerary, graph, &space.path, time)
