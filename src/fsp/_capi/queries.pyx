# Routes, trees, matrices and the K shortest routes.

from libc.math cimport isfinite
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, qsort

from fsp.libfsp cimport FSP_DEPART, FSP_INVALID_ARGUMENT, FSP_NO_ROUTE, FSP_OK, FSP_TIMED_OUT


cdef inline int direction_of(int32_t when) noexcept nogil:
    return FORWARD if when == FSP_DEPART else BACKWARD


cdef bint is_moment(fsp_workspace* work, double time, int32_t when) noexcept nogil:
    return (
        is_time(work, "time", time) and is_choice(work, "when", when, "FSP_DEPART or FSP_ARRIVE_BY")
    )


cdef bint are_ends(
    fsp_workspace* work, const fsp_network* network, int32_t origin, int32_t destination
) noexcept nogil:
    return (
        given(work, "network", network)
        and is_position(work, "origin", origin, network.graph.node_count)
        and is_position(work, "destination", destination, network.graph.node_count)
    )


cdef fsp_status finish_route(
    fsp_workspace* work,
    const fsp_network* network,
    int32_t origin,
    int32_t destination,
    Status status,
    fsp_route** made,
) noexcept nogil:
    """Hand over the workspace's itinerary, if the search that ended with `status` found one."""
    if status == NO_ROUTE:
        return fail(
            work.message, FSP_NO_ROUTE, "no route from position %d to %d", origin, destination
        )
    if status == OK:
        status = copy_route(network, origin, &work.space.itinerary, made)
    return report(work, status)


cdef public fsp_status fsp_find_route(
    fsp_workspace* work,
    const fsp_network* network,
    int32_t origin,
    int32_t destination,
    double time,
    int32_t when,
    fsp_route** made,
) noexcept nogil:
    cdef int32_t stops[2]
    if not (cleared(work, "route", made) and are_ends(work, network, origin, destination)):
        return FSP_INVALID_ARGUMENT
    stops[0], stops[1] = origin, destination
    return fsp_find_route_via(work, network, &stops[0], 2, time, when, made)


cdef public fsp_status fsp_find_route_via(
    fsp_workspace* work,
    const fsp_network* network,
    const int32_t* stops,
    int32_t count,
    double time,
    int32_t when,
    fsp_route** made,
) noexcept nogil:
    if not (
        cleared(work, "route", made)
        and given(work, "network", network)
        and is_count(work, "stop_count", count, 2)
        and are_positions(work, "stops", stops, count, network.graph.node_count)
        and is_moment(work, time, when)
    ):
        return FSP_INVALID_ARGUMENT
    cdef const Graph* graph = &network.graph
    cdef Status status = fit_workspace(work, graph)
    if status == OK:
        status = find_route(&work.space, graph, stops, count, time + 0.0, direction_of(when))
    return finish_route(work, network, stops[0], stops[count - 1], status, made)


cdef bint are_joined(
    fsp_workspace* work, const Graph* graph, const int32_t* links, int32_t count
) noexcept nogil:
    cdef int32_t i
    for i in range(1, count):
        if graph.link_head[links[i - 1]] != graph.link_tail[links[i]]:
            return refuse(work.message, "links[%d] does not start where links[%d] ends", i, i - 1)
    return True


cdef public fsp_status fsp_drive(
    fsp_workspace* work,
    const fsp_network* network,
    const int32_t* links,
    int32_t count,
    double depart,
    fsp_route** made,
) noexcept nogil:
    if not (
        cleared(work, "route", made)
        and given(work, "network", network)
        and is_count(work, "link_count", count, 1)
        and are_positions(work, "links", links, count, network.graph.link_count)
        and are_joined(work, &network.graph, links, count)
        and is_time(work, "depart", depart)
    ):
        return FSP_INVALID_ARGUMENT
    cdef Itinerary* itinerary = &work.space.itinerary
    cdef Status status = time_links(itinerary, &network.graph, links, count, depart + 0.0)
    if status == NO_ROUTE:
        return fail(
            work.message,
            FSP_NO_ROUTE,
            "links[%d] is barred by a turn rule, or never ends",
            <int>itinerary.links.count,
        )
    return finish_route(work, network, network.graph.link_tail[links[0]], NONE, status, made)


cdef public fsp_status fsp_find_tree(
    fsp_workspace* work,
    const fsp_network* network,
    int32_t root,
    double time,
    int32_t when,
    double limit,
    fsp_tree** made,
) noexcept nogil:
    if not (
        cleared(work, "tree", made)
        and given(work, "network", network)
        and is_position(work, "root", root, network.graph.node_count)
        and is_moment(work, time, when)
        and is_amount(work, "limit", limit)
    ):
        return FSP_INVALID_ARGUMENT
    cdef Search* search = &work.space.search
    cdef Status status = fit_workspace(work, &network.graph)
    if status == OK:
        status = search_tree(search, &network.graph, root, time + 0.0, direction_of(when), limit)
    if status == OK:
        status = copy_tree(network, search, root, time + 0.0, limit, made)
    return report(work, status)


cdef public fsp_status fsp_tree_route(
    fsp_workspace* work, const fsp_tree* tree, int32_t node, fsp_route** made
) noexcept nogil:
    if not (
        cleared(work, "route", made)
        and given(work, "tree", tree)
        and is_position(work, "node", node, tree.network.graph.node_count)
    ):
        return FSP_INVALID_ARGUMENT
    cdef Status status = NO_ROUTE
    if isfinite(tree.times[node]):
        status = time_tree_path(
            &work.space.itinerary,
            &work.space.path,
            &tree.network.graph,
            tree.parents,
            1,
            node,
            tree.time,
            tree.times[node],
            tree.direction,
        )
    if tree.direction == FORWARD:
        return finish_route(work, tree.network, tree.root, node, status, made)
    return finish_route(work, tree.network, node, tree.root, status, made)


cdef struct Departure:
    double time
    int64_t row


cdef int compare_departures(const void* first, const void* second) noexcept nogil:
    cdef const Departure* a = <const Departure*>first
    cdef const Departure* b = <const Departure*>second
    if a.time != b.time:
        return -1 if a.time < b.time else 1
    return (a.row > b.row) - (a.row < b.row)


cdef bint sort_departures(
    const double* departs, int32_t count, double* times, int64_t* rows
) noexcept nogil:
    cdef Departure* order = <Departure*>allocate(count, sizeof(Departure))
    cdef int32_t i
    if not order:
        return False
    for i in range(count):
        order[i] = Departure(departs[i] + 0.0, i)
    qsort(order, count, sizeof(Departure), compare_departures)
    for i in range(count):
        times[i], rows[i] = order[i].time, order[i].row
    free(order)
    return True


cdef public fsp_status fsp_fill_matrix(
    fsp_workspace* work,
    const fsp_network* network,
    const int32_t* origins,
    int32_t origin_count,
    const int32_t* destinations,
    int32_t width,
    const double* departs,
    int32_t count,
    double* durations,
) noexcept nogil:
    if not (
        given(work, "network", network)
        and is_count(work, "origin_count", origin_count, 0)
        and is_count(work, "destination_count", width, 0)
        and is_count(work, "depart_count", count, 0)
        and are_positions(work, "origins", origins, origin_count, network.graph.node_count)
        and are_positions(work, "destinations", destinations, width, network.graph.node_count)
        and are_times(work, "departs", departs, count)
        and (not (origin_count and width and count) or given(work, "durations", durations))
    ):
        return FSP_INVALID_ARGUMENT
    cdef const Graph* graph = &network.graph
    cdef double* times = <double*>allocate(count, sizeof(double))
    cdef int64_t* rows = <int64_t*>allocate(count, sizeof(int64_t))
    cdef MatrixJob job = MatrixJob(
        origins, origin_count, destinations, width, times, rows, count, durations
    )
    cdef Status status = NO_MEMORY
    if times and rows and sort_departures(departs, count, times, rows):
        status = fit_workspace(work, graph)
    if status == OK:
        status = fill_matrix(&work.space, graph, &job, 0, origin_count * group_count(count))
    free(times)
    free(rows)
    return report(work, status)


cdef public fsp_status fsp_find_k_shortest(
    fsp_workspace* work,
    const fsp_network* network,
    int32_t origin,
    int32_t destination,
    double depart,
    int32_t k,
    fsp_route** routes,
    int32_t* found,
) noexcept nogil:
    cdef Ranking ranking
    if found:
        found[0] = 0
    if not (
        given(work, "found", found)
        and are_ends(work, network, origin, destination)
        and is_time(work, "depart", depart)
        and is_count(work, "k", k, 0)
        and (k == 0 or given(work, "routes", routes))
    ):
        return FSP_INVALID_ARGUMENT
    cdef Status status = fit_workspace(work, &network.graph)
    if status != OK:
        return report(work, status)
    status = ranking_init(&ranking, &work.space, &network.graph, origin, destination, depart + 0.0)
    while status == OK and found[0] < k:
        status = ranking_next(&ranking)
        if status == OK:
            status = copy_route(network, origin, &work.space.itinerary, routes + found[0])
        found[0] += status == OK
    ranking_free(&ranking)
    cdef fsp_status code = report(work, OK if status == NO_ROUTE else status)
    while code != FSP_OK and code != FSP_TIMED_OUT and found[0]:
        found[0] -= 1
        fsp_route_free(routes[found[0]])
        routes[found[0]] = NULL
    return code
