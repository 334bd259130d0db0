# Routes and trees, as the user holds them.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy


# One allocation: the arrays follow the struct.
cdef public struct fsp_route:
    int32_t link_count
    double length
    double* times
    int32_t* nodes
    int32_t* links


cdef public struct fsp_tree:
    fsp_network* network
    int32_t root
    int direction
    double time
    double* times  # for each node
    int32_t* parents  # for each vertex


cdef double junction_length(
    const fsp_network* network, int32_t before, int32_t after
) noexcept nogil:
    cdef int64_t pair = <int64_t>before * network.graph.link_count + after
    cdef int64_t low = 0, high = network.junction_count, middle
    while low < high:
        middle = low + (high - low) // 2
        if network.junction_pairs[middle] == pair:
            return network.junction_lengths[middle]
        if network.junction_pairs[middle] < pair:
            low = middle + 1
        else:
            high = middle
    return 0


cdef Status copy_route(
    const fsp_network* network, int32_t origin, const Itinerary* itinerary, fsp_route** made
) noexcept nogil:
    cdef int64_t count = itinerary.links.count, i
    cdef const int32_t* links = itinerary.links.items
    cdef fsp_route* route = <fsp_route*>malloc(
        sizeof(fsp_route) + (count + 1) * (sizeof(double) + 2 * sizeof(int32_t))
    )
    if not route:
        return NO_MEMORY
    route.link_count, route.length = <int32_t>count, 0
    route.times = <double*>(route + 1)
    route.nodes = <int32_t*>(route.times + count + 1)
    route.links = route.nodes + count + 1
    memcpy(route.times, itinerary.times.items, (count + 1) * sizeof(double))
    route.nodes[0] = origin
    for i in range(count):
        route.links[i], route.nodes[i + 1] = links[i], network.graph.link_head[links[i]]
        route.length += network.graph.link_length[links[i]]
        if i:
            route.length += junction_length(network, links[i - 1], links[i])
    made[0] = route
    return OK


cdef public int32_t fsp_route_link_count(const fsp_route* route) noexcept nogil:
    return route.link_count if route else 0


cdef public const int32_t* fsp_route_links(const fsp_route* route) noexcept nogil:
    return route.links if route else NULL


cdef public const int32_t* fsp_route_nodes(const fsp_route* route) noexcept nogil:
    return route.nodes if route else NULL


cdef public const double* fsp_route_times(const fsp_route* route) noexcept nogil:
    return route.times if route else NULL


cdef public double fsp_route_depart(const fsp_route* route) noexcept nogil:
    return route.times[0] if route else 0


cdef public double fsp_route_arrival(const fsp_route* route) noexcept nogil:
    return route.times[route.link_count] if route else 0


cdef public double fsp_route_length(const fsp_route* route) noexcept nogil:
    return route.length if route else 0


cdef public void fsp_route_free(fsp_route* route) noexcept nogil:
    free(route)


cdef Status copy_tree(
    const fsp_network* network,
    const Search* search,
    int32_t root,
    double time,
    double limit,
    fsp_tree** made,
) noexcept nogil:
    cdef const Graph* graph = &network.graph
    cdef size_t parents_size = graph.vertex_count * sizeof(int32_t)
    cdef fsp_tree* tree = <fsp_tree*>malloc(
        sizeof(fsp_tree) + graph.node_count * sizeof(double) + parents_size
    )
    if not tree:
        return NO_MEMORY
    tree.network = <fsp_network*>network
    count_references(&tree.network.references, 1)
    tree.root, tree.direction, tree.time = root, search.window.direction, time
    tree.times = <double*>(tree + 1)
    tree.parents = <int32_t*>(tree.times + graph.node_count)
    read_node_times(search, graph, tree_horizon(time, tree.direction, limit), tree.times)
    memcpy(tree.parents, search.parent, parents_size)
    made[0] = tree
    return OK


cdef public const double* fsp_tree_times(const fsp_tree* tree) noexcept nogil:
    return tree.times if tree else NULL


cdef public void fsp_tree_free(fsp_tree* tree) noexcept nogil:
    if tree:
        fsp_network_free(tree.network)
        free(tree)
