# Routes, trees, matrices and the K shortest routes.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memset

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


cdef Place* node_places(const int32_t* nodes, int32_t count) noexcept nogil:
    """For the caller to free; NULL if memory runs out."""
    cdef Place* places = <Place*>allocate(count, sizeof(Place))
    cdef int32_t i
    for i in range(count if places else 0):
        places[i] = node_place(nodes[i])
    return places


cdef inline Stops between_nodes(Place* ends, int32_t origin, int32_t destination) noexcept nogil:
    ends[0], ends[1] = node_place(origin), node_place(destination)
    return Stops(ends, 2, NULL, True)


cdef inline Status cut_for(
    fsp_workspace* work, Graph* trip, const Graph* graph, Stops ends
) noexcept nogil:
    cdef Workspace* space = &work.space
    return cut_trip(trip, &space.stubs, &space.arcs, graph, ends.places[0], ends.places[1])


cdef fsp_status finish_route(
    fsp_workspace* work,
    const fsp_network* network,
    Stops stops,
    Status status,
    fsp_route** made,
) noexcept nogil:
    """Hand over the workspace's itinerary, if the search that ended with `status` found one."""
    if status == NO_ROUTE:
        return fail(
            work.message,
            FSP_NO_ROUTE,
            "no route from position %d to %d",
            stops.places[0].node,
            stops.places[stops.count - 1].node,
        )
    if status == OK:
        status = copy_route(network, stops, &work.space.itinerary, made)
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
    cdef Stops places = Stops(node_places(stops, count), count, NULL, True)
    cdef Status status = fit_workspace(work, graph) if places.places else NO_MEMORY
    if status == OK:
        status = find_route(&work.space, graph, places, time + 0.0, direction_of(when))
    cdef fsp_status code = finish_route(work, network, places, status, made)
    free(<void*>places.places)
    return code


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
    cdef const Graph* graph = &network.graph
    cdef Place ends[2]
    cdef Stops stops = between_nodes(
        ends, graph.link_tail[links[0]], graph.link_head[links[count - 1]]
    )
    cdef Graph trip
    cdef Status status = cut_for(work, &trip, graph, stops)
    if status == OK:
        status = time_links(itinerary, &trip, links, count, depart + 0.0)
    if status == NO_ROUTE:
        return fail(
            work.message,
            FSP_NO_ROUTE,
            "links[%d] is barred by a turn rule, or never ends",
            <int>itinerary.links.count,
        )
    return finish_route(work, network, stops, status, made)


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
    cdef Place place = node_place(root)
    cdef TreeQuery query = TreeQuery(&place, 1, time + 0.0, direction_of(when), limit)
    cdef Status status = fit_workspace(work, &network.graph)
    if status == OK:
        status = search_tree(&work.space, &network.graph, &query)
    if status == OK:
        status = copy_tree(network, &work.space.search, &query, made)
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
    cdef const TreeQuery* query = &tree.tree.query
    cdef bint forward = query.direction == FORWARD
    cdef int32_t root = 0
    cdef Status status = time_tree_path(&work.space, &tree.network.graph, &tree.tree, node, &root)
    cdef Place ends[2]
    ends[not forward], ends[forward] = query.roots[root], node_place(node)
    return finish_route(work, tree.network, Stops(&ends[0], 2, NULL, True), status, made)


cdef Status run_matrix(
    fsp_workspace* work, const Graph* graph, MatrixQuery query, Worker* worker
) noexcept nogil:
    cdef MatrixJob job
    memset(&job, 0, sizeof(MatrixJob))
    job.query = query
    cdef Status status = fit_workspace(work, graph)
    if status == OK:
        status = plan_matrix(&job, &work.space, graph, worker)
    if status == OK:
        status = fill_matrix(&job, &work.space, graph, worker, 0, unit_count(&job))
    matrix_job_free(&job)
    worker_free(worker)
    return status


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
    cdef MatrixQuery query
    cdef Worker worker
    cdef Status status = NO_MEMORY
    memset(&query, 0, sizeof(MatrixQuery))
    memset(&worker, 0, sizeof(Worker))
    query.origins, query.origin_count = node_places(origins, origin_count), origin_count
    query.destinations, query.destination_count = node_places(destinations, width), width
    query.times, query.time_count, query.direction = departs, count, FORWARD
    query.limit, query.durations = INFINITY, durations
    if query.origins and query.destinations:
        status = run_matrix(work, &network.graph, query, &worker)
    free(<void*>query.origins)
    free(<void*>query.destinations)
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
    cdef Place ends[2]
    cdef Stops stops = between_nodes(ends, origin, destination)
    cdef Graph trip
    if cut_for(work, &trip, &network.graph, stops) != OK:
        return report(work, NO_MEMORY)
    status = ranking_init(&ranking, &work.space, &trip, depart + 0.0)
    while status == OK and found[0] < k:
        status = ranking_next(&ranking)
        if status == OK:
            status = copy_route(network, stops, &work.space.itinerary, routes + found[0])
        found[0] += status == OK
    ranking_free(&ranking)
    cdef fsp_status code = report(work, OK if status == NO_ROUTE else status)
    while code != FSP_OK and code != FSP_TIMED_OUT and found[0]:
        found[0] -= 1
        fsp_route_free(routes[found[0]])
        routes[found[0]] = NULL
    return code
