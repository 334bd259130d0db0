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
    Tree tree  # its arrays follow the struct


cdef Status copy_route(
    const fsp_network* network, Stops stops, const Itinerary* itinerary, fsp_route** made
) noexcept nogil:
    cdef int64_t count = itinerary.links.count, i
    cdef const int32_t* links = itinerary.links.items
    cdef fsp_route* route = <fsp_route*>malloc(
        sizeof(fsp_route) + (count + 1) * (sizeof(double) + 2 * sizeof(int32_t))
    )
    if not route:
        return NO_MEMORY
    route.link_count, route.length = <int32_t>count, route_length(&network.graph, itinerary, stops)
    route.times = <double*>(route + 1)
    route.nodes = <int32_t*>(route.times + count + 1)
    route.links = route.nodes + count + 1
    memcpy(route.times, itinerary.times.items, (count + 1) * sizeof(double))
    route.nodes[0] = network.graph.link_tail[links[0]] if count else stops.places[0].node
    for i in range(count):
        route.links[i], route.nodes[i + 1] = links[i], network.graph.link_head[links[i]]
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
    const fsp_network* network, const Search* search, const TreeQuery* query, fsp_tree** made
) noexcept nogil:
    cdef const Graph* graph = &network.graph
    cdef size_t roots_size = query.root_count * sizeof(Place)
    cdef size_t parents_size = graph.vertex_count * sizeof(int32_t)
    cdef fsp_tree* tree = <fsp_tree*>malloc(
        sizeof(fsp_tree) + roots_size + graph.node_count * sizeof(double) + parents_size
    )
    if not tree:
        return NO_MEMORY
    cdef Place* roots = <Place*>(tree + 1)
    cdef double* times = <double*>(roots + query.root_count)
    cdef int32_t* parents = <int32_t*>(times + graph.node_count)
    memcpy(roots, query.roots, roots_size)
    read_node_times(search, graph, horizon_of(query), times)
    memcpy(parents, search.parent, parents_size)
    tree.network, tree.tree = <fsp_network*>network, Tree(query[0], times, Labels(NULL, parents, 1))
    tree.tree.query.roots = roots
    count_references(&tree.network.references, 1)
    made[0] = tree
    return OK


cdef public const double* fsp_tree_times(const fsp_tree* tree) noexcept nogil:
    return tree.tree.times if tree else NULL


cdef public void fsp_tree_free(fsp_tree* tree) noexcept nogil:
    if tree:
        fsp_network_free(tree.network)
        free(tree)
