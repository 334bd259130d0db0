# The search for one target on a prepared network: A*, on the real arcs and their real speeds.
#
# The index only supplies lower bounds, so slow-downs need no change to it. Those bounds depend on
# when the trip ends, so that is estimated first, and checked against what the search finds.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

cdef const double ESTIMATE_MARGIN = 0.1  # how far, as a share of the trip, the estimate may be low

cdef enum:
    NEARBY_POPS = 32  # Dijkstra goes first for this long, which is all that a short route needs


cdef struct Leg:
    Seeds seeds
    double start  # the search time of the first seed
    int32_t target
    int direction
    const Weights* weights
    double weighed_until  # they hold for a trip that ends before this search time
    double to_express  # no express arc is reached in less time


cdef inline void prefetch_onward(
    const Search* search, const Graph* graph, const Adjacency* arcs, int32_t vertex
) noexcept nogil:
    """A* meets new ground all the time, and the next vertices in memory are mostly neighbours."""
    prefetch_arcs(arcs, vertex)
    if search.window.feed:
        prefetch(search.window.feed + arcs.first[vertex])
        prefetch(search.window.feed + arcs.first[vertex] + 8)
    prefetch(search.time + vertex + 8)
    prefetch(arcs.first + vertex + 16)
    prefetch(graph.index.rank + vertex + 16)


cdef void scan_overlaid_guided(
    Search* search, Potentials* potentials, const Graph* graph, int32_t vertex
) noexcept nogil:
    cdef int32_t arc = NONE, head, core
    cdef double arrival
    while next_arc(graph, vertex, &arc, search.window.direction):
        head = arc_head(graph, arc, search.window.direction)
        arrival = cross_from(&search.window, graph, vertex, arc, search.time[vertex])
        if arrival < search.time[head]:
            set_label(search, head, arrival, vertex)
            core = core_of(graph, head)
            arrival += potential_of(potentials, graph, core) if core >= 0 else 0
            if arrival < INFINITY:
                heap_offer(&search.heap, head, arrival)


cdef Status run_a_star(
    Search* search, Potentials* potentials, const Graph* graph, int32_t target
) noexcept nogil:
    """Exact if the target's time turns out to be no later than the potentials' range.

    The bounds are not consistent, so a vertex may be scanned again. TOO_SLOW if many are.
    """
    cdef const Adjacency* arcs = adjacency(graph, search.window.direction)
    cdef double floor = -potentials.late + 2 * rounding_at(potentials.late), time, arrival, key
    cdef double until
    cdef int32_t stack[STACK_SIZE]
    cdef int32_t vertex, head, arc, depth, core
    cdef int64_t scans = 0
    while heap_least(&search.heap) < max(search.time[target], floor):
        if interrupted(search.watch, 8):
            return INTERRUPTED
        if scans > MOST_SCANS * <int64_t>search.touched_count + 1000:
            return TOO_SLOW
        stack[0], depth = heap_pop(&search.heap), 1
        while depth:
            depth -= 1
            scans += 1
            vertex = stack[depth]
            if is_overlaid(graph, vertex):
                scan_overlaid_guided(search, potentials, graph, vertex)
                continue
            time = search.time[vertex]
            follow(&search.window, graph, time)
            until = plain_until(&search.window, graph, vertex, time)
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head = arcs.arcs[arc].head
                arrival = cross(&search.window, graph, arcs, arc, until, time)
                if not arrival < search.time[head]:
                    continue
                set_label(search, head, arrival, vertex)
                prefetch_onward(search, graph, arcs, head)
                core = core_of(graph, head)
                if core < 0 and depth < STACK_SIZE:
                    stack[depth] = head
                    depth += 1
                    continue
                key = arrival + (potential_of(potentials, graph, core) if core >= 0 else 0)
                if key < INFINITY:
                    heap_offer(&search.heap, head, key)
    return OK


cdef inline Span leg_clock(const Leg* leg, double end) noexcept nogil:
    return directed_span(Span(leg.start, end + rounding_at(end)), leg.direction)


cdef Status estimate_duration(
    Search* search, Potentials* potentials, const Graph* graph, const Leg* leg, double* duration
) noexcept nogil:
    """A close, low estimate. It is INFINITY only if the weights know of no route."""
    cdef double start = leg.start
    cdef int64_t i
    if potentials_start(potentials, &graph.index, leg.weights, leg.direction, start, start) != OK:
        return NO_MEMORY
    duration[0] = INFINITY
    for i in range(leg.seeds.count):
        potentials_seed(potentials, search, graph, leg.seeds.visits[i].vertex)
        duration[0] = min(duration[0], search.time[leg.target])
    duration[0] = min(
        duration[0], potential_near(potentials, search, graph, leg.target, Span(-start, -start))
    )
    return OK


cdef Status search_within(
    Search* search, Potentials* potentials, const Graph* graph, const Leg* leg, Span ends
) noexcept nogil:
    """A* with the bounds for a trip that ends between two search times."""
    cdef Span clock = leg_clock(leg, ends.end)
    cdef double by_express
    cdef Status status = potentials_start(
        potentials, &graph.index, leg.weights, -leg.direction, -ends.end, -ends.start
    )
    if status == OK:
        status = list_express_arcs(&potentials.express, graph, clock)
    if status != OK:
        return status
    potentials.farthest = min(1.01 * (-potentials.early - leg.start) * potentials.inverse, DBL_MAX)
    potentials_seed(potentials, search, graph, leg.target)
    if potentials.express.count:
        by_express = leg.to_express + nearest_express(potentials, search, graph, clock)
        if by_express <= clock.end - clock.start:
            status = take_express_arcs(potentials, search, graph, clock)
    start_from(search, graph, leg.seeds, leg.direction)
    return run_a_star(search, potentials, graph, leg.target) if status == OK else status


cdef Status find_time_to_express(
    Search* search, Potentials* potentials, const Graph* graph, Leg* leg, double end
) noexcept nogil:
    """While the potentials are still those of the estimate."""
    cdef Span clock = leg_clock(leg, end)
    cdef Status status = list_express_arcs(&potentials.express, graph, clock)
    cdef int64_t number, i
    if status != OK or not potentials.express.count:
        return status
    leg.to_express = nearest_express(potentials, search, graph, clock)
    for i in range(leg.seeds.count):  # one may be reached without passing the core
        reach_core(search, graph, leg.seeds.visits[i].vertex, leg.direction, leg.start, end)
        for number in range(potentials.express.count // 2):
            leg.to_express = min(
                leg.to_express, search.time[express_side(potentials, graph, number, True)]
            )
    return OK


cdef Status search_with_index(
    Search* search, Potentials* potentials, const Graph* graph, Leg leg
) noexcept nogil:
    """TOO_SLOW if the leg's weights do not settle it."""
    cdef double shortest_slot = leg.weights.shortest_slot, duration = 0, early, late, found
    cdef Status status = estimate_duration(search, potentials, graph, &leg, &duration)
    if status != OK:
        return status
    if duration == INFINITY and leg.weighed_until == INFINITY and not graph.index.express_count:
        search_start(search, graph, leg.direction)
        return OK
    early = leg.start + duration
    late = early + min(ESTIMATE_MARGIN * duration, 0.9 * shortest_slot)
    if not (100 * rounding_at(late) < shortest_slot and early < leg.weighed_until):
        return TOO_SLOW
    late = min(late, leg.weighed_until)
    status = find_time_to_express(search, potentials, graph, &leg, late)
    if status == OK:
        status = search_within(search, potentials, graph, &leg, Span(early, late))
    found = search.time[leg.target]
    if status != OK or found <= late:
        return TOO_SLOW if status == OK and found >= leg.weighed_until else status
    if not (100 * rounding_at(found) < shortest_slot and found < leg.weighed_until):
        return TOO_SLOW
    # The bounds for the time just found hold for every route that could beat it.
    leg.to_express = 0
    status = search_within(search, potentials, graph, &leg, Span(found, found))
    if status == OK and not in_time(search.time[leg.target], -found):
        return TOO_SLOW
    return status


cdef inline double first_speed_up(const Graph* graph, double time, int direction) noexcept nogil:
    """The first search time, from this one on, at which the usual weights may not hold."""
    cdef Span outrun = directed_span(graph.index.outrun, direction)
    if not time <= outrun.end or outrun.start == INFINITY:
        return INFINITY
    time = next_update(graph, max(time, outrun.start), direction)
    return time if time <= outrun.end else INFINITY


cdef Status search_guided(
    Search* search,
    Potentials* potentials,
    const Graph* graph,
    Seeds seeds,
    int32_t target,
    int direction,
) noexcept nogil:
    """Leave the target's final time, and its parents, in the search."""
    cdef const Index* index = &graph.index
    cdef Span valid = directed_span(index.terms.valid, direction)
    start_from(search, graph, seeds, direction)
    cdef Leg leg = Leg(seeds, heap_least(&search.heap), target, direction, &index.usual, 0, 0)
    search.pops_left = NEARBY_POPS
    cdef Status status = search_run(search, graph, target, INFINITY)
    if status != TOO_SLOW:
        return status
    leg.weighed_until = first_speed_up(graph, leg.start, direction)
    if leg.start < leg.weighed_until:
        status = search_with_index(search, potentials, graph, leg)
    if status == TOO_SLOW and leg.weighed_until < INFINITY and index.live.slot_count:
        if valid.start <= leg.start < valid.end:
            leg.weights, leg.weighed_until = &index.live, valid.end
            status = search_with_index(search, potentials, graph, leg)
    if status == TOO_SLOW:
        start_from(search, graph, seeds, direction)
        status = search_run(search, graph, target, INFINITY)
    return status
