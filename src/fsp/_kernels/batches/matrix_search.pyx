# Searching from a matrix's roots only as far as its targets need.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t
from libc.stdlib cimport free


# What one thread keeps from one unit of a job to the next.
cdef struct Worker:
    Pockets pockets
    Doubles arrivals  # these two hold the arrays of Rows
    Ints exits
    void* parents  # for the lanes
    double* volumes  # the caller's
    double unassigned


cdef void worker_free(Worker* worker) noexcept nogil:
    pockets_free(&worker.pockets)
    free(worker.arrivals.items)
    free(worker.exits.items)
    free(worker.parents)


# How far one search has got with the targets.
cdef struct Hunt:
    const MatrixJob* job
    Pockets* pockets
    Reached reached
    const Group* group
    int32_t first_lane
    int32_t end_lane
    uint8_t outside[MOST_LANES]  # the pockets that each lane's root is not in
    uint8_t all_outside
    int64_t pending  # targets that were not reached at the last stall
    int64_t next_stall  # in scans


cdef bint place_roots(Hunt* hunt, Workspace* space, const Graph* graph) noexcept nogil:
    cdef int direction = hunt.group.direction
    cdef int32_t lane
    cdef int64_t i
    hunt.all_outside = 255
    for lane in range(hunt.first_lane, hunt.end_lane):
        hunt.outside[lane] = 255
        if hunt.pockets.bits and not list_ends(space, graph, hunt.group.roots[lane], direction):
            return False
        for i in range(space.stubs.count if hunt.pockets.bits else 0):
            hunt.outside[lane] &= ~hunt.pockets.bits[stub_end(&space.stubs.items[i], direction)]
        hunt.all_outside &= hunt.outside[lane]
    return True


cdef inline bint is_sought(const Hunt* hunt, int32_t vertex) noexcept nogil:
    return not pockets_at(hunt.pockets, vertex) & hunt.all_outside


cdef inline bint is_pending(const Hunt* hunt, int32_t vertex) noexcept nogil:
    return not has_reached(hunt.reached, vertex) and is_sought(hunt, vertex)


cdef Status rule_out(Hunt* hunt, Workspace* space, const Graph* graph, bint sure) noexcept nogil:
    """Look for pockets around the pending targets: at any cost, if some are `sure` to be."""
    cdef const Ints* needed = &hunt.job.needed
    cdef Pockets* pockets = hunt.pockets
    cdef Status status = OK
    cdef int64_t most, i
    for i in range(needed.count):
        most = INT64_MAX if sure and pockets.large_count < 6 else pockets.credit // SCANS_PER_PROBED
        if status != OK or most <= 0:
            break
        if is_pending(hunt, needed.items[i]):
            status = find_pocket(
                pockets, graph, hunt.reached, needed.items[i], hunt.group.direction, most
            )
            if status == OK and not place_roots(hunt, space, graph):
                status = NO_MEMORY
            if status == OK and is_sought(hunt, needed.items[i]):
                break  # a root lies in another small pocket
    return OK if status == NO_ROUTE else status


cdef Status note_stall(Hunt* hunt, Workspace* space, const Graph* graph) noexcept nogil:
    """The search has doubled in size since the last call."""
    cdef int64_t before = hunt.pending, i
    hunt.pockets.credit += hunt.next_stall // 2
    hunt.pending, hunt.next_stall = 0, 2 * hunt.next_stall
    for i in range(hunt.job.needed.count):
        hunt.pending += is_pending(hunt, hunt.job.needed.items[i])
    return rule_out(hunt, space, graph, False) if hunt.pending == before else OK


cdef inline Status start_hunt(
    Hunt* hunt, Workspace* space, const Graph* graph, Reached reached, int32_t first, int32_t end
) noexcept nogil:
    hunt.reached, hunt.first_lane, hunt.end_lane = reached, first, end
    hunt.pending, hunt.next_stall = NONE, max(hunt.job.needed.count, 32)
    return OK if place_roots(hunt, space, graph) else NO_MEMORY


cdef inline Status end_hunt(
    Hunt* hunt, Workspace* space, const Graph* graph, int64_t reached
) noexcept nogil:
    """After a search that ran out of vertices before it had all targets."""
    cdef bint has_others = hunt.job.root_count * hunt.job.query.time_count > hunt.group.count
    if hunt.group.limit == INFINITY and reached >= LARGE_POCKET and has_others:
        return rule_out(hunt, space, graph, True)
    return OK


cdef Status hunt_singly(
    Hunt* hunt, Workspace* space, const Graph* graph, int32_t lane
) noexcept nogil:
    cdef Search* search = &space.search
    cdef const Ints* needed = &hunt.job.needed
    cdef TreeQuery query = lane_query(hunt.group, lane)
    cdef double horizon = min(horizon_of(&query), DBL_MAX)
    cdef int32_t target
    cdef int64_t i
    cdef Status status = start_tree(space, graph, &query)
    if status == OK:
        status = start_hunt(hunt, space, graph, Reached(NULL, search.time), lane, lane + 1)
    search.pops_left = hunt.next_stall
    for i in range(needed.count if status == OK else 0):
        target = needed.items[i]
        while heap_least(&search.heap) < search.time[target] and is_sought(hunt, target):
            status = search_run(search, graph, target, horizon)
            if status == TOO_SLOW:
                search.pops_left = hunt.next_stall
                status = note_stall(hunt, space, graph)
            if status != OK or search.heap.size and heap_least(&search.heap) > horizon:
                return status
        if not search.heap.size:
            return end_hunt(hunt, space, graph, search.touched_count)
    return status


cdef void tighten_bound(LaneSearch* search, const Hunt* hunt) noexcept nogil:
    cdef const Ints* needed = &hunt.job.needed
    cdef double latest[MOST_LANES]
    cdef const double* label
    cdef uint8_t pockets
    cdef int64_t i
    cdef int64_t lane, half
    fill_doubles(&latest[0], MOST_LANES, -INFINITY)
    for i in range(needed.count):
        label = lane_label(search, needed.items[i])
        pockets = pockets_at(hunt.pockets, needed.items[i])
        for lane in range(hunt.end_lane if pockets else 0):
            if not pockets & hunt.outside[lane]:
                latest[lane] = max_or_second(latest[lane], label[lane])
        for half in range(0, 0 if pockets else hunt.end_lane, 8):
            for lane in range(8):  # a fixed count, so that it vectorises
                latest[half + lane] = max_or_second(latest[half + lane], label[half + lane])
    for lane in range(hunt.end_lane):
        search.bound[lane] = min(search.bound[lane], latest[lane])


cdef Status hunt_in_lanes(
    Hunt* hunt, Workspace* space, const Graph* graph, int32_t* parents
) noexcept nogil:
    cdef LaneSearch* search = &space.lanes
    cdef const Ints* needed = &hunt.job.needed
    cdef int64_t i = 0
    cdef Status status = start_group(space, graph, hunt.group, parents, hunt.job.skips)
    if status == OK:
        search.spare_scans += <int64_t>(MOST_LANES * CLUSTER_SHARE * hunt.job.search_size)
        status = start_hunt(
            hunt, space, graph, Reached(search.windows.lanes.states, NULL), 0, hunt.group.count
        )
    while status == OK and search.heap.size and i < needed.count:
        if not is_pending(hunt, needed.items[i]):
            i += 1
        elif search.scans >= hunt.next_stall:
            status = note_stall(hunt, space, graph)
        else:
            status = lane_search_run(search, graph, needed.items[i], hunt.next_stall, &space.watch)
    if status == OK and not search.heap.size:
        return end_hunt(hunt, space, graph, search.windows.lanes.touched_count)
    while status == OK and search.heap.size:
        tighten_bound(search, hunt)
        status = lane_search_run(
            search, graph, NONE, search.scans + needed.count + 16, &space.watch
        )
    return status
