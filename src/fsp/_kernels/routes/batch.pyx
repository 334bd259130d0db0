# Many searches in one call: matrices and trees for several times.
#
# The unit of work is one root with a group of up to LANES times, which should be close together.

from libc.math cimport INFINITY, nextafter
from libc.stdint cimport int32_t, int64_t


cdef enum:
    FEWEST_LANES = 3  # fewer times are faster one by one
    VERTICES_PER_ROUTE = 12_000  # a plain search of this many takes about as long as a guided one


cdef struct TimeGroup:
    int32_t count
    const double* times  # clock times
    const int64_t* rows  # where each one's results go


cdef inline int64_t group_count(int64_t time_count) noexcept nogil:
    return (time_count + LANES - 1) // LANES


cdef inline TimeGroup time_group(
    const double* times, const int64_t* rows, int64_t time_count, int64_t group
) noexcept nogil:
    cdef int64_t first = group * LANES
    return TimeGroup(<int32_t>min(time_count - first, <int64_t>LANES), times + first, rows + first)


cdef Status start_group(
    Workspace* space,
    const Graph* graph,
    int32_t node,
    TimeGroup group,
    int direction,
    int32_t* parent,
) noexcept nogil:
    """Start a lane search; TOO_SLOW if the group is too small for one."""
    cdef LaneSearch* search = &space.lanes
    cdef double times[LANES]
    cdef int32_t lane
    if group.count < FEWEST_LANES:
        return TOO_SLOW
    if not search.memory and lane_search_init(search, graph.vertex_count) != OK:
        lane_search_free(search)
        return NO_MEMORY
    for lane in range(LANES):
        times[lane] = group.times[min(lane, group.count - 1)]
    search.ops = fsp_lane_ops(space.instruction_set)
    search.even = even_fences(graph, direction)
    search.parent = parent
    lane_search_start(search, graph, start_vertex(graph, node, direction), times, direction)
    return OK


cdef Status guided_durations(
    Workspace* space,
    const Graph* graph,
    int32_t origin,
    TimeGroup group,
    double* out,
    int64_t stride,
) noexcept nogil:
    """`group_durations` by one search with the index for each cell."""
    cdef Visit start = Visit(NONE, graph.source[origin], 0, NONE, 0, 0)
    cdef int32_t lane, target
    cdef int64_t i
    cdef Status status
    for lane in range(group.count):
        start.time = group.times[lane]
        for i in range(space.targets.count):
            target = space.targets.items[i]
            status = search_guided(
                &space.search, &space.potentials, graph, Seeds(&start, 1), target, FORWARD
            )
            if status != OK:
                return status
            out[group.rows[lane] * stride + i] = space.search.time[target] - start.time
    return OK


cdef Status group_durations(
    Workspace* space,
    const Graph* graph,
    int32_t origin,
    TimeGroup group,
    double* out,
    int64_t stride,
) noexcept nogil:
    """Write the durations to `space.targets` at out[row * stride + target]."""
    cdef const int32_t* targets = space.targets.items
    cdef int64_t count = space.targets.count, i
    cdef int32_t lane
    cdef const double* label
    cdef int64_t guided_cost = count * (1 + group.count // FEWEST_LANES) * VERTICES_PER_ROUTE
    if graph.index.rank and guided_cost <= graph.vertex_count:
        return guided_durations(space, graph, origin, group, out, stride)
    cdef Status status = start_group(space, graph, origin, group, FORWARD, NULL)
    if status == OK:
        status = lane_search_run(&space.lanes, graph, targets, count, &space.watch)
    if status == OK:
        for i in range(count):
            label = lane_label(&space.lanes, targets[i])
            for lane in range(group.count):
                out[group.rows[lane] * stride + i] = label[lane] - group.times[lane]
    if status != TOO_SLOW:
        return status
    for lane in range(group.count):
        search_start(&space.search, graph, FORWARD)
        search_seed(&space.search, graph.source[origin], group.times[lane])
        for i in range(count):
            if heap_least(&space.search.heap) < space.search.time[targets[i]]:
                status = search_run(&space.search, graph, targets[i], INFINITY)
                if status != OK:
                    return status
            out[group.rows[lane] * stride + i] = space.search.time[targets[i]] - group.times[lane]
    return OK


cdef struct MatrixJob:
    const int32_t* origins
    int64_t origin_count
    const int32_t* destinations
    int64_t destination_count
    const double* times  # rising
    const int64_t* rows  # the place of each time in the result
    int64_t time_count
    double* durations  # (times, origins, destinations)


cdef Status fill_matrix(
    Workspace* space, const Graph* graph, const MatrixJob* job, int64_t first, int64_t last
) noexcept nogil:
    """Do the units first .. last, of origin_count * group_count(time_count)."""
    cdef int64_t width = job.destination_count, unit, i
    cdef Status status = OK
    if not ints_reserve(&space.targets, width):
        return NO_MEMORY
    space.targets.count = width
    for i in range(width):
        space.targets.items[i] = graph.sink[job.destinations[i]]
    for unit in range(first, last if width else first):
        # Origins vary fastest, so that successive searches read the same intervals of the table.
        i = unit % job.origin_count
        status = group_durations(
            space,
            graph,
            job.origins[i],
            time_group(job.times, job.rows, job.time_count, unit // job.origin_count),
            job.durations + i * width,
            job.origin_count * width,
        )
        if status == OK and interrupted(&space.watch, 1 + width):
            status = INTERRUPTED
        if status != OK:
            break
    return status


cdef Status group_trees(
    Workspace* space,
    const Graph* graph,
    int32_t root,
    TimeGroup group,
    int direction,
    double limit,
    double* times,
    int32_t* parents,
) noexcept nogil:
    """Write clock times at times[row * nodes + node], and parents at [vertex * LANES + lane]."""
    cdef int64_t nodes = graph.node_count
    cdef double horizon[LANES]
    cdef double* row[LANES]
    cdef const double* label
    cdef int32_t lane, node, i, vertex
    for lane in range(LANES):
        i = min(lane, group.count - 1)
        horizon[lane] = tree_horizon(group.times[i], direction, limit)
        row[lane] = times + group.rows[i] * nodes
    cdef Status status = start_group(space, graph, root, group, direction, parents)
    if status == OK:
        for lane in range(LANES):
            space.lanes.bound[lane] = nextafter(horizon[lane], INFINITY)
        status = lane_search_run(&space.lanes, graph, NULL, 0, &space.watch)
    if status == OK:
        for node in range(graph.node_count):
            label = lane_label(&space.lanes, end_vertex(graph, node, direction))
            for lane in range(group.count):
                row[lane][node] = directed(
                    label[lane] if label[lane] <= horizon[lane] else INFINITY, direction
                )
    if status != TOO_SLOW:
        return status
    for lane in range(group.count):
        status = search_tree(&space.search, graph, root, group.times[lane], direction, limit)
        if status != OK:
            return status
        read_node_times(&space.search, graph, horizon[lane], row[lane])
        for i in range(space.search.touched_count):
            vertex = space.search.touched[i]
            parents[<int64_t>vertex * LANES + lane] = space.search.parent[vertex]
    return OK


cdef struct PairsJob:
    const int32_t* stops  # of all routes, end to end
    const int64_t* first_stop  # route i has first_stop[i] .. first_stop[i + 1]
    const double* times
    int direction
    double* departs
    double* arrivals


cdef Status fill_pairs(
    Workspace* space, const Graph* graph, const PairsJob* job, int64_t first, int64_t last
) noexcept nogil:
    cdef int64_t i, stop
    cdef Status status
    for i in range(first, last):
        stop = job.first_stop[i]
        status = find_route(
            space,
            graph,
            job.stops + stop,
            job.first_stop[i + 1] - stop,
            job.times[i],
            job.direction,
        )
        if status == OK:
            job.departs[i] = space.itinerary.times.items[0]
            job.arrivals[i] = itinerary_arrival(&space.itinerary)
        elif status == NO_ROUTE:
            job.departs[i] = job.times[i] if job.direction == FORWARD else -INFINITY
            job.arrivals[i] = INFINITY
        else:
            return status
    return OK
