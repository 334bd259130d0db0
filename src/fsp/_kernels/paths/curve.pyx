# The earliest arrival at one node for every departure in a window: a profile search.
#
# Labels are whole functions, so it runs only in a corridor. The window is cut into short parts,
# each with the corridor of its first departure and its last arrival. By FIFO that loses no route.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, ceil
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memset


cdef enum:
    PARTS_PER_TRIP = 12  # a part lasts about this share of a trip,
    MOST_SHORT_PARTS = 12  # unless that makes more parts than this;
    MOST_PARTS = 256  # then half a trip, up to this many


# A path, as its last arc and the path before. Path 0 is the empty one.
cdef struct Trail:
    int32_t arc
    int32_t before


cdef struct Curve:
    Function arrivals  # whose paths number the routes below
    Ints links  # of all routes, end to end
    Ints route_ends
    Function* labels  # by the slot in `search.parent` of each vertex; the target is first
    int64_t label_count
    int64_t label_capacity
    Trail* trails
    int64_t trail_count
    int64_t trail_capacity
    Function extended
    Function merged


cdef void curve_free(Curve* curve) noexcept nogil:
    cdef int64_t i
    for i in range(curve.label_capacity):
        free(curve.labels[i].segments)
    free(curve.labels)
    free(curve.trails)
    free(curve.links.items)
    free(curve.route_ends.items)
    free(curve.arrivals.segments)
    free(curve.extended.segments)
    free(curve.merged.segments)


cdef Function* label_of(
    Curve* curve, Search* slots, int32_t vertex, double start, double end
) noexcept nogil:
    """A vertex's function, at first unreachable; NULL on failure. Earlier results may move."""
    cdef int64_t had = curve.label_capacity
    cdef Function* label
    if slots.time[vertex] < INFINITY:
        return &curve.labels[slots.parent[vertex]]
    if not reserve(
        <void**>&curve.labels, &curve.label_capacity, curve.label_count + 1, sizeof(Function)
    ):
        return NULL
    memset(curve.labels + had, 0, (curve.label_capacity - had) * sizeof(Function))
    set_label(slots, vertex, 0, <int32_t>curve.label_count)
    label = &curve.labels[curve.label_count]
    curve.label_count += 1
    label.count = 0
    add_segment(label, Segment(start, INFINITY, INFINITY, 0), end)
    return NULL if label.failed else label


cdef bint add_trail(Curve* curve, int32_t arc, int32_t before) noexcept nogil:
    if curve.trail_count == INT32_MAX or not reserve(
        <void**>&curve.trails, &curve.trail_capacity, curve.trail_count + 1, sizeof(Trail)
    ):
        return False
    curve.trails[curve.trail_count] = Trail(arc, before)
    curve.trail_count += 1
    return True


cdef bint adopt_merged(Curve* curve, Function* label, int32_t arc) noexcept nogil:
    """Make `merged` the label, with the arc appended to the paths of its new segments."""
    cdef int32_t before = NONE
    cdef Segment* segment
    cdef int64_t i
    cdef Function old = label[0]
    label[0] = curve.merged
    curve.merged = old
    for i in range(label.count):
        segment = &label.segments[i]
        if segment.path < 0:
            if ~segment.path != before and not add_trail(curve, arc, ~segment.path):
                return False
            before, segment.path = ~segment.path, <int32_t>curve.trail_count - 1
    return not label.failed


cdef Status search_profiles(
    Curve* curve,
    Workspace* space,
    const Graph* graph,
    int32_t source,
    int32_t target,
    double start,
    double end,
    double tolerance,
) noexcept nogil:
    """Label-correcting A*, under the bounds in `space.remaining`."""
    cdef Search* slots = &space.search
    cdef const double* remaining = space.remaining.time
    cdef const Function* own
    cdef int32_t vertex, head, arc
    cdef double key
    cdef Status status
    search_start(slots, graph, FORWARD)
    curve.label_count = curve.trail_count = 0
    if not (label_of(curve, slots, target, start, end) and add_trail(curve, NONE, NONE)):
        return NO_MEMORY
    cdef Function* label = label_of(curve, slots, source, start, end)
    if not label:
        return NO_MEMORY
    label.segments[0] = Segment(start, start, end, 0)
    heap_lower(&slots.heap, source, 0)
    while slots.heap.size:
        vertex = heap_pop(&slots.heap)
        own = &curve.labels[slots.parent[vertex]]
        if not is_ever_below(own, remaining[vertex], &curve.labels[0], end):
            continue
        for arc in range(graph.forward.first[vertex], graph.forward.first[vertex + 1]):
            head, own = graph.forward.arcs[arc].head, &curve.labels[slots.parent[vertex]]
            if remaining[head] == INFINITY:
                continue
            if interrupted(&space.watch, own.count):
                return INTERRUPTED
            status = extend_function(
                &curve.extended,
                own,
                end,
                &slots.window,
                graph,
                vertex,
                arc,
                tolerance,
                &space.watch,
            )
            if status != OK:
                return status
            label = label_of(curve, slots, head, start, end)
            if not label:
                return NO_MEMORY
            if lower_envelope(&curve.merged, label, &curve.extended, end):
                if not adopt_merged(curve, label, arc):
                    return NO_MEMORY
                key = least_gap(&curve.extended, end) + remaining[head]
                heap_offer(&slots.heap, head, min(key, DBL_MAX))
    return OK


cdef int32_t route_number(Curve* curve, const Graph* graph, int32_t path) noexcept nogil:
    """Append a path's links as a route, unless they are the last route's. NONE on failure."""
    cdef Ints* links = &curve.links
    cdef Ints* ends = &curve.route_ends
    cdef int64_t first = links.count, before = ends.items[ends.count - 2] if ends.count > 1 else 0
    while path:
        if graph.forward.link[curve.trails[path].arc] != NONE:
            if not ints_append(links, graph.forward.link[curve.trails[path].arc]):
                return NONE
        path = curve.trails[path].before
    reverse_ints(links.items + first, links.count - first)
    if ends.count and links.count - first == first - before and (
        first == before
        or memcmp(
            links.items + before, links.items + first, (first - before) * sizeof(int32_t)
        ) == 0
    ):
        links.count = first
    elif links.count > INT32_MAX or not ints_append(ends, <int32_t>links.count):
        return NONE
    return <int32_t>ends.count - 1


cdef Status keep_part(
    Curve* curve, Workspace* space, const Graph* graph, int32_t target, double end
) noexcept nogil:
    cdef const Function* label = &curve.labels[0]
    cdef double final = space.following.time[target]
    cdef int32_t path = NONE, route = NONE
    cdef Segment segment
    cdef int64_t i
    for i in range(label.count):
        segment = label.segments[i]
        if segment.first < INFINITY and segment.path != path:
            path, route = segment.path, route_number(curve, graph, segment.path)
            if route == NONE:
                return NO_MEMORY
        if segment.first > final:  # only where the corridor's edge cut a sliver off
            segment.first = segment.last = final
        segment.path = route if segment.first < INFINITY else NONE
        add_segment(&curve.arrivals, segment, segment_end(label, i, end))
    return NO_MEMORY if curve.arrivals.failed else OK


cdef Status find_curve(
    Curve* curve,
    Workspace* space,
    const Graph* graph,
    int32_t origin,
    int32_t destination,
    double start,
    double end,
    double tolerance,
) noexcept nogil:
    """Fill an all-zero curve. `tolerance` matters only under linear speeds."""
    cdef int32_t source = graph.source[origin], target = graph.sink[destination], part = 0, parts
    cdef double span = end - start, first = start, last, deadline, duration
    cdef Status status = workspace_extend(space, graph.vertex_count)
    if origin == destination:
        target = source
    if status == OK:
        status = earliest_from(&space.earliest, graph, source, target, start)
    if status != OK:
        return status
    duration = max(space.earliest.time[target] - start, 1e-9 * span)
    parts = <int32_t>max(
        min(ceil(PARTS_PER_TRIP * span / duration), <double>MOST_SHORT_PARTS),
        min(ceil(2 * span / duration), <double>MOST_PARTS),
        1.0,
    )
    while status == OK and first < end and space.earliest.time[target] < INFINITY:
        part += 1
        last = start + span * part / parts if part < parts else end
        if last <= first:
            continue
        status = earliest_from(&space.following, graph, source, target, last)
        # The margin keeps rounding, and the error of chords, from cutting off the last departure.
        deadline = space.following.time[target]
        duration = max(
            space.earliest.time[target] - first,
            deadline - last if deadline < INFINITY else 0,
            1e-9 * span,
        )
        deadline += 1e-6 * duration + 100 * rounding_at(deadline) + (
            8 * tolerance if graph.linear else 0
        )
        if status == OK:
            status = search_run(&space.earliest, graph, NONE, deadline)
        if status == OK:
            status = bound_remaining(space, graph, target, deadline)
        if status == OK:
            status = search_profiles(
                curve,
                space,
                graph,
                source,
                target,
                first,
                last,
                tolerance / duration,
            )
        if status == OK:
            status = keep_part(curve, space, graph, target, last)
        space.earliest, space.following = space.following, space.earliest
        first = last
    add_segment(&curve.arrivals, Segment(first, INFINITY, INFINITY, NONE), end)
    return NO_MEMORY if curve.arrivals.failed else status
