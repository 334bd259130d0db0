# The fast path across an arc: a search remembers which interval of the common fences it is in.

from libc.math cimport INFINITY, fabs, nextafter, sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t


cdef struct Window:
    int direction
    double start  # search times; the window holds [start, end)
    double end
    double next_end
    double width
    const double* speeds  # the table's speeds in this interval
    const double* next_speeds  # and in the one that the search comes to next
    uint32_t step_rows  # profiles below this have one speed all through the window
    uint32_t linear_rows  # profiles below this go from `speeds` to `next_speeds`


cdef inline Window empty_window(int direction) noexcept nogil:
    return Window(direction, INFINITY, -INFINITY, -INFINITY, 0, NULL, NULL, 0, 0)


cdef inline const double* interval_speeds(const Graph* graph, int32_t interval) noexcept nogil:
    return graph.table + <int64_t>max(interval, 0) * graph.row_count


cdef void move_window(Window* window, const Graph* graph, double time) noexcept nogil:
    """Put the window on the interval that holds a finite search time."""
    cdef Profile profile = profile_of(graph, 0)
    cdef Position position = locate(&profile, directed(time, window.direction))
    cdef Piece piece = piece_at(&profile, position)
    cdef bint forward = window.direction == FORWARD
    if graph.frozen:
        return  # it stays empty, which turns off every shortcut that relies on FIFO
    window.start = piece.start if forward else nextafter(0.0 - piece.end, INFINITY)
    window.end = window.next_end = piece.end if forward else 0.0 - piece.start
    window.width = piece.width
    window.speeds = window.next_speeds = interval_speeds(graph, position.interval)
    window.step_rows, window.linear_rows = graph.row_count, 0
    if graph.linear and piece.width < INFINITY:
        window.step_rows, window.linear_rows = 0, graph.row_count
        step(&profile, &position, FORWARD)
        window.next_speeds = interval_speeds(graph, position.interval)
        if not forward:
            window.speeds, window.next_speeds = window.next_speeds, window.speeds
    elif not graph.linear and window.end < INFINITY:
        step(&profile, &position, window.direction)
        piece = piece_at(&profile, position)
        window.next_end = piece.end if forward else 0.0 - piece.start
        window.next_speeds = interval_speeds(graph, position.interval)


cdef inline void follow(Window* window, const Graph* graph, double time) noexcept nogil:
    if not window.start <= time < window.end:
        move_window(window, graph, time)


cdef inline uint32_t fast_rows(
    const Window* window, const Graph* graph, int32_t vertex
) noexcept nogil:
    """The `rows` for `cross` on the arcs of a vertex: none where live updates apply."""
    return 0 if graph.vertex_updated and graph.vertex_updated[vertex] else window.step_rows


cdef inline double cross(
    const Window* window,
    const Graph* graph,
    const Adjacency* arcs,
    int32_t arc,
    uint32_t rows,
    double time,
) noexcept nogil:
    """`cross_any`, from a search time that the window follows."""
    cdef double arrival
    if <uint32_t>arcs.arcs[arc].profile < rows:
        arrival = time + arcs.arcs[arc].length / window.speeds[arcs.arcs[arc].profile]
        if arrival < window.end:
            return arrival
    return cross_past_window(window, graph, arcs, arc, time)


cdef double cross_past_window(
    const Window* window, const Graph* graph, const Adjacency* arcs, int32_t arc, double time
) noexcept nogil:
    """The two common cases after "ends in this interval": it ends in the next, or is a ramp."""
    cdef uint32_t row = arcs.arcs[arc].profile
    cdef double length = arcs.arcs[arc].length, speed, next_speed, left, rise, square, arrival
    if not is_updated(graph, arcs, arc):
        if row < window.step_rows:
            speed, next_speed = window.speeds[row], window.next_speeds[row]
            left = length - speed * (window.end - time)
            arrival = window.end + left / next_speed
            if left > SNAP * (length + speed * fabs(window.end)):
                if window.end < arrival < window.next_end:
                    return arrival
        elif row < window.linear_rows:
            speed, next_speed = window.speeds[row], window.next_speeds[row]
            rise = (next_speed - speed) / window.width
            speed = next_speed - rise * (window.end - time)
            square = speed * speed + 2 * rise * length  # of the speed at the arc's end
            # The root loses its accuracy as the vehicle nears a halt.
            if 1e-4 * speed * speed < square < INFINITY:
                arrival = time + 2 * length / (speed + sqrt(square))
                if time <= arrival < window.end:
                    return arrival
    return cross_any(graph, arcs, arc, time, window.direction)


cdef inline double cross_from(
    Window* window, const Graph* graph, int32_t vertex, int32_t arc, double time
) noexcept nogil:
    """`cross` for a single arc of a vertex, from any search time."""
    if time == INFINITY:
        return time
    follow(window, graph, time)
    return cross(
        window,
        graph,
        adjacency(graph, window.direction),
        arc,
        fast_rows(window, graph, vertex),
        time,
    )
