# All the scratch memory that one thread needs for the queries on one topology.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free


cdef enum:
    MOST_KEPT_ITEMS = 1 << 16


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


cdef inline double extended_size(int32_t vertex_count) noexcept nogil:
    """The bytes of a workspace's four searches."""
    return 4.0 * vertex_count * (sizeof(double) + 2 * sizeof(int32_t) + HEAP_ITEM_SIZE)


cdef void free_extension(Workspace* space) noexcept nogil:
    search_free(&space.earliest)
    search_free(&space.following)
    search_free(&space.remaining)


cdef void free_lists(Workspace* space) noexcept nogil:
    free(space.visits)
    free(space.stops.items)
    free(space.targets.items)
    free(space.legs.items)
    free(space.path.items)
    itinerary_free(&space.itinerary)
    itinerary_free(&space.trial)
    space.visits, space.visit_count, space.visit_capacity = NULL, 0, 0
    space.stops = space.targets = space.legs = space.path = Ints(NULL, 0, 0)
    space.itinerary = space.trial = Itinerary(Ints(NULL, 0, 0), Doubles(NULL, 0, 0))


cdef inline void workspace_trim(Workspace* space) noexcept nogil:
    """Between queries: give back what one with a great many stops or links has left behind."""
    if MOST_KEPT_ITEMS < max(
        space.visit_capacity,
        space.stops.capacity,
        space.targets.capacity,
        space.legs.capacity,
        space.itinerary.links.capacity,
    ):
        free_lists(space)


cdef void workspace_free(Workspace* space) noexcept nogil:
    search_free(&space.search)
    free_extension(space)
    lane_search_free(&space.lanes)
    potentials_free(&space.potentials)
    free_lists(space)
