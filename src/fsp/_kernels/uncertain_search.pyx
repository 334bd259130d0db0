# The route with the least mean, or the earliest quantile, of arrival: a best-first label search.
#
# A label is a partial route with the distribution of its arrival. It is dropped when another at
# its vertex is no later, in every scenario or stochastically, or when its lower bound shows that it
# cannot beat the best route so far. The certificate is true whenever the search is stopped.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, isnan
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free
from libc.string cimport memset


cdef enum:
    LABEL_ATOMS = 768

cdef const double HORIZON_QUANTILE = 0.9999


cdef struct Label:
    int32_t vertex
    int32_t arc
    int32_t parent
    int32_t next_here  # the next label at the vertex that nothing dominates
    int64_t first  # its atoms rounded down start here in the pool,
    int32_t count
    int32_t up_count  # and those rounded up follow; 0 if there was no rounding
    bint dominated


cdef struct UncertainSearch:
    Certificate proof
    Workspace* space
    Mover mover
    Ladders ladders
    Outlook outlook
    bint has_outlook
    double dropped  # the least bound of a label that was dropped for it
    Label* labels
    int64_t label_count
    int64_t label_capacity
    Atoms pool
    Heap queue
    Atoms down
    Atoms up
    Atoms bounds


cdef void uncertain_free(UncertainSearch* search) noexcept nogil:
    certificate_free(&search.proof)
    mover_free(&search.mover)
    ladders_free(&search.ladders)
    outlook_free(&search.outlook)
    heap_free(&search.queue)
    free(search.labels)
    free(search.pool.items)
    free(search.down.items)
    free(search.up.items)
    free(search.bounds.items)


cdef inline bint by_lateness(const UncertainSearch* search) noexcept nogil:
    """Whether keys are chances of missing a deadline, and not bounds on the goal's value."""
    return search.has_outlook and search.outlook.of_lateness


cdef inline bint dominates(
    const UncertainSearch* search, const Label* label, const Label* other
) noexcept nogil:
    cdef const Atom* own = search.pool.items + label.first
    cdef const Atom* others = search.pool.items + other.first
    cdef int32_t i
    if not search.mover.speeds.weights:
        if label.up_count:
            return stochastically_no_later(own + label.count, label.up_count, others, other.count)
        return stochastically_no_later(own, label.count, others, other.count)
    for i in range(label.count):
        if not no_later(own[i].time, others[i].time):
            return False
    return True


cdef double label_key(UncertainSearch* search, int32_t vertex) noexcept nogil:
    """For the atoms in `down`; NaN when memory runs out."""
    if search.has_outlook:
        return outlook_bound(&search.outlook, vertex, search.down.items, search.down.count)
    search.bounds.count = 0
    if not append_atoms(&search.bounds, search.down.items, search.down.count):
        return NAN
    if search.mover.speeds.weights:
        bound_by_ladders(&search.ladders, vertex, search.bounds.items)
    return value_of(&search.proof, search.bounds.items, search.bounds.count)


cdef Status add_label(
    UncertainSearch* search, int32_t vertex, int32_t arc, int32_t parent, double key
) noexcept nogil:
    """Queue the atoms in `down` and `up`, unless they are dominated."""
    cdef Search* lists = &search.space.following  # the first label at each vertex, by `parent`
    cdef int64_t count = search.label_count, capacity = search.label_capacity
    cdef Label label = Label(
        vertex,
        arc,
        parent,
        NONE,
        search.pool.count,
        <int32_t>search.down.count,
        <int32_t>search.up.count,
        False,
    )
    cdef int32_t* place = &lists.parent[vertex]
    if count == capacity:
        if not (
            reserve(<void**>&search.labels, &capacity, count + 1, sizeof(Label))
            and heap_grow(&search.queue, count, capacity)
        ):
            return NO_MEMORY
        search.label_capacity = capacity
    if not append_atoms(&search.pool, search.down.items, search.down.count):
        return NO_MEMORY
    if search.up.count and not append_atoms(&search.pool, search.up.items, search.up.count):
        return NO_MEMORY
    if lists.time[vertex] == INFINITY:
        set_label(lists, vertex, 0, NONE)
    while place[0] != NONE:
        search.space.watch.work += 1
        if dominates(search, &search.labels[place[0]], &label):
            search.pool.count = label.first
            return OK
        if dominates(search, &label, &search.labels[place[0]]):
            search.labels[place[0]].dominated = True
            place[0] = search.labels[place[0]].next_here
        else:
            place = &search.labels[place[0]].next_here
    search.labels[count] = label
    place[0], search.label_count = <int32_t>count, count + 1
    heap_lower(&search.queue, <int32_t>count, key)
    return OK


cdef inline bint has_passed(
    const UncertainSearch* search, int32_t label, int32_t vertex
) noexcept nogil:
    while label != NONE and search.labels[label].vertex != vertex:
        label = search.labels[label].parent
    return label != NONE


cdef inline bint is_hopeless(UncertainSearch* search, double key) noexcept nogil:
    if by_lateness(search):
        return key > tail_allowed(search.proof.goal.quantile)
    if key < cutoff(&search.proof, search.proof.goal.tolerance):
        return False
    search.dropped = min(search.dropped, key)
    return True


cdef Status extend_label(
    UncertainSearch* search, int32_t number, int32_t arc, double least_key
) noexcept nogil:
    cdef Label label = search.labels[number]
    cdef Mover* mover = &search.mover
    cdef const Atom* atoms = search.pool.items + label.first
    cdef int32_t head = mover.speeds.graphs.forward.arcs[arc].head
    if has_passed(search, number, head):
        return OK
    mover.rounded, search.up.count = label.up_count > 0, 0
    cdef Status status = move_atoms(
        mover, &search.down, atoms, label.count, label.vertex, arc, LABEL_ATOMS, DOWN
    )
    if status != OK:
        return status
    cdef double key = label_key(search, head)
    if isnan(key):
        return NO_MEMORY
    if is_hopeless(search, key):
        return OK
    if label.up_count:
        atoms, label.count = atoms + label.count, label.up_count
    if mover.rounded:
        status = move_atoms(
            mover, &search.up, atoms, label.count, label.vertex, arc, LABEL_ATOMS, UP
        )
    return add_label(search, head, arc, number, max(key, least_key)) if status == OK else status


cdef Status offer_label(UncertainSearch* search, int32_t label) noexcept nogil:
    cdef const Graph* graph = search.mover.speeds.graphs
    cdef Ints* links = &search.space.legs
    links.count = 0
    while search.labels[label].parent != NONE:
        if graph.forward.link[search.labels[label].arc] != NONE:
            if not ints_append(links, graph.forward.link[search.labels[label].arc]):
                return NO_MEMORY
        label = search.labels[label].parent
    reverse_ints(links.items, links.count)
    return offer_route(&search.proof, &search.mover, links)


cdef inline bint is_full(const UncertainSearch* search) noexcept nogil:
    cdef int64_t size = search.pool.count * sizeof(Atom) + search.label_count * (sizeof(Label) + 16)
    return size + ladders_size(&search.ladders) > search.proof.goal.memory_limit


cdef Status search_labels(UncertainSearch* search, bint until_better) noexcept nogil:
    """Run until no label is left or, if asked, a better route is found. TOO_SLOW if full."""
    cdef Certificate* proof = &search.proof
    cdef const Graph* graph = search.mover.speeds.graphs
    cdef int32_t target = graph.sink[proof.goal.destination], label, vertex, arc
    cdef double upper = proof.upper, key
    search_start(&search.space.following, graph, FORWARD)
    heap_clear(&search.queue)
    search.label_count = search.pool.count = search.up.count = 0
    if not start_atoms(&search.mover, &search.down, proof.goal.depart):
        return NO_MEMORY
    key = 0 if by_lateness(search) else min(proof.unseen, DBL_MAX)
    cdef Status status = add_label(search, graph.source[proof.goal.origin], NONE, NONE, key)
    while status == OK and not (until_better and proof.upper < upper):
        key = heap_least(&search.queue)
        if not by_lateness(search):
            proof.unseen = max(proof.unseen, min(key, search.dropped))
        if not search.queue.size or is_hopeless(search, key):
            break
        if not note_bounds(proof, False):
            return NO_MEMORY
        if is_full(search):
            return TOO_SLOW
        label = heap_pop(&search.queue)
        vertex = search.labels[label].vertex
        if search.labels[label].dominated:
            continue
        if vertex == target:
            status = offer_label(search, label)
            continue
        for arc in range(graph.forward.first[vertex], graph.forward.first[vertex + 1]):
            if status == OK:
                status = extend_label(search, label, arc, key)
    return status


cdef Status offer_fastest(
    UncertainSearch* search, const Graph* graph, double* arrival
) noexcept nogil:
    """Offer the fastest route under one set of speeds, if it has one."""
    cdef Goal* goal = &search.proof.goal
    cdef int32_t stops[2]
    stops[0], stops[1], arrival[0] = goal.origin, goal.destination, INFINITY
    cdef Status status = find_route(search.space, graph, &stops[0], 2, goal.depart, FORWARD)
    if status != OK:
        return OK if status == NO_ROUTE else status
    arrival[0] = itinerary_arrival(&search.space.itinerary)
    return offer_route(&search.proof, &search.mover, &search.space.itinerary.links)


cdef inline double rung_height(int32_t lane) noexcept nogil:
    """In gaps between the bounds, above a scenario's best: from 0.1 to 5, closest at the bottom."""
    return 0.1 * (lane + 1) * (1 + lane * lane * lane / 65.0)


cdef Status solve_scenarios(UncertainSearch* search) noexcept nogil:
    cdef Certificate* proof = &search.proof
    cdef const RandomSpeeds* speeds = &search.mover.speeds
    cdef Ladders* ladders = &search.ladders
    cdef int32_t scenario, lane
    cdef double* floors
    cdef double gap, bound
    cdef Status status = ladders_init(
        ladders, speeds.graph_count, proof.goal.depart, &search.space.remaining
    )
    search_start(ladders.rows, speeds.graphs, FORWARD)
    if status != OK or not start_atoms(&search.mover, &search.down, proof.goal.depart):
        return NO_MEMORY
    for scenario in range(speeds.graph_count):
        status = offer_fastest(search, speeds.graphs + scenario, &search.down.items[scenario].time)
        if status != OK:
            return status
        bound = value_of(proof, search.down.items, search.down.count)
        if isnan(bound):
            return NO_MEMORY
        proof.unseen = bound
        fill_doubles(floors_of(ladders, scenario), LANES + 1, search.down.items[scenario].time)
    if proof.unseen >= cutoff(proof, proof.goal.tolerance):
        return OK
    gap = proof.upper - proof.unseen if proof.upper < INFINITY else proof.unseen - proof.goal.depart
    for scenario in range(speeds.graph_count):
        floors = floors_of(ladders, scenario)
        if floors[0] == INFINITY or (proof.goal.quantile and floors[0] >= proof.unseen + gap):
            continue
        for lane in range(LANES):
            if proof.goal.quantile:  # all that matters is which scenarios meet a common deadline
                floors[lane + 1] = max(proof.unseen + gap * (lane + 1) / LANES, floors[0])
            else:
                floors[lane + 1] += gap * rung_height(lane)
        status = climb_ladder(
            ladders,
            search.space,
            speeds.graphs + scenario,
            scenario,
            proof.goal.origin,
            proof.goal.destination,
        )
        if status != OK or is_full(search):
            return status if status != OK else TOO_SLOW
    return search_labels(search, False)


cdef Status look_out(UncertainSearch* search, double deadline) noexcept nogil:
    """Build the outlook for routes that may beat `deadline`."""
    cdef Certificate* proof = &search.proof
    cdef Outlook* outlook = &search.outlook
    cdef Atoms* best = &search.down
    cdef Status status
    outlook.of_lateness, outlook.rows = proof.goal.quantile != 0, &search.space.remaining
    outlook.start, outlook.horizon = proof.goal.depart, deadline
    outlook.target = search.mover.speeds.graphs.sink[proof.goal.destination]
    if not outlook.of_lateness:
        status = arrivals_along(
            &search.mover,
            best,
            proof.links.items,
            proof.links.count,
            outlook.start,
            LABEL_ATOMS,
            UP,
        )
        if status != OK:
            return status
        outlook.horizon = max(quantile_of(best.items, best.count, HORIZON_QUANTILE), deadline)
        outlook.horizon += 0.05 * (outlook.horizon - outlook.start)
    search.has_outlook, search.dropped = True, deadline  # the routes outside the corridor
    return build_outlook(outlook, search.space, &search.mover, proof.goal.origin, deadline)


cdef Status solve_independent(UncertainSearch* search) noexcept nogil:
    cdef Certificate* proof = &search.proof
    cdef double tolerance = 0.04 if proof.goal.quantile else 0, arrival = 0, upper, deadline
    cdef Status status = offer_fastest(search, search.mover.speeds.graphs, &arrival)
    if status == OK:
        proof.unseen = arrival
        status = offer_fastest(search, search.mover.speeds.graphs + 1, &arrival)
    if status == OK and proof.upper == INFINITY and proof.has_route:
        status = search_labels(search, True)  # any route with a finite value gives a horizon
    # A quantile is proved against a fixed deadline: first an easy one, and again after each gain.
    while status == OK and proof.unseen < cutoff(proof, proof.goal.tolerance) < INFINITY:
        upper, deadline = proof.upper, cutoff(proof, max(tolerance, proof.goal.tolerance))
        if proof.unseen < deadline:
            status = look_out(search, deadline)
            if status == OK:
                status = search_labels(search, proof.goal.quantile != 0)
            if status == NO_ROUTE or (
                status == OK and proof.upper == upper and proof.goal.quantile
            ):
                proof.unseen, status = deadline, OK
        if not proof.goal.quantile:
            break
        if proof.upper == upper:
            tolerance = tolerance / 4 if tolerance > 0.005 else 0
    return status


cdef Status search_uncertain(
    UncertainSearch* search, Workspace* space, RandomSpeeds speeds, Goal goal
) noexcept nogil:
    """Fill `search.proof`, which holds after any status if it has a route. Free the search after.

    OK means the search ended by itself, which includes the tolerance and the memory limit.
    """
    memset(search, 0, sizeof(UncertainSearch))
    certificate_init(&search.proof, goal)
    search.space, search.dropped = space, INFINITY
    if (
        mover_init(&search.mover, speeds, &space.watch) != OK
        or heap_init(&search.queue, 0) != OK
        or workspace_extend(space, speeds.graphs.vertex_count) != OK
    ):
        return NO_MEMORY
    cdef Status status = solve_scenarios(search) if speeds.weights else solve_independent(search)
    if search.proof.has_route and not note_bounds(&search.proof, True):
        return NO_MEMORY
    if status == OK or status == TOO_SLOW:
        return OK if search.proof.has_route else NO_ROUTE
    return status
