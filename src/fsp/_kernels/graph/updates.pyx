# Live updates: laying a timed change over the overrides that a graph already has.
#
# No arc is copied. A search leaves its fast path only at the vertices that are marked here.

from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset


cdef struct Change:
    const int32_t* links
    const double* values  # for each link; where a link is repeated, the last one counts
    int64_t count
    double start
    double end
    bint is_factor


cdef inline int64_t put_override(
    Override* out, int64_t count, double start, double end, double value, double is_factor
) noexcept nogil:
    if not start < end:
        return count
    if out:
        out[count] = Override(start, end, value, is_factor)
    return count + 1


cdef int64_t overlay(
    Override* out, int64_t count, const Override* old, int64_t old_count, Override new
) noexcept nogil:
    """Append a link's overrides with `new` on top, and return the count. NULL only counts."""
    cdef double done = new.start  # `new` is laid up to here
    cdef Override was
    cdef int64_t i
    for i in range(old_count):
        was = old[i]
        count = put_override(
            out, count, was.start, min(was.end, new.start), was.value, was.is_factor
        )
        if new.is_factor and was.end > new.start and was.start < new.end:
            count = put_override(out, count, done, was.start, new.value, True)
            done = min(was.end, new.end)
            count = put_override(
                out,
                count,
                max(was.start, new.start),
                done,
                scaled(was.value, new.value),
                was.is_factor,
            )
        if was.end > new.end:
            count = put_override(out, count, done, new.end, new.value, new.is_factor)
            done = new.end
            count = put_override(
                out, count, max(was.start, done), was.end, was.value, was.is_factor
            )
    return put_override(out, count, done, new.end, new.value, new.is_factor)


cdef int64_t write_overrides(
    Override* out,
    int64_t* first,
    const Graph* graph,
    const Change* change,
    const double* values,
    int32_t updated_count,
) noexcept nogil:
    """`values` has the change's value for each updated link, or NaN. NULL `out` only counts."""
    cdef int64_t count = 0, old_count
    cdef const Override* old
    cdef int32_t update
    for update in range(updated_count):
        first[update] = count
        old, old_count = NULL, 0
        if update < graph.updated_count:
            old = graph.overrides + graph.override_first[update]
            old_count = graph.override_first[update + 1] - graph.override_first[update]
        if not isnan(values[update]):
            count = overlay(
                out,
                count,
                old,
                old_count,
                Override(change.start, change.end, values[update], change.is_factor),
            )
        else:
            if out:
                memcpy(out + count, old, old_count * sizeof(Override))
            count += old_count
    first[updated_count] = count
    return count


cdef void mark_arc(uint8_t* marks, const Graph* graph, int32_t vertex, int32_t link) noexcept nogil:
    """Mark both ends of the arc by which a vertex takes a link, if it may."""
    cdef int32_t arc = arc_towards_link(graph, vertex, link)
    if arc != NONE and graph.forward.link[arc] == NONE:
        vertex = graph.forward.arcs[arc].head
        arc = arc_of_link(graph, vertex, link)
    if arc != NONE:
        marks[vertex] = marks[graph.forward.arcs[arc].head] = True


cdef void mark_link(uint8_t* marks, const Graph* graph, int32_t link) noexcept nogil:
    cdef int32_t node = graph.link_tail[link], sink = graph.sink[node], arc
    mark_arc(marks, graph, graph.source[node], link)
    if sink != graph.source[node]:
        for arc in range(graph.backward.first[sink], graph.backward.first[sink + 1]):
            mark_arc(marks, graph, graph.backward.arcs[arc].head, link)


cdef inline void copy_or_clear(void* to, const void* old, size_t size) noexcept nogil:
    if old:
        memcpy(to, old, size)
    else:
        memset(to, 0, size)


cdef Status build_updates(
    Builder* builder, const Graph* graph, const Change* change
) noexcept nogil:
    """Create the update sections of the graph with one more change."""
    cdef int32_t* link_update = <int32_t*>new_section(
        builder, "update.link", INT32, graph.link_count
    )
    cdef uint8_t* marks = <uint8_t*>new_section(builder, "update.vertex", BYTES, graph.vertex_count)
    cdef double* values = <double*>allocate(graph.updated_count + change.count, sizeof(double))
    cdef int32_t updated_count = graph.updated_count, link
    cdef int64_t* first = NULL
    cdef Override* overrides = NULL
    cdef int64_t i, count
    if link_update and marks and values:
        copy_or_clear(link_update, graph.link_update, graph.link_count * sizeof(int32_t))
        copy_or_clear(marks, graph.vertex_updated, graph.vertex_count)
        fill_doubles(values, graph.updated_count, NAN)
        for i in range(change.count):
            link = change.links[i]
            if not link_update[link]:
                updated_count += 1
                link_update[link] = updated_count
                mark_link(marks, graph, link)
            values[link_update[link] - 1] = change.values[i]
        first = <int64_t*>new_section(builder, "update.first", INT64, <int64_t>updated_count + 1)
    if first:
        count = write_overrides(NULL, first, graph, change, values, updated_count)
        overrides = <Override*>new_section(builder, "update.overrides", FLOAT64, 4 * count)
    if overrides:
        write_overrides(overrides, first, graph, change, values, updated_count)
    free(values)
    return OK if overrides else NO_MEMORY
