# Many to many: durations, sums along the routes, and link volumes.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t


cdef enum:
    VERTICES_PER_ROUTE = 12_000  # a plain search of this many takes about as long as a guided one


cdef void read_singly(
    const MatrixJob* job, const Graph* graph, const double* times, double* arrivals, int32_t* exits
) noexcept nogil:
    cdef int direction = job.query.direction
    cdef const Stub* stub
    cdef int64_t target, i
    cdef double time
    for target in range(job.target_count):
        arrivals[target] = INFINITY
        for i in range(job.first_exit[target], job.first_exit[target + 1]):
            stub = &job.exits.items[i]
            time = cross_stub(graph, stub, times[stub_end(stub, -direction)], direction)
            if time < arrivals[target]:
                arrivals[target], exits[target] = time, <int32_t>i


cdef void read_lanes(
    const MatrixJob* job, const Graph* graph, LaneSearch* search, int32_t count, Worker* worker
) noexcept nogil:
    cdef double* arrivals = worker.arrivals.items
    cdef int32_t* exits = worker.exits.items
    cdef const double* times
    cdef int64_t target, cell, i
    cdef int32_t lane
    fill_doubles(arrivals, count * job.target_count, INFINITY)
    for target in range(job.target_count):
        for i in range(job.first_exit[target], job.first_exit[target + 1]):
            times = lanes_past_stub(search, graph, &job.exits.items[i])
            for lane in range(count):
                cell = lane * job.target_count + target
                exits[cell] = <int32_t>i if times[lane] < arrivals[cell] else exits[cell]
                arrivals[cell] = min(arrivals[cell], times[lane])


# The routes from one root at one time.
cdef struct Row:
    TreeQuery query
    int64_t first_cell
    double* arrivals
    int32_t* ends  # for each target: at first its exit, and then its last branch


cdef bint add_direct_routes(
    const MatrixJob* job, Workspace* space, const Graph* graph, const Row* row, bint traced
) noexcept nogil:
    """Those that stay on the root's link. Their ends become ~branch."""
    cdef int direction = row.query.direction
    cdef double start = directed(row.query.time, direction), time
    cdef const Stub* own
    cdef const Stub* last
    cdef Stub direct
    cdef int64_t target, i, j
    if not list_ends(space, graph, row.query.roots[0], direction):
        return False
    for target in range(job.target_count):
        for i in range(job.first_exit[target], job.first_exit[target + 1]):
            for j in range(space.stubs.count):
                own, last = &space.stubs.items[j], &job.exits.items[i]
                if own.link != last.link:
                    continue
                if direction == BACKWARD:
                    own, last = last, own
                if not runs_into(own, last, &direct):
                    continue
                time = cross_stub(graph, &direct, start, direction)
                if time == INFINITY or time > row.arrivals[target]:
                    continue
                row.arrivals[target] = time
                if traced and not trace_reserve(&space.trace, 1):
                    return False
                if traced:
                    row.ends[target] = ~add_branch(
                        &space.trace, NONE, NONE, direct.link, direct.last - direct.first, time
                    )
    return True


cdef inline int64_t cell_of(const MatrixJob* job, const Row* row, int64_t target) noexcept nogil:
    return row.first_cell + target * job.target_stride


cdef inline bint is_wanted(const MatrixJob* job, const Row* row, int64_t target) noexcept nogil:
    """Whether the route is, and not only its duration."""
    return row.arrivals[target] < INFINITY and (
        not job.query.trips or job.query.trips[cell_of(job, row, target)] != 0
    )


cdef bint trace_row(const MatrixJob* job, Trace* trace, const Row* row) noexcept nogil:
    cdef const Stub* stub
    cdef int32_t branch
    cdef int64_t target
    for target in range(job.target_count):
        if not is_wanted(job, row, target):
            continue
        if row.ends[target] < 0:
            row.ends[target] = ~row.ends[target]
            continue
        stub = &job.exits.items[row.ends[target]]
        branch = trace_to(trace, stub_end(stub, -row.query.direction))
        if branch == NONE:
            return False
        if stub.link != NONE:
            branch = add_branch(
                trace, NONE, branch, stub.link, stub.last - stub.first, row.arrivals[target]
            )
        row.ends[target] = branch
    return True


cdef bint write_row(
    const MatrixJob* job, Trace* trace, Worker* worker, const Row* row
) noexcept nogil:
    """From a row whose wanted routes are traced."""
    cdef const MatrixQuery* query = &job.query
    cdef double start = directed(row.query.time, query.direction)
    cdef int64_t cells = query.time_count * job.root_count * job.target_count, target
    cdef int32_t column
    for target in range(job.target_count if query.durations else 0):
        query.durations[cell_of(job, row, target)] = row.arrivals[target] - start
    for column in range(query.sum_count):
        if not sum_branches(trace, query.columns[column]):
            return False
        for target in range(job.target_count):
            query.sums[column * cells + cell_of(job, row, target)] = (
                trace.values.items[row.ends[target]] if is_wanted(job, row, target) else INFINITY
            )
    if not query.trips:
        return True
    if not doubles_reserve(&trace.values, trace.count):
        return False
    fill_doubles(trace.values.items, trace.count, 0)
    for target in range(job.target_count):
        if is_wanted(job, row, target):
            trace.values.items[row.ends[target]] += query.trips[cell_of(job, row, target)]
        else:
            worker.unassigned += query.trips[cell_of(job, row, target)]
    load_branches(trace, Volumes(worker.volumes, query.fences, query.interval_count))
    return True


cdef inline bint start_row(
    const MatrixJob* job, Trace* trace, const Graph* graph, const Row* row, Labels labels
) noexcept nogil:
    cdef double start = directed(row.query.time, row.query.direction)
    return not wants_routes(job) or trace_start(
        trace, graph, labels, row.query.roots, start, row.query.direction
    )


cdef Status finish_row(
    const MatrixJob* job,
    Workspace* space,
    const Graph* graph,
    Worker* worker,
    const Row* row,
    Labels labels,
) noexcept nogil:
    cdef double horizon = horizon_of(&row.query)
    cdef bint traced = wants_routes(job), ok = start_row(job, &space.trace, graph, row, labels)
    cdef int64_t target
    if ok and row.query.roots.node == NONE:
        ok = add_direct_routes(job, space, graph, row, traced)
    for target in range(job.target_count if horizon < INFINITY else 0):
        row.arrivals[target] = row.arrivals[target] if row.arrivals[target] <= horizon else INFINITY
    ok = ok and (not traced or trace_row(job, &space.trace, row))
    if not (ok and write_row(job, &space.trace, worker, row)):
        return NO_MEMORY
    return INTERRUPTED if interrupted(&space.watch, 1 + job.target_count // 8) else OK


cdef int32_t trace_itinerary(Trace* trace, const Itinerary* route, Stops stops) noexcept nogil:
    """Add a route as branches of its own, and give the last. NONE if memory runs out."""
    cdef int direction = trace.window.direction
    cdef int64_t count = route.links.count, step, i
    cdef double first, last, time
    if not trace_reserve(trace, count + 1):
        return NONE
    cdef int32_t branch = add_branch(trace, NONE, NONE, NONE, 0, trace.start), link
    for step in range(count):
        i = step if direction == FORWARD else count - 1 - step
        link, time = route.links.items[i], route.times.items[i + (direction == FORWARD)]
        first = fraction_on(stops.places[0], link, 0) if i == 0 else 0
        last = fraction_on(stops.places[1], link, 1) if i == count - 1 else 1
        branch = add_branch(trace, NONE, branch, link, last - first, directed(time, direction))
    return branch


cdef Status guide_row(
    const MatrixJob* job, Workspace* space, const Graph* graph, Worker* worker, const Row* row
) noexcept nogil:
    """By one search with the index for each cell."""
    cdef const Itinerary* route = &space.itinerary
    cdef int direction = row.query.direction, back = direction == BACKWARD
    cdef Place ends[2]
    cdef Stops stops = Stops(&ends[0], 2, NULL, True)
    cdef int64_t target
    cdef Status status
    if not start_row(job, &space.trace, graph, row, Labels(NULL, NULL, 0)):
        return NO_MEMORY
    for target in range(job.target_count):
        ends[back], ends[1 - back] = row.query.roots[0], targets_of(job)[target]
        status = find_route(space, graph, stops, row.query.time, direction)
        row.arrivals[target] = INFINITY
        if status == OK:
            row.arrivals[target] = 0.0 - route.times.items[0] if back else itinerary_arrival(route)
        elif status != NO_ROUTE:
            return status
        if job.query.sum_count and is_wanted(job, row, target):
            row.ends[target] = trace_itinerary(&space.trace, route, stops)
            if row.ends[target] == NONE:
                return NO_MEMORY
    return OK if write_row(job, &space.trace, worker, row) else NO_MEMORY


cdef inline bint is_guided(const MatrixJob* job, const Graph* graph, int64_t lanes) noexcept nogil:
    cdef int64_t cost = job.target_count * (1 + lanes // FEWEST_LANES) * VERTICES_PER_ROUTE
    return (
        graph.index.rank != NULL
        and cost <= graph.vertex_count
        and job.query.limit == INFINITY
        and not job.query.trips
    )


cdef inline bint reserve_rows(Worker* worker, int64_t cells) noexcept nogil:
    return doubles_reserve(&worker.arrivals, cells) and ints_reserve(&worker.exits, cells)


cdef inline Row row_of(
    const MatrixJob* job, const Worker* worker, const Unit* unit, int32_t lane, int32_t place
) noexcept nogil:
    return Row(
        lane_query(&unit.group, lane),
        unit.cells[lane],
        worker.arrivals.items + place * job.target_count,
        worker.exits.items + place * job.target_count,
    )


cdef inline Hunt hunt_for(const MatrixJob* job, Worker* worker, const Group* group) noexcept nogil:
    cdef Hunt hunt
    cdef int direction = group.direction
    hunt.job, hunt.pockets, hunt.group = job, &worker.pockets, group
    hunt.pockets.start = directed(
        job.times[0 if direction == FORWARD else job.query.time_count - 1].key, direction
    )
    return hunt


cdef Status do_in_lanes(
    const MatrixJob* job, Workspace* space, const Graph* graph, Worker* worker, const Unit* unit
) noexcept nogil:
    cdef Hunt hunt = hunt_for(job, worker, &unit.group)
    cdef int32_t lane, stride = lanes_for(&unit.group)
    cdef Labels labels = Labels(NULL, NULL, stride)
    cdef Row row
    if wants_routes(job) and not worker.parents:
        worker.parents = <int32_t*>allocate_zeroed(graph.vertex_count, MOST_LANES * sizeof(int32_t))
        if not worker.parents:
            return NO_MEMORY
    cdef Status status = hunt_in_lanes(&hunt, space, graph, worker.parents)
    if status == OK:
        read_lanes(job, graph, &space.lanes, unit.group.count, worker)
    for lane in range(unit.group.count):
        if status == OK:
            row = row_of(job, worker, unit, lane, lane)
            if worker.parents:
                labels = Labels(
                    space.lanes.windows.lanes.labels + lane, worker.parents + lane, stride
                )
            status = finish_row(job, space, graph, worker, &row, labels)
    return status


cdef Status finish_singly(
    const MatrixJob* job,
    Workspace* space,
    const Graph* graph,
    Worker* worker,
    const Unit* unit,
    int32_t lane,
) noexcept nogil:
    cdef const Search* search = &space.search
    cdef Row row = row_of(job, worker, unit, lane, 0)
    read_singly(job, graph, search.time, row.arrivals, row.ends)
    return finish_row(job, space, graph, worker, &row, Labels(search.time, search.parent, 1))


cdef Status do_unit(
    const MatrixJob* job, Workspace* space, const Graph* graph, Worker* worker, const Unit* unit
) noexcept nogil:
    cdef int32_t count = unit.group.count, lane
    cdef Hunt hunt = hunt_for(job, worker, &unit.group)
    cdef bint guided = is_guided(job, graph, count)
    cdef Status status = TOO_SLOW
    cdef Row row
    if not reserve_rows(worker, count * job.target_count):
        return NO_MEMORY
    if count >= FEWEST_LANES and not guided:
        status = do_in_lanes(job, space, graph, worker, unit)
    if status != TOO_SLOW:
        return status
    for lane in range(count):
        row = row_of(job, worker, unit, lane, 0)
        if guided:
            status = guide_row(job, space, graph, worker, &row)
        else:
            status = hunt_singly(&hunt, space, graph, lane)
            if status == OK:
                status = finish_singly(job, space, graph, worker, unit, lane)
        if status != OK:
            break
    return status


cdef Status plan_matrix(
    MatrixJob* job, Workspace* space, const Graph* graph, Worker* worker
) noexcept nogil:
    """`job` is all zero but for its query. Call matrix_job_free even after a failure.

    A search from the first root tells how large the others will be. With one time, it counts.
    """
    cdef const MatrixQuery* query = &job.query
    cdef Status status = OK
    cdef int32_t root
    cdef Unit unit
    cdef Hunt hunt
    if not lay_job(job, &space.arcs, graph):
        return NO_MEMORY
    if not (job.root_count and job.target_count and query.time_count):
        return OK
    if job.root_count < FEWEST_TO_CLUSTER or is_guided(job, graph, MOST_LANES // 2):
        for root in range(job.root_count):
            status = status if ints_append(&job.cluster_ends, root + 1) else NO_MEMORY
    else:
        unit.group.count = 0
        add_lane(&unit, job, 0, job.times[0])
        hunt = hunt_for(job, worker, &unit.group)
        status = NO_MEMORY
        if reserve_rows(worker, job.target_count):
            status = hunt_singly(&hunt, space, graph, 0)
        # One that ran out of vertices may have started on an island.
        job.search_size = (
            space.search.touched_count if space.search.heap.size else graph.vertex_count
        )
        if status == OK and query.time_count == 1:
            status = finish_singly(job, space, graph, worker, &unit, 0)
        if status == OK:
            status = form_clusters(space, graph, job, query.time_count == 1, roots_per_cluster(job))
    if status == OK:
        count_units(job)
        if unit_count(job) * job.search_size > SEARCHES_TO_PRUNE * <int64_t>graph.vertex_count // 4:
            status = OK if skip_dead_ends(space, graph, job) else NO_MEMORY
    return status


cdef inline int32_t roots_per_cluster(const MatrixJob* job) noexcept nogil:
    return <int32_t>max(MOST_LANES // job.query.time_count, <int64_t>4)


cdef Status fill_matrix(
    const MatrixJob* job,
    Workspace* space,
    const Graph* graph,
    Worker* worker,
    int64_t first,
    int64_t last,
) noexcept nogil:
    """Do some of the job's units."""
    cdef Status status = OK
    cdef Unit unit
    while first < last and status == OK:
        fill_unit(&unit, job, first)
        status = do_unit(job, space, graph, worker, &unit)
        first += 1
    return status
