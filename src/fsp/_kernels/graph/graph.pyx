# The compiled network: typed views of its sections.
#
# Users speak of nodes and links; searches see vertices and arcs. They are one to one, except
# where a centroid or a turn rule splits a node. An arc that stands for no link is a connector:
# it takes a fixed time, which is a turn penalty or zero.

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset


cdef struct Arc:
    int32_t head
    int32_t profile  # a row of the speed table; from `row_count` up, a profile with its own fences
    double length  # such that length / the profile's speed is a time; NaN if the scale forbids it


cdef struct Adjacency:
    const int32_t* first  # the arcs of v are first[v] .. first[v + 1]
    const Arc* arcs
    const int32_t* link  # for each arc; NONE for a connector


# On [start, end) a link's speed is `value`, or its usual speed times `value`.
cdef struct Override:
    double start
    double end
    double value
    double is_factor


cdef enum Setting:
    SETTING_PERIOD  # 0 for none
    SETTING_LINEAR
    SETTING_UNIT_NUMERATOR  # length * numerator / denominator / speed is a time
    SETTING_UNIT_DENOMINATOR
    SETTING_COUNT


# The core of a contraction hierarchy, with lower bounds; see customization.pyx.
cdef struct Index:
    const int32_t* rank  # for each vertex; NULL on a network that is not prepared
    int32_t core_count  # the highest ranks, numbered from 0 in all that follows
    int32_t edge_count
    const int32_t* first
    const int32_t* heads
    const int32_t* parent  # the first head of each vertex, or NONE; apart, for quick walks up
    int32_t slot_count
    const double* slots
    double shortest_slot
    const uint16_t* weights
    double unit
    double boost  # updates since then made links up to this much faster,
    double boost_start  # between these two times
    double boost_end


cdef struct Graph:
    int32_t node_count
    int32_t link_count
    int32_t vertex_count
    int32_t arc_count
    Adjacency forward
    Adjacency backward
    const int32_t* source  # the vertex at which routes from a node start
    const int32_t* sink  # the vertex at which routes to a node end
    const uint8_t* bypass  # vertices that a search may scan at once, without queueing them
    const int32_t* link_tail
    const int32_t* link_head
    const double* link_length
    const int32_t* link_profile
    const double* link_scale  # NULL when all are 1

    double period
    bint linear
    bint frozen  # the paper's baseline: a link's speed on entry holds to its end
    double unit_numerator
    double unit_denominator
    int32_t fence_count
    int32_t row_count
    const double* fences
    const double* table  # interval-major: table[interval * row_count + row]
    const double* table_sums  # laid out likewise; see profile.pyx
    int32_t own_count
    const int64_t* own_first  # own profile p has fences and speeds own_first[p] .. own_first[p + 1]
    const double* own_fences
    const double* own_speeds
    const double* own_sums  # those of p start at sums_size(own_first[p])

    # Live updates; all NULL without any.
    int32_t updated_count
    const uint8_t* vertex_updated  # whether an arc at the vertex has overrides
    const int32_t* link_update  # 0, or the u for which the link's overrides start at first[u - 1]
    const int64_t* override_first
    const Override* overrides  # disjoint, and in order, for each link

    Index index


cdef inline const Adjacency* adjacency(const Graph* graph, int direction) noexcept nogil:
    return &graph.forward if direction == FORWARD else &graph.backward


cdef inline int32_t start_vertex(const Graph* graph, int32_t node, int direction) noexcept nogil:
    return graph.source[node] if direction == FORWARD else graph.sink[node]


cdef inline int32_t end_vertex(const Graph* graph, int32_t node, int direction) noexcept nogil:
    return start_vertex(graph, node, -direction)


cdef inline int32_t degree(const Adjacency* arcs, int32_t vertex) noexcept nogil:
    return arcs.first[vertex + 1] - arcs.first[vertex]


cdef inline double slot_start(
    const double* slots, int32_t count, double period, int64_t slot
) noexcept nogil:
    """For slots from -count to count."""
    if not period:
        return -INFINITY if slot <= 0 else (slots[slot] if slot < count else INFINITY)
    if slot < 0:
        return slots[slot + count] - period
    return slots[slot] if slot < count else slots[0] + period


cdef inline int32_t arc_of_link(const Graph* graph, int32_t vertex, int32_t link) noexcept nogil:
    cdef int32_t arc
    for arc in range(graph.forward.first[vertex], graph.forward.first[vertex + 1]):
        if graph.forward.link[arc] == link:
            return arc
    return NONE


cdef int32_t arc_towards_link(const Graph* graph, int32_t vertex, int32_t link) noexcept nogil:
    """The link's arc at a vertex, or the turn penalty that leads to it. NONE if it is barred."""
    cdef int32_t arc = arc_of_link(graph, vertex, link)
    if arc != NONE:
        return arc
    for arc in range(graph.forward.first[vertex], graph.forward.first[vertex + 1]):
        if graph.forward.link[arc] == NONE:
            if arc_of_link(graph, graph.forward.arcs[arc].head, link) != NONE:
                return arc
    return NONE


cdef Status graph_attach(Graph* graph, Sections* sections) noexcept nogil:
    """Point the graph at its sections, checking their sizes but not their contents."""
    memset(graph, 0, sizeof(Graph))
    attach_topology(graph, sections)
    attach_speeds(graph, sections)
    attach_updates(graph, sections)
    attach_index(graph, sections)
    return DAMAGED if sections.fault else OK


cdef int32_t count_of(Sections* sections, const char* name, int32_t extra) noexcept nogil:
    """The length of a section, less `extra` closing entries."""
    cdef int64_t count = section_length(sections, name) - extra
    if count >= INT32_MAX:
        blame(sections, name)
        return 0
    return <int32_t>max(count, 0)


cdef inline const int32_t* int_section(
    Sections* sections, const char* name, int64_t count
) noexcept nogil:
    return <const int32_t*>required_section(sections, name, count, INT32)


cdef inline const double* double_section(
    Sections* sections, const char* name, int64_t count
) noexcept nogil:
    return <const double*>required_section(sections, name, count, FLOAT64)


cdef void attach_topology(Graph* graph, Sections* sections) noexcept nogil:
    cdef int32_t nodes = count_of(sections, "node.source", 0)
    cdef int32_t links = count_of(sections, "link.tail", 0)
    cdef int32_t vertices = count_of(sections, "vertex.bypass", 0)
    cdef int32_t arcs = count_of(sections, "forward.link", 0)
    graph.node_count, graph.link_count = nodes, links
    graph.vertex_count, graph.arc_count = vertices, arcs
    graph.source = int_section(sections, "node.source", nodes)
    graph.sink = int_section(sections, "node.sink", nodes)
    graph.link_tail = int_section(sections, "link.tail", links)
    graph.link_head = int_section(sections, "link.head", links)
    graph.link_length = double_section(sections, "link.length", links)
    graph.bypass = <const uint8_t*>required_section(sections, "vertex.bypass", vertices, BYTES)
    graph.forward.first = int_section(sections, "forward.first", vertices + 1)
    graph.forward.arcs = <const Arc*>required_section(sections, "forward.arcs", arcs, ARCS)
    graph.forward.link = int_section(sections, "forward.link", arcs)
    graph.backward.first = int_section(sections, "backward.first", vertices + 1)
    graph.backward.arcs = <const Arc*>required_section(sections, "backward.arcs", arcs, ARCS)
    graph.backward.link = int_section(sections, "backward.link", arcs)


cdef void attach_speeds(Graph* graph, Sections* sections) noexcept nogil:
    cdef const double* settings = double_section(sections, "speed.settings", SETTING_COUNT)
    cdef int64_t fences = count_of(sections, "speed.fences", 0)
    cdef int64_t rows = section_length(sections, "speed.table") // max(fences, 1)
    cdef int64_t points = section_length(sections, "speed.own_fences")
    if settings:
        graph.period = settings[<int>SETTING_PERIOD]
        graph.linear = settings[<int>SETTING_LINEAR] != 0
        graph.unit_numerator = settings[<int>SETTING_UNIT_NUMERATOR]
        graph.unit_denominator = settings[<int>SETTING_UNIT_DENOMINATOR]
    graph.own_count = count_of(sections, "speed.own_first", 1)
    if fences == 0 or rows == 0 or rows + graph.own_count >= INT32_MAX:
        blame(sections, "speed.table")
        return
    graph.fence_count, graph.row_count = <int32_t>fences, <int32_t>rows
    graph.fences = double_section(sections, "speed.fences", fences)
    graph.table = double_section(sections, "speed.table", fences * rows)
    graph.table_sums = double_section(sections, "speed.table_sums", sums_size(fences) * rows)
    graph.own_first = <const int64_t*>required_section(
        sections, "speed.own_first", graph.own_count + 1, INT64
    )
    graph.own_fences = double_section(sections, "speed.own_fences", points)
    graph.own_speeds = double_section(sections, "speed.own_speeds", points)
    graph.own_sums = double_section(sections, "speed.own_sums", sums_size(points))
    graph.link_profile = int_section(sections, "speed.link_profile", graph.link_count)
    graph.link_scale = <const double*>optional_section(
        sections, "speed.link_scale", graph.link_count, FLOAT64
    )


cdef void attach_updates(Graph* graph, Sections* sections) noexcept nogil:
    if not find_section(sections, "update.first"):
        return
    graph.updated_count = count_of(sections, "update.first", 1)
    graph.override_first = <const int64_t*>required_section(
        sections, "update.first", graph.updated_count + 1, INT64
    )
    graph.overrides = <const Override*>required_section(
        sections, "update.overrides", section_length(sections, "update.overrides"), FLOAT64
    )
    graph.link_update = int_section(sections, "update.link", graph.link_count)
    graph.vertex_updated = <const uint8_t*>required_section(
        sections, "update.vertex", graph.vertex_count, BYTES
    )


cdef void attach_index(Graph* graph, Sections* sections) noexcept nogil:
    cdef Index* index = &graph.index
    cdef int32_t slot
    cdef double width
    if not find_section(sections, "index.rank"):
        return
    index.core_count = count_of(sections, "index.first", 1)
    index.edge_count = count_of(sections, "index.heads", 0)
    index.slot_count = count_of(sections, "index.slots", 0)
    if index.slot_count == 0:
        blame(sections, "index.slots")
        return
    index.rank = int_section(sections, "index.rank", graph.vertex_count)
    index.first = int_section(sections, "index.first", index.core_count + 1)
    index.heads = int_section(sections, "index.heads", index.edge_count)
    index.parent = int_section(sections, "index.parent", index.core_count)
    index.slots = double_section(sections, "index.slots", index.slot_count)
    index.weights = <const uint16_t*>required_section(
        sections, "index.weights", 4 * <int64_t>index.edge_count * index.slot_count, BYTES
    )
    cdef const double* settings = double_section(sections, "index.settings", 2)
    cdef const double* boost = double_section(sections, "index.boost", 3)
    if sections.fault:
        return
    index.unit = settings[0]
    index.boost, index.boost_start, index.boost_end = boost[0], boost[1], boost[2]
    index.shortest_slot = INFINITY
    for slot in range(index.slot_count if index.slot_count > 1 else 0):
        width = slot_start(index.slots, index.slot_count, graph.period, slot + 1)
        width -= slot_start(index.slots, index.slot_count, graph.period, slot)
        index.shortest_slot = min(index.shortest_slot, width)
