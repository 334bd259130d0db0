# Telling a loop that turn rules call for from one that is only a detour.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy


cdef inline int32_t node_along(const Graph* graph, const Ints* links, int64_t place) noexcept nogil:
    return graph.link_head[links.items[place - 1]] if place else graph.link_tail[links.items[0]]


cdef Status find_idle_loop(
    Workspace* space, const Graph* graph, const Itinerary* route, bint* found
) noexcept nogil:
    """Whether a loop can be cut from the route without breaking a ban or arriving later."""
    cdef const Ints* links = &route.links
    cdef int32_t* seen = space.search.parent  # never cleared: an entry counts only if it checks out
    cdef double depart = route.times.items[0], arrival = itinerary_arrival(route)
    cdef int64_t start, end, kept
    cdef int32_t node
    cdef Status status
    found[0] = False
    if not ints_reserve(&space.path, links.count):
        return NO_MEMORY
    for end in range(links.count + 1 if links.count else 0):
        node = node_along(graph, links, end)
        if not (0 <= seen[node] < end and node_along(graph, links, seen[node]) == node):
            seen[node] = <int32_t>end
            continue
        for start in range(seen[node], end):
            if node_along(graph, links, start) != node:
                continue
            kept = links.count - (end - start)
            memcpy(space.path.items, links.items, start * sizeof(int32_t))
            memcpy(space.path.items + start, links.items + end, (kept - start) * sizeof(int32_t))
            found[0] = kept == 0
            if kept:
                status = time_links(&space.trial, graph, space.path.items, kept, depart)
                if status == NO_MEMORY:
                    return status
                found[0] = status == OK and in_time(itinerary_arrival(&space.trial), -arrival)
            if found[0]:
                return OK
    return OK


cdef inline bint is_gate(const Graph* graph, int32_t vertex) noexcept nogil:
    """Whether a vertex that has arcs lies between a turn penalty and its link."""
    cdef const Adjacency* entering = &graph.backward
    return degree(entering, vertex) > 0 and entering.link[entering.first[vertex]] == NONE


cdef inline int32_t link_arc_after(const Graph* graph, int32_t arc) noexcept nogil:
    """A link's arc itself, or the one that a turn penalty leads to; NONE on the way to a sink."""
    cdef int32_t head = graph.forward.arcs[arc].head
    if graph.forward.link[arc] != NONE:
        return arc
    if degree(&graph.forward, head) and graph.forward.link[graph.forward.first[head]] != NONE:
        return graph.forward.first[head]
    return NONE


cdef inline double penalty_of(const Graph* graph, int32_t arc) noexcept nogil:
    return graph.forward.arcs[arc].length if graph.forward.link[arc] == NONE else 0


cdef bint could_have_turned(
    const Graph* graph, int32_t arc, double time, int32_t earlier_vertex, double earlier_time
) noexcept nogil:
    """Whether an earlier visit to a node could have gone on as `arc` does now, and no later."""
    cdef int32_t now = link_arc_after(graph, arc)
    cdef int32_t earlier = arc_towards_link(graph, earlier_vertex, graph.forward.link[now])
    cdef int32_t then = NONE if earlier == NONE else link_arc_after(graph, earlier)
    return (
        then != NONE
        and graph.forward.arcs[then].head == graph.forward.arcs[now].head
        and earlier_time + penalty_of(graph, earlier) <= time + penalty_of(graph, arc)
    )
