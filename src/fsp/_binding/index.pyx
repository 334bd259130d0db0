# The steps of preparing an index.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.stdlib cimport free

import numpy as np

INDEX_RESOLUTION = WEIGHT_RESOLUTION


cdef object int_array(const int32_t* items, int64_t count):
    return np.frombuffer(pack_ints(items, count), np.int32)


def core_edges(Compiled network):
    """Pairs of neighbouring core vertices, with repeats."""
    cdef Ints ends = Ints(NULL, 0, 0)
    cdef bint listed
    with nogil:
        listed = list_core_edges(&network.graph, &ends)
    try:
        if not listed:
            raise MemoryError("out of memory while preparing a network")
        return int_array(ends.items, ends.count).reshape(-1, 2)
    finally:
        free(ends.items)


def nested_dissection(first, heads):
    cdef int32_t count = len(first) - 1
    order = np.empty(count, np.int32)
    cdef const int32_t* first_arc = ints_of(first)
    cdef const int32_t* arc_heads = ints_of(heads)
    cdef int32_t* out = ints_of(order)
    cdef Scratch scratch = Scratch(0)
    cdef Status status
    with nogil:
        status = dissect(first_arc, arc_heads, count, out, &scratch.space.watch)
    scratch.raise_for(status)
    return order


@cython.final
cdef class IndexBuilder:
    """A contracted network. `weigh` may run in several threads, for different slots."""

    cdef Compiled network
    cdef Hierarchy hierarchy
    cdef Customization job
    cdef object slots
    cdef list spare  # arrays of bounds that no thread is using

    def __cinit__(self, Compiled network, rank, int32_t core_count, slots, double unit):
        cdef const Graph* graph = &network.graph
        cdef const int32_t* ranks = ints_of(rank)
        cdef Scratch scratch = Scratch(0)
        cdef Status status
        cdef int64_t profiles = <int64_t>graph.row_count + graph.own_count
        cdef float* paces = <float*>allocate(profiles * (len(slots) + 1), sizeof(float))
        self.network, self.slots, self.spare = network, slots, []
        self.job = Customization(
            &self.hierarchy, core_count, len(slots), doubles_of(slots), unit, paces, NULL
        )
        with nogil:
            status = contract(
                &self.hierarchy, graph, ranks, &scratch.space.watch
            ) if paces else NO_MEMORY
            if status == OK:
                status = fill_paces(&self.job, graph, &scratch.space.watch)
        scratch.raise_for(status)

    def __dealloc__(self):
        hierarchy_free(&self.hierarchy)
        free(self.job.paces)

    def core(self):
        """The edges of the core, as first and heads, with its vertices numbered from 0."""
        cdef int32_t lowest = self.hierarchy.vertex_count - self.job.core_count
        cdef int32_t skipped = self.hierarchy.first[lowest]
        first = int_array(self.hierarchy.first + lowest, self.job.core_count + 1)
        heads = int_array(
            self.hierarchy.heads.items + skipped, self.hierarchy.heads.count - skipped
        )
        return first - np.int32(skipped), heads - np.int32(lowest)

    def weigh(self, weights, lock, int32_t first, int32_t last, check):
        cdef Customization job = self.job
        cdef const Graph* graph = &self.network.graph
        cdef Scratch scratch = Scratch(0)
        cdef Status status
        cdef int32_t slot
        array = take_spare(self.spare)
        if array is None:
            array = np.empty((self.hierarchy.heads.count, 2 * REACHES), np.float32)
        cdef float* bounds = <float*>data_of(array, sizeof(float))
        job.weights, scratch.check = <uint16_t*>data_of(weights, 1), check
        for slot in range(first, last):
            with nogil:
                status = bound_edges(&job, graph, slot, bounds, &scratch.space.watch)
            scratch.raise_for(status)
            with lock, nogil:
                store_weights(&job, graph, slot, bounds)
        self.spare.append(array)


def update_boost(Compiled network, links, double start, double end):
    """The most by which updates between two times make any of the links faster than usual."""
    cdef const int32_t* link = ints_of(links)
    cdef int64_t i, count = len(links)
    cdef double boost = 1
    with nogil:
        for i in range(count):
            boost = max(boost, link_boost(&network.graph, link[i], start, end))
    return boost
