# The index's weights: a lower bound on each edge of the hierarchy, for each slot of time.
#
# The weight for a slot bounds the time on the edge of a vehicle that is at the edge's lower vertex
# in that slot. It comes from the links' best speeds over a window of slots just long enough to
# cover it. So a short edge looks at half an hour of speeds, however long the trip is.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy


cdef extern from "index/weights.h" nogil:
    enum:
        WEIGHT_SHIFT "FSP_WEIGHT_SHIFT"
        WEIGHT_BIAS "FSP_WEIGHT_BIAS"
        NO_WEIGHT "FSP_NO_WEIGHT"

    float raw_weight "fsp_raw_weight" (uint32_t code) noexcept
    void lower_to_sums "fsp_lower_to_sums" (float* least, const float* a, const float* b) noexcept
    float least_sum "fsp_least_sum" (
        const float* bound,
        const int32_t* heads,
        const uint16_t* row,
        const uint16_t* other_row,
        int64_t count,
    ) noexcept


cdef enum:
    REACHES = 8  # lengths of window, all tried at once

cdef const double WEIGHT_RESOLUTION = 16  # a typical link has about this weight
cdef const double HEAVIEST = 1e8  # a bound may always be lowered, and this keeps sums finite
cdef const double FLOAT_SAFETY = 0.99995  # more than float32 sums can round up by


cdef inline uint16_t encode_weight(float weight) noexcept nogil:
    """The code whose raw weight is at most raw_weight(0) * (weight + 1)."""
    cdef float raw = <float>FLOAT_SAFETY * (min(weight, <float>HEAVIEST) + 1) * raw_weight(0)
    cdef uint32_t bits
    raw = max(raw, raw_weight(0))
    memcpy(&bits, &raw, 4)
    return NO_WEIGHT if weight == INFINITY else <uint16_t>((bits - WEIGHT_BIAS) >> WEIGHT_SHIFT)


cdef double link_boost(const Graph* graph, int32_t link, double start, double end) noexcept nogil:
    """By what factor, at most, updates between two times make a link faster than usual."""
    cdef Road road = link_road(graph, link)
    cdef const Override* override
    cdef double boost = 1, slowest
    cdef int64_t i
    for i in range(road.override_count if road.length else 0):
        override = &road.overrides[i]
        if override.end <= start or override.start >= end or override.value == 0:
            continue
        if override.is_factor:
            boost = max(boost, override.value)
        else:
            slowest = scaled(
                profile_range(&road.profile, override.start, override.end).low, road.scale
            )
            if override.value > slowest:
                boost = max(boost, override.value / slowest)
    return boost


cdef struct Customization:
    const Hierarchy* hierarchy
    int32_t core_count
    int32_t slot_count
    const double* slots  # their starts; without a period the first and the last are unbounded
    double unit  # the time that a weight of 1 stands for
    float* paces  # 1 / best speed: a row for each slot and one for all time, by profile
    uint16_t* weights  # (slots, up and down, edges of the core)


cdef inline int32_t reach_of(
    const Customization* job, const Graph* graph, int32_t slot, int32_t lane
) noexcept nogil:
    """How many slots before `slot` a lane's window has. The last lane's is all time instead."""
    cdef int32_t reach = lane + 1 if lane < 4 else 6 + (lane - 4) * (lane - 2)  # then 6, 9, 14
    if graph.period:
        return min(reach, job.slot_count - 1)
    return min(reach - (slot == job.slot_count - 1), slot)  # an endless slot is a window by itself


cdef Status fill_paces(Customization* job, const Graph* graph, Watch* watch) noexcept nogil:
    cdef int64_t profiles = <int64_t>graph.row_count + graph.own_count, slot
    cdef float* overall = job.paces + job.slot_count * profiles
    cdef double start, end, top
    cdef float pace
    cdef Profile profile
    cdef int32_t number
    for slot in range(job.slot_count):
        start = slot_start(job.slots, job.slot_count, graph.period, slot)
        end = slot_start(job.slots, job.slot_count, graph.period, slot + 1)
        for number in range(profiles):
            profile = profile_of(graph, number)
            top = profile_range(&profile, start, end).high
            pace = INFINITY if top == 0 else (0 if top > 1e30 else <float>min(1 / top, 1e30))
            job.paces[slot * profiles + number] = pace
            overall[number] = min(overall[number], pace) if slot else pace
            if interrupted(watch, 1):
                return INTERRUPTED
    return OK


cdef void fill_window_paces(
    const Customization* job, const Graph* graph, int32_t slot, float* paces
) noexcept nogil:
    """For each profile, its least pace over each reach back from a slot."""
    cdef int64_t profiles = <int64_t>graph.row_count + graph.own_count, number
    cdef int32_t count = job.slot_count, lane, back
    cdef float pace
    for number in range(profiles):
        pace, back = INFINITY, 0
        for lane in range(REACHES - 1):
            while back <= reach_of(job, graph, slot, lane):
                pace = min(
                    pace,
                    job.paces[(slot - back + (count if back > slot else 0)) * profiles + number],
                )
                back += 1
            paces[number * REACHES + lane] = pace
        paces[number * REACHES + REACHES - 1] = job.paces[count * profiles + number]


cdef void weigh_arcs(
    const Customization* job, const Graph* graph, const float* paces, float* bounds
) noexcept nogil:
    """Slow-downs are left out, so that any bound still holds when they are lifted."""
    cdef const float* pace
    cdef float* bound
    cdef double length, weight
    cdef int32_t arc, lane, link
    for arc in range(graph.arc_count):
        if job.hierarchy.arc_side[arc] == NONE:
            continue
        bound = bounds + <int64_t>job.hierarchy.arc_side[arc] * REACHES
        pace = paces + <int64_t>graph.forward.arcs[arc].profile * REACHES
        length, link = graph.forward.arcs[arc].length / job.unit, graph.forward.link[arc]
        if is_updated(graph, &graph.forward, arc):
            length /= link_boost(graph, link, -INFINITY, INFINITY)
        for lane in range(REACHES):
            weight = 0  # also for the NaN of an extreme scale
            if length > 0:
                weight = INFINITY if pace[lane] == INFINITY else min(
                    length * pace[lane], HEAVIEST
                )
            bound[lane] = min(bound[lane], <float>weight if weight > 0 else 0)


cdef Status relax_triangles(
    const Hierarchy* hierarchy, float* bounds, int32_t* edge_to, Watch* watch
) noexcept nogil:
    """Lower each edge to the best way through a vertex below both of its ends."""
    cdef const int32_t* heads = hierarchy.heads.items
    cdef float to_low[REACHES]
    cdef float from_low[REACHES]
    cdef const float* other
    cdef float* direct
    cdef int32_t middle, edge, low_edge, i
    for middle in range(hierarchy.vertex_count):
        for edge in range(hierarchy.first[middle], hierarchy.first[middle + 1]):
            edge_to[heads[edge]] = edge
        for i in range(hierarchy.first_down[middle], hierarchy.first_down[middle + 1]):
            low_edge = hierarchy.down[i]
            memcpy(from_low, bounds + <int64_t>low_edge * 2 * REACHES, sizeof(from_low))
            memcpy(to_low, bounds + (<int64_t>low_edge * 2 + 1) * REACHES, sizeof(to_low))
            for edge in range(low_edge + 1, hierarchy.down_end[i]):
                other = bounds + <int64_t>edge * 2 * REACHES
                direct = bounds + <int64_t>edge_to[heads[edge]] * 2 * REACHES
                lower_to_sums(direct, to_low, other)
                lower_to_sums(direct + REACHES, other + REACHES, from_low)
            watch.work += (hierarchy.down_end[i] - low_edge) >> 4
        if interrupted(watch, 1):
            return INTERRUPTED
    return OK


cdef inline float window_span(
    const Customization* job, const Graph* graph, int64_t first, int64_t last
) noexcept nogil:
    """The time from the start of one slot to that of another, as a finite weight."""
    cdef double span = slot_start(job.slots, job.slot_count, graph.period, last)
    span -= slot_start(job.slots, job.slot_count, graph.period, first)
    return <float>(span / job.unit if span / job.unit < 1e30 else 1e30)  # also for inf - inf


cdef void store_weights(
    const Customization* job, const Graph* graph, int32_t slot, const float* bounds
) noexcept nogil:
    """Raise the weights that the windows which end with a slot bear on. They start as zero.

    A window bounds the edges down in its last slot, and the edges up in its first. It holds only
    for as long as a vehicle is sure to stay inside it.
    """
    cdef const Hierarchy* hierarchy = job.hierarchy
    cdef int64_t skipped = hierarchy.first[hierarchy.vertex_count - job.core_count]
    cdef int64_t edges = hierarchy.heads.count - skipped, edge
    cdef int32_t count = job.slot_count, lane, first
    cdef uint16_t* down = job.weights + (2 * slot + 1) * edges
    cdef uint16_t* up[REACHES]
    cdef float up_span[REACHES]
    cdef float down_span[REACHES]
    cdef const float* bound
    cdef float weight
    for lane in range(REACHES):
        first, up_span[lane], down_span[lane] = slot, INFINITY, INFINITY
        if lane < REACHES - 1:
            first = slot - reach_of(job, graph, slot, lane)
            up_span[lane] = window_span(job, graph, first + 1, slot + 1)
            down_span[lane] = window_span(job, graph, first, slot)
        up[lane] = job.weights + 2 * (first + (count if first < 0 else 0)) * edges
    for edge in range(edges):
        bound, weight = bounds + 2 * (skipped + edge) * REACHES, 0
        for lane in range(REACHES):
            up[lane][edge] = max(up[lane][edge], encode_weight(min(bound[lane], up_span[lane])))
            weight = max(weight, min(bound[REACHES + lane], down_span[lane]))
        down[edge] = encode_weight(weight)


cdef Status bound_edges(
    const Customization* job, const Graph* graph, int32_t slot, float* bounds, Watch* watch
) noexcept nogil:
    """Fill (edges, up and down, REACHES) bounds for the windows that end with a slot."""
    cdef int64_t profiles = <int64_t>graph.row_count + graph.own_count, i
    cdef float* paces = <float*>allocate(profiles, REACHES * sizeof(float))
    cdef int32_t* edge_to = <int32_t*>allocate(graph.vertex_count, sizeof(int32_t))
    cdef Status status = NO_MEMORY
    if paces and edge_to:
        for i in range(job.hierarchy.heads.count * 2 * REACHES):
            bounds[i] = INFINITY
        fill_window_paces(job, graph, slot, paces)
        weigh_arcs(job, graph, paces, bounds)
        status = relax_triangles(job.hierarchy, bounds, edge_to, watch)
    free(paces)
    free(edge_to)
    return status
