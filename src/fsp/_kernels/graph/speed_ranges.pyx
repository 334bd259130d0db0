# The extremes of a speed over a stretch of time, from which lower bounds are made.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t


cdef enum:
    MOST_RANGE_PIECES = 32


cdef struct SpeedRange:
    double low
    double high


cdef inline Position first_position(const Profile* profile, Span* span) noexcept nogil:
    """Where a walk through a span starts. A span of a whole period becomes all time."""
    if profile.period and not span.end - span.start < profile.period:
        span[0] = Span(-INFINITY, INFINITY)
        return Position(0, 0)
    return locate(profile, span.start) if span.start > -INFINITY else Position(-1, 0)


cdef SpeedRange profile_range(const Profile* profile, Span span) noexcept nogil:
    cdef SpeedRange found = SpeedRange(INFINITY, 0)
    cdef Position position = first_position(profile, &span)
    cdef Piece piece
    cdef double first, last
    for _ in range(profile.count + 1):
        piece = piece_at(profile, position)
        first, last = speed_within(&piece, span.start), speed_within(&piece, span.end)
        found.low, found.high = min(found.low, first, last), max(found.high, first, last)
        if piece.end >= span.end:
            break
        step(profile, &position, FORWARD)
    return found


cdef inline double top_speed(const Profile* profile, Span span, Guess* guess) noexcept nogil:
    """The high end of `profile_range`, for one of many profiles with their own fences."""
    if profile.linear or not span.end - span.start < (profile.period or INFINITY):
        return profile_range(profile, span).high
    cdef Position position = locate_near(profile, span.start, guess)
    cdef int32_t interval = max(position.interval, 0)
    cdef double top = profile.speeds[interval], base = position.cycle * profile.period
    for _ in range(profile.count - 1):
        interval += 1
        if interval == profile.count:
            interval, base = (
                0, (position.cycle + 1) * profile.period if profile.period else INFINITY
            )
        if base + profile.fences[interval] >= span.end:
            break
        top = max(top, profile.speeds[interval])
    return top


cdef SpeedRange speed_range(const Road* road, double start, double end) noexcept nogil:
    """Bounds on the road's speed from one clock time to another."""
    cdef SpeedRange found = SpeedRange(INFINITY, 0)
    cdef Piece piece
    cdef double first, last
    for _ in range(MOST_RANGE_PIECES):
        piece = road_piece(road, start)
        first, last = speed_within(&piece, start), speed_within(&piece, min(end, piece.end))
        found.low, found.high = min(found.low, first, last), max(found.high, first, last)
        if piece.end > end or piece.end == INFINITY:
            return found
        start = piece.end
    return SpeedRange(0, INFINITY)


cdef inline double time_at_best(const Road* road, SpeedRange speeds) noexcept nogil:
    """Never NaN, although a length may have overflowed."""
    return road.length / speeds.high if speeds.high < INFINITY else 0
