# Arrival as a piecewise linear function of departure: extending by an arc, and the lower of two.
#
# A function is a run of segments. Each ends where the next starts, and the last at the window's
# end. They need not meet, which is how a closure's jump is kept.

from libc.math cimport INFINITY, fabs, nextafter
from libc.stdint cimport int32_t, int64_t, uint32_t


cdef enum:
    MOST_HALVINGS = 40


cdef struct Segment:
    double start  # a departure
    double first  # the arrival just after it; INFINITY if there is none
    double last  # the arrival just before the segment's end
    int32_t path


cdef struct Function:
    Segment* segments
    int64_t count
    int64_t capacity
    bint failed  # memory ran out, and segments were dropped


cdef inline double segment_end(const Function* f, int64_t i, double end) noexcept nogil:
    return f.segments[i + 1].start if i + 1 < f.count else end


cdef inline double along(const Segment* segment, double end, double depart) noexcept nogil:
    if segment.first == segment.last or depart >= end:
        return segment.last
    return segment.first + (segment.last - segment.first) * (
        (depart - segment.start) / (end - segment.start)
    )


cdef inline void add_segment(Function* f, Segment segment, double end) noexcept nogil:
    """Append a segment, or lengthen the last one if it runs straight on."""
    cdef Segment* before = f.segments + f.count - 1 if f.count else NULL
    cdef Segment joined
    cdef double bend
    if not segment.start < end:
        return
    if before and before.last == segment.first == INFINITY:
        return
    if before and before.path == segment.path and segment.first < INFINITY:
        joined = Segment(before.start, before.first, segment.last, segment.path)
        bend = fabs(along(&joined, end, segment.start) - segment.first)
        if max(bend, fabs(before.last - segment.first)) <= 0.1 * rounding_at(segment.first):
            before[0] = joined
            return
    if f.count == f.capacity and not reserve(
        <void**>&f.segments, &f.capacity, f.count + 1, sizeof(Segment)
    ):
        f.failed = True
        return
    f.segments[f.count] = segment
    f.count += 1


# Carrying one sloping segment across a road. `entry` times are arrivals at the road's start.
cdef struct Carry:
    Function* out
    const Road* road
    Segment segment
    double end
    double tolerance  # under linear speeds: the error allowed for each unit of time on the road
    Watch* watch


cdef inline double depart_for(const Carry* carry, double entry) noexcept nogil:
    cdef const Segment* segment = &carry.segment
    if entry >= segment.last:
        return carry.end
    return min(
        segment.start + (carry.end - segment.start) * (
            (entry - segment.first) / (segment.last - segment.first)
        ),
        carry.end,
    )


cdef inline void emit(
    Carry* carry, double entry, double until, double first, double last
) noexcept nogil:
    cdef Segment segment = Segment(depart_for(carry, entry), first, last, carry.segment.path)
    add_segment(carry.out, segment, depart_for(carry, until))


cdef inline Status carry_status(Carry* carry) noexcept nogil:
    if carry.out.failed:
        return NO_MEMORY
    return INTERRUPTED if interrupted(carry.watch, 4) else OK


cdef Status emit_straight(Carry* carry, double entry, double until) noexcept nogil:
    """Step speeds: the line through the middle, where no jump at either end can mislead."""
    cdef double middle = 0.5 * entry + 0.5 * until, slope = 1, speed, exit_speed
    cdef double arrival = cross_road(carry.road, middle, FORWARD)
    if arrival == INFINITY:
        slope = 0
    elif arrival > middle:
        speed, exit_speed = road_speed(carry.road, middle), road_speed(carry.road, arrival)
        slope = speed / exit_speed if exit_speed and speed < INFINITY else 0
    # A steep slope magnifies rounding, which must not put an exit before its entry.
    cdef double first = max(entry, arrival - slope * (middle - entry))
    emit(carry, entry, until, first, max(until, arrival + slope * (until - middle)))
    return carry_status(carry)


cdef Status emit_curved(
    Carry* carry, double entry, double until, double first, double last, int halvings
) noexcept nogil:
    """Linear speeds: the exit is convex or concave here, so its middle shows a chord's error."""
    cdef double middle = 0.5 * entry + 0.5 * until
    cdef double arrival = cross_road(carry.road, middle, FORWARD)
    cdef double error = fabs((first - arrival) + (last - arrival))
    cdef double allowed = carry.tolerance * (arrival - middle) + rounding_at(arrival)
    cdef Status status
    if arrival == INFINITY or last == INFINITY:
        emit(carry, entry, until, arrival, arrival)
    elif error <= allowed or halvings == MOST_HALVINGS or until - entry <= rounding_at(entry):
        emit(carry, entry, until, first, last)
    else:
        status = emit_curved(carry, entry, middle, first, arrival, halvings + 1)
        if status != OK:
            return status
        return emit_curved(carry, middle, until, arrival, last, halvings + 1)
    return carry_status(carry)


cdef Status carry_segment(Carry* carry) noexcept nogil:
    """Split where the entry or the exit passes a fence; in between, the function is smooth."""
    cdef const Road* road = carry.road
    cdef double entry = carry.segment.first, hair = rounding_at(entry), until, arrival, fence
    cdef double last
    cdef Status status = OK
    while status == OK and entry < carry.segment.last:
        arrival = cross_road(road, entry + hair, FORWARD)
        until = carry.segment.last
        if arrival < INFINITY:
            until = min(until, road_piece(road, entry + hair).end)
            fence = road_piece(road, arrival).end
            if fence < INFINITY:
                until = min(until, 0.0 - cross_road(road, nextafter(-fence, INFINITY), BACKWARD))
        if until <= entry + hair:  # still within rounding of a jump
            until, hair = min(entry + hair, carry.segment.last), 2 * hair
        else:
            hair = rounding_at(until)
        if not road.profile.linear or until - entry < 4 * hair:
            status = emit_straight(carry, entry, until)
        else:
            last = cross_road(road, until - hair, FORWARD)
            status = emit_curved(carry, entry, until, arrival, last, 0)
        entry = until
    return status


cdef Status extend_function(
    Function* out,
    const Function* f,
    double end,
    Window* window,
    const Graph* graph,
    int32_t vertex,
    int32_t arc,
    double tolerance,
    Watch* watch,
) noexcept nogil:
    """The arrivals after one more arc."""
    cdef Road road = arc_road(graph, &graph.forward, arc)
    cdef Carry carry = Carry(out, &road, f.segments[0], end, tolerance, watch)
    cdef uint32_t row = graph.forward.arcs[arc].profile
    cdef double first, last, duration, until
    cdef int64_t i
    cdef Status status
    out.count = 0
    for i in range(f.count):
        carry.segment = f.segments[i]
        carry.end = segment_end(f, i, end)
        first, last = carry.segment.first, carry.segment.last
        if first < INFINITY:
            follow(window, graph, first)
            duration, until = INFINITY, plain_until(window, graph, vertex, first)
            if row < window.step_rows:
                duration = graph.forward.arcs[arc].length / window.speeds[row]
                if window.feed:
                    duration = fed_duration(window.feed[arc], duration)
            if last + duration < until:
                first, last = first + duration, last + duration
            elif last - first <= rounding_at(last):
                first = last = cross_road(&road, 0.5 * first + 0.5 * last, FORWARD)
            elif road.length:
                status = carry_segment(&carry)
                if status != OK:
                    return status
                continue
        add_segment(out, Segment(carry.segment.start, first, last, carry.segment.path), carry.end)
    return NO_MEMORY if out.failed else OK


cdef double least_gap(const Function* f, double end) noexcept nogil:
    """The least duration from departure to arrival."""
    cdef double least = INFINITY
    cdef int64_t i
    for i in range(f.count):
        least = min(
            least,
            f.segments[i].first - f.segments[i].start,
            f.segments[i].last - segment_end(f, i, end),
        )
    return least


cdef bint is_ever_below(
    const Function* f, double shift, const Function* g, double end
) noexcept nogil:
    """Whether f + shift is ever lower than g by more than rounding."""
    cdef int64_t i = 0, j = 0
    cdef double start = f.segments[0].start, stop, f_end, g_end, lead, final_lead
    while start < end and f.segments[i].first < INFINITY:
        f_end, g_end = segment_end(f, i, end), segment_end(g, j, end)
        stop = min(f_end, g_end)
        lead = along(&g.segments[j], g_end, start) - along(&f.segments[i], f_end, start)
        final_lead = along(&g.segments[j], g_end, stop) - along(&f.segments[i], f_end, stop)
        if max(lead, final_lead) > shift + rounding_at(f.segments[i].last):
            return True
        start = stop
        i += f_end == stop
        j += g_end == stop
    return False


cdef inline void add_part(
    Function* out, const Segment* segment, double own_end, double start, double end, int32_t path
) noexcept nogil:
    cdef Segment part = Segment(
        start, along(segment, own_end, start), along(segment, own_end, end), path
    )
    add_segment(out, part, end)


cdef bint lower_envelope(
    Function* out, const Function* old, const Function* new, double end
) noexcept nogil:
    """The lower of two functions, and whether `new` is ever lower by more than rounding.

    Segments taken from `new` have their path complemented.
    """
    cdef int64_t i = 0, j = 0
    cdef double start = old.segments[0].start, stop, old_end, new_end
    cdef double lead, final_lead, margin, cross, won
    cdef const Segment* a
    cdef const Segment* b
    cdef bint improved = False
    out.count = 0
    while start < end:
        a, old_end = &old.segments[i], segment_end(old, i, end)
        b, new_end = &new.segments[j], segment_end(new, j, end)
        stop = min(old_end, new_end)
        lead = final_lead = margin = 0
        if b.first < INFINITY:
            lead = along(a, old_end, start) - along(b, new_end, start)
            final_lead = along(a, old_end, stop) - along(b, new_end, stop)
            margin = 10 * rounding_at(b.last)
        if max(lead, final_lead) <= margin:
            add_part(out, a, old_end, start, stop, a.path)
        else:
            cross = stop
            if min(lead, final_lead) < -margin:
                cross = start + (stop - start) * (lead / (lead - final_lead))
            if lead < -margin:
                add_part(out, a, old_end, start, cross, a.path)
                add_part(out, b, new_end, cross, stop, ~b.path)
            else:
                add_part(out, b, new_end, start, cross, ~b.path)
                add_part(out, a, old_end, cross, stop, a.path)
            # A sliver that is only rounding wide is a jump that the two place slightly differently.
            won = stop - cross if lead < -margin else cross - start
            improved |= won > rounding_at(start) or old.segments[0].first == INFINITY
        start = stop
        i += old_end == stop
        j += new_end == stop
    return improved
