# All the scratch memory that one thread needs for the queries on one topology.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free


cdef struct Workspace:
    Watch watch
    int instruction_set  # for lanes.h
    Search search
    # These five are allocated on first use.
    Potentials potentials
    LaneSearch lanes
    Search earliest
    Search following
    Search remaining
    Visit* visits
    int64_t visit_count
    int64_t visit_capacity
    Ints stops  # for the caller to fill
    Ints targets
    Ints legs
    Ints path
    Itinerary itinerary
    Itinerary trial


cdef Status workspace_init(Workspace* space, int32_t vertex_count) noexcept nogil:
    """`space` must be all zero, bar its watch. Call workspace_free even after a failure."""
    return search_init(&space.search, vertex_count, &space.watch)


cdef Status workspace_extend(Workspace* space, int32_t vertex_count) noexcept nogil:
    """Allocate the further searches that queries with a corridor need."""
    if space.remaining.time or (
        search_init(&space.earliest, vertex_count, &space.watch) == OK
        and search_init(&space.following, vertex_count, &space.watch) == OK
        and search_init(&space.remaining, vertex_count, &space.watch) == OK
    ):
        return OK
    free_extension(space)
    return NO_MEMORY


cdef void free_extension(Workspace* space) noexcept nogil:
    search_free(&space.earliest)
    search_free(&space.following)
    search_free(&space.remaining)


cdef void workspace_free(Workspace* space) noexcept nogil:
    search_free(&space.search)
    free_extension(space)
    lane_search_free(&space.lanes)
    potentials_free(&space.potentials)
    free(space.visits)
    free(space.stops.items)
    free(space.targets.items)
    free(space.legs.items)
    free(space.path.items)
    itinerary_free(&space.itinerary)
    itinerary_free(&space.trial)
