# Yen's algorithm, lazily: loopless routes in order of arrival.
#
# Each route that is found splits the rest by where they first leave it (Lawler). Such a "spur"
# starts at the time at which its root arrives, which is exact by FIFO. Spurs wait in a queue under
# a lower bound, so most are never searched.
#
# The bounds are tight because the work goes in stages. A stage lists the routes that meet a
# deadline, inside that deadline's corridor; the next one allows at least twice the slack.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

cdef const double FIRST_SLACK = 0.002  # of the fastest route's duration
cdef const double LAST_SLACK = 64  # beyond it, the last stage has no deadline
# Leaning this little towards the target stops a search from exploring every one of many ties.
cdef const double LEAN = 1.00000000001


cdef struct Ranked:
    int64_t first  # its steps are first .. first + count
    int32_t count
    int32_t deviation  # the step at which it leaves its parent
    int32_t parent  # NONE for the fastest route


cdef struct Step:
    double time  # at the arc's end
    int32_t arc
    bint spur_found  # the best route that leaves here instead is known


# In the queue: the spur that leaves `route` at `step` or, with NONE, the route itself.
cdef struct Candidate:
    int32_t route
    int32_t step


cdef struct Ranking:
    const Graph* graph
    Workspace* space  # in use until the ranking is freed
    int32_t origin
    int32_t destination
    double depart
    double slack  # of this stage; 0 before the first
    double deadline
    double last_arrival
    int64_t stage_start  # the number of routes when it began
    Ranked* routes
    int64_t route_count
    int64_t route_capacity
    Step* steps
    int64_t step_count
    int64_t step_capacity
    Candidate* candidates
    int64_t candidate_count
    int64_t candidate_capacity
    Heap queue
    int32_t unexpanded  # the route last taken, whose spurs are not yet queued; or NONE


cdef Status ranking_init(
    Ranking* ranking,
    Workspace* space,
    const Graph* graph,
    int32_t origin,
    int32_t destination,
    double depart,
) noexcept nogil:
    """Call ranking_free even after a failure."""
    memset(ranking, 0, sizeof(Ranking))
    ranking.graph, ranking.space = graph, space
    ranking.origin, ranking.destination, ranking.depart = origin, destination, depart
    ranking.last_arrival, ranking.deadline, ranking.unexpanded = depart, depart, NONE
    if heap_init(&ranking.queue, 0) != OK:
        return NO_MEMORY
    return workspace_extend(space, graph.vertex_count)


cdef void ranking_free(Ranking* ranking) noexcept nogil:
    free(ranking.routes)
    free(ranking.steps)
    free(ranking.candidates)
    heap_free(&ranking.queue)


cdef inline Step* steps_of(const Ranking* ranking, int32_t route) noexcept nogil:
    return ranking.steps + ranking.routes[route].first


cdef inline int32_t vertex_before(
    const Ranking* ranking, const Step* steps, int32_t step
) noexcept nogil:
    if step == 0:
        return ranking.graph.source[ranking.origin]
    return ranking.graph.forward.arcs[steps[step - 1].arc].head


cdef inline double time_before(
    const Ranking* ranking, const Step* steps, int32_t step
) noexcept nogil:
    return steps[step - 1].time if step else ranking.depart


cdef bint enqueue(Ranking* ranking, int32_t route, int32_t step, double key) noexcept nogil:
    cdef int64_t count = ranking.candidate_count, capacity = ranking.candidate_capacity
    if count == capacity:
        if not (
            reserve(<void**>&ranking.candidates, &capacity, count + 1, sizeof(Candidate))
            and heap_grow(&ranking.queue, count, capacity)
        ):
            return False
        ranking.candidate_capacity = capacity
    ranking.candidates[count] = Candidate(route, step)
    ranking.candidate_count += 1
    heap_lower(&ranking.queue, <int32_t>count, key)
    return True


cdef bint is_taken(const Ranking* ranking, Candidate spur, int32_t arc) noexcept nogil:
    """Whether a known route with the spur's root goes on by this arc."""
    cdef int32_t route = spur.route
    while route != NONE:
        if steps_of(ranking, route)[spur.step].arc == arc:
            return True
        if ranking.routes[route].deviation != spur.step:
            break
        route = ranking.routes[route].parent
    return False


cdef inline void block_root(Ranking* ranking, const Step* steps, int32_t step) noexcept nogil:
    """Bar the spur search from the vertex before a step, and note where the root is at its node."""
    cdef const Graph* graph = ranking.graph
    cdef int32_t* place = ranking.space.remaining.parent  # unused by the bounds
    set_label(&ranking.space.search, vertex_before(ranking, steps, step), -INFINITY, NONE)
    if step == 0:
        place[ranking.origin] = 0
    elif graph.forward.link[steps[step - 1].arc] != NONE:
        place[graph.link_head[graph.forward.link[steps[step - 1].arc]]] = step


cdef bint closes_idle_loop(
    const Ranking* ranking, Candidate spur, int32_t vertex, int32_t arc, double time
) noexcept nogil:
    """Whether every route on by this arc has a needless loop at a node that turn rules split.

    Those could be sifted out afterwards, but there may be astronomically many.
    """
    cdef const Graph* graph = ranking.graph
    cdef const Step* steps = steps_of(ranking, spur.route)
    cdef int32_t onward = link_arc_after(graph, arc), node, place, link
    if onward == NONE or is_gate(graph, vertex):
        return False
    node = graph.link_tail[graph.forward.link[onward]]
    if node == ranking.destination:
        return True
    place = ranking.space.remaining.parent[node]
    if not 0 <= place <= spur.step or vertex == vertex_before(ranking, steps, place):
        return False
    link = graph.forward.link[steps[place - 1].arc] if place else NONE
    if node != (graph.link_head[link] if link != NONE else NONE if place else ranking.origin):
        return False
    return could_have_turned(
        graph, arc, time, vertex_before(ranking, steps, place), time_before(ranking, steps, place)
    )


cdef inline double spur_arrival(
    Ranking* ranking, Candidate spur, int32_t vertex, int32_t arc, double time, bint leaving_root
) noexcept nogil:
    """The time at the end of an arc; INFINITY if the spur may not, or need not, take it."""
    cdef const Graph* graph = ranking.graph
    cdef Search* search = &ranking.space.search
    cdef int32_t head = graph.forward.arcs[arc].head
    cdef double left = ranking.space.remaining.time[head], arrival
    if left == INFINITY or search.time[head] <= time:
        return INFINITY
    if leaving_root and is_taken(ranking, spur, arc):
        return INFINITY
    if graph.vertex_count > graph.node_count and closes_idle_loop(ranking, spur, vertex, arc, time):
        return INFINITY
    arrival = cross_from(&search.window, graph, vertex, arc, time)
    return arrival if in_time(arrival + left, -ranking.deadline) else INFINITY


cdef inline double spur_key(const Ranking* ranking, int32_t vertex, double time) noexcept nogil:
    return min(time + LEAN * ranking.space.remaining.time[vertex], DBL_MAX)


cdef Status queue_spurs(Ranking* ranking, int32_t route) noexcept nogil:
    """Queue the open spurs of a route that may meet the deadline."""
    cdef const Adjacency* arcs = &ranking.graph.forward
    cdef const Step* steps = steps_of(ranking, route)
    cdef int32_t step, vertex, arc
    cdef double key, arrival
    search_start(&ranking.space.search, ranking.graph, FORWARD)
    for step in range(ranking.routes[route].count):
        block_root(ranking, steps, step)
        if step < ranking.routes[route].deviation or steps[step].spur_found:
            continue
        vertex, key = vertex_before(ranking, steps, step), INFINITY
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            arrival = spur_arrival(
                ranking,
                Candidate(route, step),
                vertex,
                arc,
                time_before(ranking, steps, step),
                True,
            )
            if arrival < INFINITY:
                key = min(key, spur_key(ranking, arcs.arcs[arc].head, arrival))
        if key < INFINITY and not enqueue(ranking, route, step, max(key, ranking.last_arrival)):
            return NO_MEMORY
    return INTERRUPTED if interrupted(&ranking.space.watch, ranking.routes[route].count) else OK


cdef Status search_spur(Ranking* ranking, Candidate spur) noexcept nogil:
    """A* from the spur's vertex. Queues the route, if one meets the deadline."""
    cdef const Graph* graph = ranking.graph
    cdef Search* search = &ranking.space.search
    cdef int32_t* entered_by = ranking.space.following.parent  # that search is not in use
    cdef Step* steps = steps_of(ranking, spur.route)
    cdef int32_t root = vertex_before(ranking, steps, spur.step), vertex = root, step, arc, head
    cdef int32_t target = graph.sink[ranking.destination]
    cdef double time = time_before(ranking, steps, spur.step), arrival
    search_start(search, graph, FORWARD)
    for step in range(spur.step + 1):
        block_root(ranking, steps, step)
    while vertex != target:
        for arc in range(graph.forward.first[vertex], graph.forward.first[vertex + 1]):
            head = graph.forward.arcs[arc].head
            arrival = spur_arrival(ranking, spur, vertex, arc, time, vertex == root)
            if arrival < search.time[head]:
                set_label(search, head, arrival, vertex)
                entered_by[head] = arc
                heap_offer(&search.heap, head, spur_key(ranking, head, arrival))
        if interrupted(search.watch, 1):
            return INTERRUPTED
        if not search.heap.size:
            return OK
        vertex = heap_pop(&search.heap)
        time = search.time[vertex]
    steps[spur.step].spur_found = True
    return add_route(ranking, spur, search.parent, entered_by)


cdef Status add_route(
    Ranking* ranking, Candidate spur, const int32_t* parent, const int32_t* entered_by
) noexcept nogil:
    """Store and queue a spur's root plus the path that a search found from it.

    Without `entered_by`, each step takes the fastest of any parallel arcs.
    """
    cdef const Graph* graph = ranking.graph
    cdef Ints* path = &ranking.space.path
    cdef Window window = empty_window(FORWARD)
    cdef int32_t step = spur.step, arc
    cdef int64_t i
    path.count = 0
    if not (
        append_ancestors(path, parent, 1, graph.sink[ranking.destination])
        and reserve(
            <void**>&ranking.routes,
            &ranking.route_capacity,
            ranking.route_count + 1,
            sizeof(Ranked),
        )
        and reserve(
            <void**>&ranking.steps,
            &ranking.step_capacity,
            ranking.step_count + step + path.count,
            sizeof(Step),
        )
    ):
        return NO_MEMORY
    cdef Step* steps = ranking.steps + ranking.step_count
    if step:
        memcpy(steps, steps_of(ranking, spur.route), step * sizeof(Step))
    cdef double time = time_before(ranking, steps, step)
    for i in range(path.count - 1, 0, -1):
        if entered_by:
            arc = entered_by[path.items[i - 1]]
            time = cross_from(&window, graph, path.items[i], arc, time)
        else:
            arc = fastest_arc(&window, graph, path.items[i], path.items[i - 1], &time)
        steps[step] = Step(time, arc, False)
        step += 1
    ranking.routes[ranking.route_count] = Ranked(ranking.step_count, step, spur.step, spur.route)
    ranking.route_count += 1
    ranking.step_count += step
    # A finished route goes before the spurs that can at best tie with it.
    time = min(time, DBL_MAX)
    if not enqueue(ranking, <int32_t>ranking.route_count - 1, NONE, time - SNAP * fabs(time)):
        return NO_MEMORY
    return OK


cdef Status find_fastest(Ranking* ranking) noexcept nogil:
    cdef const Graph* graph = ranking.graph
    cdef Search* earliest = &ranking.space.earliest
    cdef int32_t source = graph.source[ranking.origin], target = graph.sink[ranking.destination]
    cdef Status status = earliest_from(earliest, graph, source, target, ranking.depart)
    if status != OK:
        return status
    if earliest.time[target] == INFINITY:
        return NO_ROUTE
    return add_route(ranking, Candidate(NONE, 0), earliest.parent, NULL)


cdef Status next_stage(Ranking* ranking) noexcept nogil:
    cdef const Graph* graph = ranking.graph
    cdef Workspace* space = ranking.space
    cdef int32_t target = graph.sink[ranking.destination], route
    cdef double fastest = space.earliest.time[target], duration = fastest - ranking.depart
    if ranking.deadline == INFINITY or ranking.origin == ranking.destination:
        return NO_ROUTE
    ranking.slack *= 2 if ranking.route_count > ranking.stage_start else 6
    ranking.slack = max(ranking.slack, FIRST_SLACK * duration)
    if not 0 < ranking.slack < LAST_SLACK * duration:
        ranking.slack = INFINITY
    ranking.deadline = fastest + ranking.slack
    ranking.stage_start, ranking.candidate_count = ranking.route_count, 0
    cdef Status status = search_run(&space.earliest, graph, NONE, ranking.deadline)
    if status == OK:
        status = bound_remaining(space, graph, target, ranking.deadline)
    for route in range(ranking.route_count):
        if status == OK:
            status = queue_spurs(ranking, route)
    return status


cdef Status take_route(Ranking* ranking, int32_t route, bint* idle_loop) noexcept nogil:
    cdef const Step* steps = steps_of(ranking, route)
    cdef Itinerary* itinerary = &ranking.space.itinerary
    cdef int32_t step
    if not itinerary_start(itinerary, ranking.routes[route].count, ranking.depart):
        return NO_MEMORY
    for step in range(ranking.routes[route].count):
        itinerary_add(itinerary, ranking.graph.forward.link[steps[step].arc], steps[step].time)
    # Routes that tie may differ by rounding, which must not show as a wrong order.
    ranking.last_arrival = max(ranking.last_arrival, itinerary_arrival(itinerary))
    itinerary.times.items[itinerary.times.count - 1] = ranking.last_arrival
    idle_loop[0] = False
    if ranking.graph.vertex_count == ranking.graph.node_count:
        return OK
    return find_idle_loop(ranking.space, ranking.graph, itinerary, idle_loop)


cdef Status ranking_next(Ranking* ranking) noexcept nogil:
    """Put the next route into `space.itinerary`. After any other status, only free the ranking."""
    cdef Status status = OK if ranking.route_count else find_fastest(ranking)
    cdef Candidate candidate
    cdef bint idle_loop
    while status == OK:
        if ranking.unexpanded != NONE:
            status = queue_spurs(ranking, ranking.unexpanded)
            ranking.unexpanded = NONE
        elif not ranking.queue.size:
            status = next_stage(ranking)
        else:
            candidate = ranking.candidates[heap_pop(&ranking.queue)]
            if candidate.step != NONE:
                status = search_spur(ranking, candidate)
                continue
            if candidate.route:  # the spurs of the fastest wait for the first stage
                ranking.unexpanded = candidate.route
            status = take_route(ranking, candidate.route, &idle_loop)
            if not idle_loop:
                break
    return status
