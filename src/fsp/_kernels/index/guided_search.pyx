# The search for one target on a prepared network: A*, on the real arcs and their real speeds.
#
# The index only supplies lower bounds, so slow-downs need no change to it. Those bounds depend on
# when the trip ends, so that is estimated first, and checked against what the search finds.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t

cdef const double ESTIMATE_MARGIN = 0.1  # how far, as a share of the trip, the estimate may be low
cdef const double MOST_BOOST = 2  # beyond such a speed-up, bounds no longer pay for themselves

cdef enum:
    NEARBY_POPS = 32  # Dijkstra goes first for this long, which is all that a short route needs


cdef struct Leg:
    Seeds seeds
    double start  # the search time of the first seed
    int32_t target
    int direction
    double boost  # by which the index's bounds are divided


cdef inline void prefetch_onward(
    const Search* search, const Graph* graph, const Adjacency* arcs, int32_t vertex
) noexcept nogil:
    """A* meets new ground all the time, and the next vertices in memory are mostly neighbours."""
    prefetch_arcs(arcs, vertex)
    prefetch(search.time + vertex + 8)
    prefetch(arcs.first + vertex + 16)
    prefetch(graph.index.rank + vertex + 16)


cdef Status run_a_star(
    Search* search, Potentials* potentials, const Graph* graph, int32_t target
) noexcept nogil:
    """Exact if the target's time turns out to be no later than the potentials' range.

    The bounds are not consistent, so a vertex may be scanned again. TOO_SLOW if many are.
    """
    cdef const Adjacency* arcs = adjacency(graph, search.window.direction)
    cdef double floor = -potentials.late + 2 * rounding_at(potentials.late), time, arrival, key
    cdef int32_t stack[STACK_SIZE]
    cdef int32_t vertex, head, arc, depth, core
    cdef int64_t scans = 0
    cdef uint32_t rows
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
            time = search.time[vertex]
            follow(&search.window, graph, time)
            rows = fast_rows(&search.window, graph, vertex)
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head = arcs.arcs[arc].head
                arrival = cross(&search.window, graph, arcs, arc, rows, time)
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


cdef Status estimate_duration(
    Search* search, Potentials* potentials, const Graph* graph, const Leg* leg, double* duration
) noexcept nogil:
    """A close, low estimate. It is INFINITY only if there is no route."""
    cdef int32_t core
    cdef double through
    cdef int64_t i
    cdef double start = leg.start
    if potentials_start(potentials, &graph.index, leg.direction, start, start, leg.boost) != OK:
        return NO_MEMORY
    duration[0] = INFINITY
    for i in range(leg.seeds.count):
        potentials_seed(potentials, search, graph, leg.seeds.visits[i].leave)
        duration[0] = min(duration[0], search.time[leg.target])
    reach_core(search, graph, leg.target, -leg.direction, -start, -start)
    for i in range(search.touched_count):
        core = core_of(graph, search.touched[i])
        if core >= 0:
            through = potential_of(potentials, graph, core) + search.time[search.touched[i]]
            duration[0] = min(duration[0], through)
    return OK


cdef Status search_within(
    Search* search,
    Potentials* potentials,
    const Graph* graph,
    const Leg* leg,
    double early,
    double late,
) noexcept nogil:
    """A* with the bounds for a trip that ends between two search times."""
    if potentials_start(potentials, &graph.index, -leg.direction, -late, -early, leg.boost) != OK:
        return NO_MEMORY
    potentials.farthest = min(1.01 * (-potentials.early - leg.start) * potentials.inverse, DBL_MAX)
    potentials_seed(potentials, search, graph, leg.target)
    start_from(search, graph, leg.seeds, leg.direction)
    return run_a_star(search, potentials, graph, leg.target)


cdef Status search_with_index(
    Search* search, Potentials* potentials, const Graph* graph, const Leg* leg
) noexcept nogil:
    cdef double shortest_slot = graph.index.shortest_slot, duration = 0, early, late, found
    cdef Status status = estimate_duration(search, potentials, graph, leg, &duration)
    if status != OK or duration == INFINITY:
        search_start(search, graph, leg.direction)
        return status
    early = leg.start + duration
    late = early + min(ESTIMATE_MARGIN * duration, 0.9 * shortest_slot)
    if not 100 * rounding_at(late) < shortest_slot:
        return TOO_SLOW
    status = search_within(search, potentials, graph, leg, early, late)
    found = search.time[leg.target]
    if status != OK or found <= late:
        return status
    if not 100 * rounding_at(found) < shortest_slot:
        return TOO_SLOW
    # The bounds for the time just found hold for every route that could beat it.
    status = search_within(search, potentials, graph, leg, found, found)
    if status == OK and not in_time(search.time[leg.target], -found):
        return TOO_SLOW
    return status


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
    cdef double boost_from = index.boost_start if direction == FORWARD else -index.boost_end
    cdef double boost_until = index.boost_end if direction == FORWARD else -index.boost_start
    start_from(search, graph, seeds, direction)
    cdef Leg leg = Leg(seeds, heap_least(&search.heap), target, direction, 1)
    search.pops_left = NEARBY_POPS
    cdef Status status = search_run(search, graph, target, INFINITY)
    if status != TOO_SLOW:
        return status
    if leg.start < boost_from or leg.start > boost_until:
        status = search_with_index(search, potentials, graph, &leg)
        if status == OK and leg.start <= boost_until and search.time[target] >= boost_from:
            status = TOO_SLOW
    if status == TOO_SLOW and 1 < index.boost <= MOST_BOOST:
        leg.boost = index.boost
        status = search_with_index(search, potentials, graph, &leg)
    if status == TOO_SLOW:
        start_from(search, graph, seeds, direction)
        status = search_run(search, graph, target, INFINITY)
    return status
