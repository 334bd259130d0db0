# Starting a search from the ways in which a route has reached a stop.

from libc.stdint cimport int32_t, int64_t


# One way to reach a stop.
cdef struct Visit:
    int32_t vertex
    double time  # search time, after any wait
    int64_t previous  # the visit to the stop before, or NONE
    int64_t first  # its leg, from `vertex` back to the seed, is legs[first : last]
    int64_t last


cdef struct Seeds:
    const Visit* visits
    int64_t count


cdef inline void start_from(
    Search* search, const Graph* graph, Seeds seeds, int direction
) noexcept nogil:
    cdef int64_t i
    search_start(search, graph, direction)
    for i in range(seeds.count):
        search_seed(search, seeds.visits[i].vertex, seeds.visits[i].time)
