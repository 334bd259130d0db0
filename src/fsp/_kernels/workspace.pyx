# All the scratch memory that one thread needs for the queries on one topology.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free


cdef struct Workspace:
    Watch watch
    int instruction_set  # for lanes.h
    Search search
    LaneSearch lanes  # allocated on first use
    Visit* visits
    int64_t visit_count
    int64_t visit_capacity
    Ints stops  # for the caller to fill
    Ints targets
    Ints legs
    Ints path
    Itinerary itinerary


cdef Status workspace_init(Workspace* space, int32_t vertex_count) noexcept nogil:
    """`space` must be all zero, bar its watch. Call workspace_free even after a failure."""
    return search_init(&space.search, vertex_count, &space.watch)


cdef void workspace_free(Workspace* space) noexcept nogil:
    search_free(&space.search)
    lane_search_free(&space.lanes)
    free(space.visits)
    free(space.stops.items)
    free(space.targets.items)
    free(space.legs.items)
    free(space.path.items)
    itinerary_free(&space.itinerary)
