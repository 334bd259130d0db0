# The extremes of a speed over a stretch of time, from which lower bounds are made.

from libc.math cimport INFINITY


cdef enum:
    MOST_RANGE_PIECES = 32


cdef struct SpeedRange:
    double low
    double high


cdef SpeedRange profile_range(const Profile* profile, double start, double end) noexcept nogil:
    """The extremes of a profile's speed on [start, end), where either may be infinite."""
    cdef SpeedRange found = SpeedRange(INFINITY, 0)
    cdef Position position = Position(-1, 0)
    cdef Piece piece
    cdef double first, last
    if profile.period and not end - start < profile.period:
        start, end, position.interval = -INFINITY, INFINITY, 0
    elif start > -INFINITY:
        position = locate(profile, start)
    for _ in range(profile.count + 1):
        piece = piece_at(profile, position)
        first, last = speed_within(&piece, start), speed_within(&piece, end)
        found.low, found.high = min(found.low, first, last), max(found.high, first, last)
        if piece.end >= end:
            break
        step(profile, &position, FORWARD)
    return found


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
