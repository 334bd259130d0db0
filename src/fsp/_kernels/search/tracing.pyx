# Following many routes of one search back to its start, each shared part once.
#
# The branches form a tree of vertices, also where turn rules keep the routes from forming one of
# nodes. Sums run down it, and trips run up it.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free
from libc.string cimport memset


# What a search has left, with `stride` items for each vertex.
cdef struct Labels:
    const double* time  # NULL if only the parents were kept
    const int32_t* parent
    int64_t stride


# The last arc of a route.
cdef struct Branch:
    int32_t vertex  # at its far end; NONE past the real ones
    int32_t before  # an earlier branch; or ~root, at the first arc from a root
    int32_t link
    double share
    double time  # search time at the far end; NaN where the labels have it


cdef struct Trace:
    const Graph* graph
    Labels labels
    Window window
    const Place* roots
    double start
    int32_t* slots  # by vertex; never cleared, since an entry counts only if its branch agrees
    Branch* branches
    int64_t count
    int64_t capacity
    Doubles values  # one for each branch
    Ints pending
    Stubs stubs
    Ints arcs


cdef void trace_free(Trace* trace) noexcept nogil:
    free(trace.slots)
    free(trace.branches)
    free(trace.values.items)
    free(trace.pending.items)
    free(trace.stubs.items)
    free(trace.arcs.items)
    memset(trace, 0, sizeof(Trace))


cdef bint trace_start(
    Trace* trace, const Graph* graph, Labels labels, const Place* roots, double start, int direction
) noexcept nogil:
    trace.graph, trace.labels, trace.roots, trace.start = graph, labels, roots, start
    trace.window, trace.count = empty_window(direction), 0
    if not trace.slots:
        trace.slots = <int32_t*>allocate_zeroed(graph.vertex_count, sizeof(int32_t))
    return trace.slots != NULL


cdef inline bint trace_reserve(Trace* trace, int64_t more) noexcept nogil:
    return trace.count + more <= trace.capacity or reserve(
        <void**>&trace.branches, &trace.capacity, trace.count + more, sizeof(Branch)
    )


cdef inline int32_t add_branch(
    Trace* trace, int32_t vertex, int32_t before, int32_t link, double share, double time
) noexcept nogil:
    """There must be room."""
    trace.branches[trace.count] = Branch(vertex, before, link, share, time)
    trace.count += 1
    return <int32_t>trace.count - 1


cdef inline double branch_time(const Trace* trace, int32_t number) noexcept nogil:
    if number < 0:
        return trace.start
    cdef const Branch* branch = &trace.branches[number]
    if branch.time == branch.time:
        return branch.time
    return trace.labels.time[branch.vertex * trace.labels.stride]


cdef int32_t trace_root(Trace* trace, int32_t vertex, int32_t code) noexcept nogil:
    """The branch from a root to one of its seeds. NONE if memory runs out."""
    cdef const Graph* graph = trace.graph
    cdef int direction = trace.window.direction
    cdef Branch best = Branch(vertex, code, NONE, 0, INFINITY)
    cdef const Stub* stub
    cdef double time
    cdef int64_t i
    trace.stubs.count = 0
    if not add_ends(
        &trace.stubs, &trace.arcs, graph, trace.roots[~code], graph.vertex_count, direction
    ):
        return NONE
    for i in range(trace.stubs.count):
        stub = &trace.stubs.items[i]
        time = cross_stub(graph, stub, trace.start, direction)
        if stub_end(stub, direction) == vertex and time < best.time:
            best.link, best.share, best.time = stub.link, stub.last - stub.first, time
    return add_branch(trace, vertex, code, best.link, best.share, best.time)


cdef inline int32_t trace_arc(Trace* trace, int32_t before, int32_t vertex) noexcept nogil:
    cdef const Adjacency* arcs = adjacency(trace.graph, trace.window.direction)
    cdef int32_t near = trace.branches[before].vertex, found = NONE, matches = 0, arc
    cdef double time = NAN
    for arc in range(arcs.first[near], arcs.first[near + 1]):
        found = arc if arcs.arcs[arc].head == vertex else found
        matches += arcs.arcs[arc].head == vertex
    if matches > 1 or not trace.labels.time:
        time = branch_time(trace, before)
        found = fastest_arc(&trace.window, trace.graph, near, vertex, &time)
    return add_branch(trace, vertex, before, NONE if found == NONE else arcs.link[found], 1, time)


cdef inline bint is_traced(const Trace* trace, int32_t vertex) noexcept nogil:
    cdef int32_t slot = trace.slots[vertex]
    return slot < trace.count and trace.branches[slot].vertex == vertex


cdef int32_t trace_to(Trace* trace, int32_t vertex) noexcept nogil:
    """The branch of a reached vertex, with room for one more. NONE if memory runs out."""
    cdef Ints* pending = &trace.pending
    cdef int32_t number
    pending.count = 0
    while vertex >= 0 and not is_traced(trace, vertex):
        if not ints_append(pending, vertex):
            return NONE
        vertex = trace.labels.parent[vertex * trace.labels.stride]
    if not trace_reserve(trace, pending.count + 1):
        return NONE
    if vertex >= 0:
        number = trace.slots[vertex]
    else:
        pending.count -= 1
        number = trace_root(trace, pending.items[pending.count], vertex)
        trace.slots[pending.items[pending.count]] = max(number, 0)
    while pending.count and number != NONE:
        pending.count -= 1
        vertex = pending.items[pending.count]
        number = trace.slots[vertex] = trace_arc(trace, number, vertex)
    return number


cdef int32_t link_before(const Trace* trace, int32_t number) noexcept nogil:
    number = trace.branches[number].before
    while number >= 0 and trace.branches[number].link == NONE:
        number = trace.branches[number].before
    return trace.branches[number].link if number >= 0 else NONE


cdef bint sum_branches(Trace* trace, const double* column) noexcept nogil:
    """Make `values` the sums of the links' numbers or, with NULL, the routes' lengths."""
    cdef const Graph* graph = trace.graph
    cdef bint with_junctions = column == NULL and graph.junctions.count
    cdef const Branch* branch
    cdef int32_t i, other
    if not doubles_reserve(&trace.values, trace.count):
        return False
    cdef double* sums = trace.values.items
    column = column if column else graph.link_length
    for i in range(trace.count):
        branch = &trace.branches[i]
        sums[i] = sums[branch.before] if branch.before >= 0 else 0
        if branch.link != NONE and branch.share:
            sums[i] += branch.share * column[branch.link]
        other = link_before(trace, i) if with_junctions and branch.link != NONE else NONE
        if other != NONE and trace.window.direction == FORWARD:
            sums[i] += junction_length(graph, other, branch.link)
        elif other != NONE:
            sums[i] += junction_length(graph, branch.link, other)
    return True


# Link volumes, by the interval in which vehicles enter.
cdef struct Volumes:
    double* counts  # (links, intervals)
    const double* fences
    int32_t interval_count


cdef void load_branches(Trace* trace, Volumes volumes) noexcept nogil:
    """Add the trips that `values` has at the ends of their routes to all links on the way."""
    cdef Profile intervals = Profile(
        volumes.fences, NULL, NULL, 0, volumes.interval_count, False, 0
    )
    cdef int direction = trace.window.direction
    cdef double* trips = trace.values.items
    cdef const Branch* branch
    cdef int32_t i, interval = 0
    cdef double entry
    for i in range(<int32_t>trace.count - 1, -1, -1):
        branch = &trace.branches[i]
        if branch.before >= 0:
            trips[branch.before] += trips[i]
        if branch.link == NONE or not branch.share:
            continue
        if volumes.interval_count > 1:
            entry = directed(
                branch_time(trace, branch.before if direction == FORWARD else i), direction
            )
            interval = max(locate(&intervals, entry).interval, 0)
        volumes.counts[<int64_t>branch.link * volumes.interval_count + interval] += trips[i]
