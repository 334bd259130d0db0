"""Counts the nodes within reach of every node, in a loop that never holds the GIL.

    python setup.py build_ext --inplace
    python -c "import reach; print(reach.counts('city.fsp', depart=28800, limit=300))"
"""

from libc.math cimport isfinite
from libc.stdint cimport int32_t

from fsp cimport libfsp as c

import os
from array import array


cdef c.fsp_status count_all(
    c.fsp_workspace* work, const c.fsp_network* network, double depart, double limit, int[::1] out
) noexcept nogil:
    cdef int32_t node_count = c.fsp_network_node_count(network), root, node
    cdef c.fsp_tree* tree
    cdef c.fsp_status status
    cdef const double* times
    for root in range(node_count):
        status = c.fsp_find_tree(work, network, root, depart, c.FSP_DEPART, limit, &tree)
        if status != c.FSP_OK:
            return status
        times = c.fsp_tree_times(tree)
        for node in range(node_count):
            out[root] += isfinite(times[node]) != 0
        c.fsp_tree_free(tree)
    return c.FSP_OK


def counts(path, double depart, double limit):
    cdef c.fsp_workspace* work
    cdef c.fsp_network* network = NULL
    cdef c.fsp_status status
    cdef int[::1] out
    if c.fsp_workspace_new(&work) != c.FSP_OK:
        raise MemoryError
    try:
        status = c.fsp_network_open(work, os.fsencode(path), &network)
        if status == c.FSP_OK:
            out = array("i", [0]) * c.fsp_network_node_count(network)
            with nogil:
                status = count_all(work, network, depart, limit, out)
        if status != c.FSP_OK:
            raise ValueError(c.fsp_workspace_message(work).decode())
        return list(out)
    finally:
        c.fsp_network_free(network)
        c.fsp_workspace_free(work)
