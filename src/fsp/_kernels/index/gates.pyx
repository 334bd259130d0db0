# Tight bounds for long trips, from a search on the gates between the cells of the core.
#
# The top edges of the hierarchy take an hour to drive, and allow each link its best speed in all
# that time. A passage between two gates takes minutes, so mostly the speeds of one slot decide it.
# The hierarchy's bounds from the trip's other end keep this search to a corridor. Outside it bounds
# are too high, which does no harm: no route that is in time goes there.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint16_t

cdef const double SUM_SAFETY = 0.9999997  # there may be more sums than FLOAT_SAFETY allows for


cdef inline void keep_to_corridor(
    Potentials* potentials, const Index* index, Potentials* guide
) noexcept nogil:
    """Before potentials are seeded: have them use the gates, in place of the edges above those."""
    potentials.guide, potentials.lowest_gate = guide, index.core_count - index.gate_count


cdef inline double gate_key(
    Potentials* potentials, const Graph* graph, int32_t gate, double pull
) noexcept nogil:
    """Its bound, plus `pull` times the guide's."""
    cdef double rest = potential_of(potentials.guide, graph, gate) if pull else 0
    return potentials.bound[gate] + pull * rest * potentials.inverse


cdef inline void queue_gate(
    Potentials* potentials, Heap* heap, const Graph* graph, int32_t gate, double pull
) noexcept nogil:
    cdef double key = gate_key(potentials, graph, gate, pull)
    if key < INFINITY:
        heap_offer(heap, gate, key)


cdef inline void queue_lowered_gates(
    Potentials* potentials, Heap* heap, const Graph* graph, double pull
) noexcept nogil:
    cdef int32_t gate, i
    for i in range(potentials.touched_count):
        gate = potentials.touched[i]
        if gate >= potentials.lowest_gate and potentials.progress[gate] == LOWERED:
            advance(potentials, gate, SWEPT)
            queue_gate(potentials, heap, graph, gate, pull)


cdef inline void prefetch_gate(
    const Potentials* potentials, const Index* index, const uint16_t* snapshots, int32_t gate
) noexcept nogil:
    """Its passages, and the edges for its guide's bound, while it waits in the heap."""
    cdef int32_t first = index.passage_first[gate - potentials.lowest_gate]
    cdef bint down = potentials.direction == BACKWARD
    prefetch(snapshots + first)
    prefetch(index.passage_heads + first)
    first = index.first[gate]
    prefetch(weight_row(index, potentials.weights, potentials.guide.slots.first, down) + first)
    prefetch(index.heads + first)


cdef inline void leave_gate(
    Potentials* potentials, Heap* heap, const Graph* graph, int32_t gate, double pull
) noexcept nogil:
    """Lower and queue the gates at the far ends of its passages.

    A vehicle takes at least the snapshot's time, or else it is still under way when the slot ends.
    Where the trip may be in either of two slots, the one behind has no time left.
    """
    cdef const Index* index = &graph.index
    cdef const Weights* weights = potentials.weights
    cdef float* bound = potentials.bound
    cdef float own = capped(bound[gate]), base = <float>(SUM_SAFETY * own) - raw_weight(0), offer
    cdef SlotPair slots = slots_at(potentials, own)
    cdef bint down = potentials.direction == BACKWARD, split = slots.first != slots.last
    cdef const uint16_t* ahead = weight_row(index, weights, slots.last, down) + index.edge_count
    cdef const uint16_t* behind = weight_row(index, weights, slots.first, down) + index.edge_count
    if down:
        ahead, behind = behind, ahead
    cdef double room = weights.shortest_slot - (potentials.late - potentials.early) if split else 0
    cdef float slot_end = capped(SUM_SAFETY * (slots.most + room * potentials.inverse))
    cdef int64_t passage, number = gate - potentials.lowest_gate
    cdef int32_t head
    cdef const uint16_t* snapshots = ahead + index.passage_count
    for passage in range(index.passage_first[number], index.passage_first[number + 1]):
        offer = base + raw_weight(snapshots[passage])
        if offer > slot_end:
            offer = min(offer, max(slot_end, base + raw_weight(ahead[passage])))
        if split:
            offer = min(offer, base + raw_weight(behind[passage]))
        head, offer = index.passage_heads[passage], max(offer, own)
        if offer < bound[head]:
            bound[head] = offer
            if potentials.progress[head] == UNTOUCHED:
                prefetch_gate(potentials, index, snapshots, head)
            advance(potentials, head, SWEPT)
            queue_gate(potentials, heap, graph, head, pull)


cdef Status search_gates(Potentials* potentials, Search* search, const Graph* graph) noexcept nogil:
    """Pass the bounds of lowered gates on to all that the trip may pass. It uses the heap alone."""
    cdef int32_t gate
    heap_clear(&search.heap)
    queue_lowered_gates(potentials, &search.heap, graph, 0)
    while heap_least(&search.heap) <= potentials.farthest:
        if interrupted(search.watch, 4):
            return INTERRUPTED
        gate = heap_pop(&search.heap)
        if gate_key(potentials, graph, gate, 1) <= potentials.farthest:
            leave_gate(potentials, &search.heap, graph, gate, 0)
    return OK


cdef int32_t find_home(const Potentials* potentials, const Index* index) noexcept nogil:
    """The highest vertex in the cell of the guide's end, or the gate that it is at; or NONE."""
    cdef int32_t core = potentials.guide.touched[0] if potentials.guide.touched_count else NONE
    while core != NONE and is_below_gates(potentials, index.parent[core]):
        core = index.parent[core]
    return core


cdef inline bint is_beside(
    const Potentials* potentials, const Index* index, int32_t home, int32_t gate
) noexcept nogil:
    cdef int32_t edge
    if is_below_gates(potentials, home):
        for edge in range(index.first[home], index.first[home + 1]):
            if index.heads[edge] == gate:
                return True
    return home == gate


cdef double estimate_by_gates(
    Potentials* potentials, Search* search, const Graph* graph, double pull
) noexcept nogil:
    """About the trip's time, by a search that makes straight for the other end; or INFINITY.

    It takes the rest of the way to be `pull` times the guide's bound.
    """
    cdef int32_t home = find_home(potentials, &graph.index), gate
    cdef double key
    heap_clear(&search.heap)
    queue_lowered_gates(potentials, &search.heap, graph, pull)
    for _ in range(graph.index.gate_count):  # a gate may be lowered many times
        key = heap_least(&search.heap)
        if not key <= potentials.farthest:
            break
        gate = heap_pop(&search.heap)
        if is_beside(potentials, &graph.index, home, gate):
            return gate_key(potentials, graph, gate, (1 + pull) / 2) * potentials.scale
        leave_gate(potentials, &search.heap, graph, gate, pull)
    return INFINITY
