# Eight searches from one vertex, at eight times, that share one queue.
#
# A label is a vector of eight times, and its key is the mean of their durations. No order suits
# all lanes, so a vertex is scanned again whenever a lane improves. By FIFO that ends with every
# lane exact; with times close together it takes little more than one scan a vertex.

from libc.math cimport INFINITY, fabs, fmod
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memset


cdef extern from "search/lanes.h" nogil:
    enum:
        LANES "FSP_LANES"

    ctypedef struct FspEvenFences:
        double first
        double width
        double count
        double rows
        double direction
        double shift
        double next_shift
        int periodic

    ctypedef struct FspLaneWindows:
        double time[LANES]
        double start[LANES]
        double end[LANES]
        double next_end[LANES]
        double width[LANES]
        int64_t speeds[LANES]
        int64_t next_speeds[LANES]
        double snap

    ctypedef unsigned (*FspRelax)(
        const FspLaneWindows*, const double*, double, double*
    ) noexcept nogil

    ctypedef struct FspLaneOps:
        bint (*enter)(FspLaneWindows*, const double*) noexcept nogil
        void (*place)(FspLaneWindows*, const FspEvenFences*) noexcept nogil
        FspRelax relax_step
        FspRelax relax_linear

    FspLaneOps fsp_lane_ops(int instruction_set) noexcept


cdef enum:
    ALL_LANES = 255
    ARCS_AT_ONCE = 8
    MOST_SCANS = 6  # for each vertex reached; beyond it, eight plain searches are faster


cdef struct LaneSearch:
    void* memory
    double* time  # LANES search times for each vertex, aligned to a cache line
    uint8_t* reached
    int32_t* touched
    int32_t touched_count
    int32_t* parent  # the caller's, LANES for each vertex; NULL when routes are not wanted
    const double* opposite  # as in a Search, for the last lane
    Heap heap
    FspLaneOps ops
    FspEvenFences even  # with a width of 0 for uneven fences
    FspLaneWindows lanes
    Window windows[LANES]
    double start[LANES]
    double bound[LANES]  # no later time can improve a target


cdef Status lane_search_init(LaneSearch* search, int32_t vertex_count) noexcept nogil:
    """`search` must be all zero. Call lane_search_free even after a failure."""
    search.memory = allocate(vertex_count, LANES * sizeof(double))
    search.reached = <uint8_t*>allocate_zeroed(vertex_count, 1)
    search.touched = <int32_t*>allocate(vertex_count, sizeof(int32_t))
    if not (search.memory and search.reached and search.touched):
        return NO_MEMORY
    search.time = <double*>on_cache_line(search.memory)
    fill_doubles(search.time, <int64_t>vertex_count * LANES, INFINITY)
    return heap_init(&search.heap, vertex_count)


cdef void lane_search_free(LaneSearch* search) noexcept nogil:
    free(search.memory)
    free(search.reached)
    free(search.touched)
    heap_free(&search.heap)
    memset(search, 0, sizeof(LaneSearch))


cdef inline double* lane_label(const LaneSearch* search, int32_t vertex) noexcept nogil:
    return search.time + <int64_t>vertex * LANES


cdef FspEvenFences even_fences(const Graph* graph, int direction) noexcept nogil:
    """Fences count as even only if sums of them are exact, so that lanes see the true fences."""
    cdef FspEvenFences even = FspEvenFences(
        graph.fences[0], 0, graph.fence_count, graph.row_count, direction, 0, direction, 0
    )
    cdef double width
    cdef int32_t k
    if graph.linear and direction == BACKWARD:
        even.shift, even.next_shift = 1, 0
    even.periodic = graph.period != 0
    if graph.fence_count < 2:
        return even
    width = graph.fences[1] - even.first
    if fmod(width * 1024, 1) or fmod(even.first * 1024, 1) or fabs(even.first) + width > 1e12:
        return even
    for k in range(graph.fence_count):
        if graph.fences[k] != even.first + k * width:
            return even
    if graph.period == 0 or graph.period == graph.fence_count * width:
        even.width = width
    return even


cdef void lane_search_start(
    LaneSearch* search, const Graph* graph, int32_t root, const double* times, int direction
) noexcept nogil:
    """Seed `root` with LANES clock times. `ops`, `even` and `parent` must be set."""
    cdef int32_t i, lane
    if search.touched_count > graph.vertex_count // 2:
        fill_doubles(search.time, <int64_t>graph.vertex_count * LANES, INFINITY)
        memset(search.reached, 0, graph.vertex_count)
    else:
        for i in range(search.touched_count):
            fill_doubles(lane_label(search, search.touched[i]), LANES, INFINITY)
            search.reached[search.touched[i]] = False
    search.touched_count = 0
    heap_clear(&search.heap)
    search.lanes.snap, search.opposite = SNAP, NULL
    for lane in range(LANES):
        search.windows[lane] = empty_window(direction)
        search.lanes.start[lane] = INFINITY
        search.lanes.speeds[lane] = search.lanes.next_speeds[lane] = 0
        search.start[lane] = lane_label(search, root)[lane] = directed(times[lane], direction)
        search.bound[lane] = INFINITY
    note_improved(search, root, NONE, ALL_LANES)
    heap_lower(&search.heap, root, 0)


cdef inline void note_improved(
    LaneSearch* search, int32_t vertex, int32_t parent, unsigned lanes
) noexcept nogil:
    cdef int32_t* parents
    cdef int32_t lane
    search.touched[search.touched_count] = vertex
    search.touched_count += not search.reached[vertex]
    search.reached[vertex] = True
    if search.parent:
        parents = search.parent + <int64_t>vertex * LANES
        if lanes == ALL_LANES:
            fill_ints(parents, LANES, parent)
        else:
            for lane in range(LANES):
                parents[lane] = parent if lanes >> lane & 1 else parents[lane]


cdef inline double lane_key(const LaneSearch* search, const double* label) noexcept nogil:
    """LANES times the mean duration of the lanes that have arrived."""
    cdef double pairs[4]  # summed apart, so that the additions overlap
    cdef int32_t lane, arrived = 0
    for lane in range(4):
        pairs[lane] = (
            (label[lane] - search.start[lane]) + (label[lane + 4] - search.start[lane + 4])
        )
    cdef double total = (pairs[0] + pairs[2]) + (pairs[1] + pairs[3])
    if total < INFINITY:
        return total
    total = 0
    for lane in range(LANES):
        if label[lane] < INFINITY:
            total += min(label[lane] - search.start[lane], 1e300)
            arrived += 1
    return total * LANES / arrived


cdef inline void place_lanes(LaneSearch* search, const Graph* graph, int32_t vertex) noexcept nogil:
    cdef FspLaneWindows* lanes = &search.lanes
    cdef Window* window
    cdef int32_t lane
    if search.ops.enter(lanes, lane_label(search, vertex)):
        return
    if search.even.width:
        search.ops.place(lanes, &search.even)
        return
    for lane in range(LANES):
        window = &search.windows[lane]
        if lanes.time[lane] < INFINITY:
            follow(window, graph, lanes.time[lane])
            lanes.end[lane], lanes.next_end[lane] = window.end, window.next_end
            lanes.start[lane], lanes.width[lane] = window.start, window.width
            lanes.speeds[lane] = window.speeds - graph.table
            lanes.next_speeds[lane] = window.next_speeds - graph.table


cdef unsigned relax_singly(
    LaneSearch* search, const Graph* graph, int32_t vertex, int32_t arc, unsigned lanes
) noexcept nogil:
    cdef const Adjacency* arcs = adjacency(graph, search.windows[0].direction)
    cdef double* label = lane_label(search, arcs.arcs[arc].head)
    cdef unsigned improved = 0
    cdef int32_t lane
    cdef double arrival
    for lane in range(LANES):
        if lanes >> lane & 1 and search.lanes.time[lane] < label[lane]:
            arrival = cross_from(&search.windows[lane], graph, vertex, arc, search.lanes.time[lane])
            if arrival < label[lane]:
                label[lane] = arrival
                improved |= 1 << lane
    return improved


# The arcs of a vertex whose vector step improved a lane, or left one undecided.
cdef struct Relaxed:
    int32_t count
    int32_t arcs[ARCS_AT_ONCE]
    unsigned lanes[ARCS_AT_ONCE]  # as FspRelax gives them


cdef inline int32_t relax_arcs(
    LaneSearch* search, const Graph* graph, int32_t vertex, int32_t first, Relaxed* relaxed
) noexcept nogil:
    """Relax some arcs, and give the next. No branch waits for a result, so divisions overlap."""
    cdef const Adjacency* arcs = adjacency(graph, search.windows[0].direction)
    cdef FspRelax relax = search.ops.relax_linear if graph.linear else search.ops.relax_step
    cdef bint updated = graph.vertex_updated != NULL and graph.vertex_updated[vertex]
    cdef int32_t end = first + min(arcs.first[vertex + 1] - first, <int32_t>ARCS_AT_ONCE)
    cdef int32_t count = 0, arc, row
    cdef double* label
    cdef unsigned lanes
    for arc in range(first, end):
        row, label = arcs.arcs[arc].profile, lane_label(search, arcs.arcs[arc].head)
        if row >= graph.row_count or (updated and is_updated(graph, arcs, arc)):
            lanes = ALL_LANES << LANES
        else:
            lanes = relax(&search.lanes, graph.table + row, arcs.arcs[arc].length, label)
        relaxed.arcs[count], relaxed.lanes[count] = arc, lanes
        count += lanes != 0
    relaxed.count = count
    return end


cdef inline void queue_lanes(LaneSearch* search, const Graph* graph, int32_t vertex) noexcept nogil:
    cdef const Adjacency* arcs = adjacency(graph, search.windows[0].direction)
    cdef const double* label = lane_label(search, vertex)
    cdef int32_t lane
    heap_offer(&search.heap, vertex, lane_key(search, label))
    prefetch_arcs(arcs, vertex)
    prefetch(label - LANES)
    prefetch(label + LANES)
    prefetch(label + 2 * LANES)
    if graph.row_count > CACHED_ROWS:
        for lane in range(LANES):
            prefetch(graph.table + search.lanes.speeds[lane] + arcs.first[vertex])


cdef inline int32_t scan_lanes(
    LaneSearch* search, const Graph* graph, int32_t vertex, int32_t* stack, int32_t depth
) noexcept nogil:
    """Queue the vertices that improve, or stack them if they are bypassed. Give the new depth."""
    cdef const Adjacency* arcs = adjacency(graph, search.windows[0].direction)
    cdef int32_t next_arc = arcs.first[vertex], head, i
    cdef unsigned improved
    cdef Relaxed relaxed
    place_lanes(search, graph, vertex)
    while next_arc < arcs.first[vertex + 1]:
        next_arc = relax_arcs(search, graph, vertex, next_arc, &relaxed)
        for i in range(relaxed.count):
            head, improved = arcs.arcs[relaxed.arcs[i]].head, relaxed.lanes[i]
            if improved >> LANES:
                improved = improved & ALL_LANES | relax_singly(
                    search, graph, vertex, relaxed.arcs[i], improved >> LANES
                )
            if not improved:
                continue
            note_improved(search, head, vertex, improved)
            if graph.bypass[head] and depth < STACK_SIZE:
                stack[depth] = head
                depth += 1
            else:
                queue_lanes(search, graph, head)
    return depth


cdef inline bint any_before(const double* label, const double* bound) noexcept nogil:
    cdef int32_t lane
    for lane in range(LANES):
        if label[lane] < bound[lane]:
            return True
    return False


cdef void tighten_bound(LaneSearch* search, const int32_t* targets, int64_t count) noexcept nogil:
    cdef double latest[LANES]
    cdef int64_t i
    cdef int32_t lane
    fill_doubles(latest, LANES, -INFINITY)
    for i in range(count):
        for lane in range(LANES):
            latest[lane] = max(latest[lane], lane_label(search, targets[i])[lane])
    for lane in range(LANES):
        search.bound[lane] = min(search.bound[lane], latest[lane])


cdef Status lane_search_run(
    LaneSearch* search, const Graph* graph, const int32_t* targets, int64_t count, Watch* watch
) noexcept nogil:
    """Make every time up to `bound` final or, if there are targets, at least theirs.

    Gives up with TOO_SLOW when the lanes disagree so much on the order that sharing does not pay.
    """
    cdef int32_t stack[STACK_SIZE]
    cdef int32_t vertex, depth
    cdef int64_t scans = 0, targets_reached = 0, next_bound = 0
    while search.heap.size:
        stack[0], depth = heap_pop(&search.heap), 1
        while targets_reached < count and search.reached[targets[targets_reached]]:
            targets_reached += 1
        if count and targets_reached == count and scans >= next_bound:
            tighten_bound(search, targets, count)
            next_bound = scans + count
        if not any_before(lane_label(search, stack[0]), search.bound):
            continue
        if interrupted(watch, 8):
            return INTERRUPTED
        if scans > MOST_SCANS * <int64_t>search.touched_count + 1000:
            return TOO_SLOW
        while depth:
            depth -= 1
            vertex = stack[depth]
            if search.opposite:
                if not in_time(search.opposite[vertex], lane_label(search, vertex)[LANES - 1]):
                    continue
            scans += 1
            depth = scan_lanes(search, graph, vertex, &stack[0], depth)
    return OK
