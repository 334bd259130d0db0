# Slices of many-search jobs. Each writes into its part of arrays that the caller allocated.
# `check` is called now and then, and raises to stop the work.

from libc.stdint cimport int32_t, int64_t

LANE_COUNT = LANES
INSTRUCTION_SETS = ("portable", "avx2", "avx512")[: fsp_widest_lanes() + 1]
FASTEST_INSTRUCTION_SET = fsp_fastest_lanes()


def matrix(
    Compiled network,
    origins,
    destinations,
    times,
    rows,
    durations,
    int instruction_set,
    int64_t first,
    int64_t last,
    check,
):
    cdef MatrixJob job = MatrixJob(
        ints_of(origins),
        len(origins),
        ints_of(destinations),
        len(destinations),
        doubles_of(times),
        longs_of(rows),
        len(times),
        doubles_of(durations),
    )
    cdef Scratch scratch = network.borrow(check)
    cdef Status status
    scratch.space.instruction_set = instruction_set
    with nogil:
        status = fill_matrix(&scratch.space, &network.graph, &job, first, last)
    network.finish(scratch, status)


def trees(
    Compiled network,
    int32_t root,
    times,
    rows,
    int direction,
    double limit,
    node_times,
    parents,
    int instruction_set,
    int64_t first,
    int64_t last,
    check,
):
    cdef const double* time = doubles_of(times)
    cdef const int64_t* row = longs_of(rows)
    cdef double* out = doubles_of(node_times)
    cdef int32_t* parent = ints_of(parents)
    cdef int64_t count = len(times), group = first
    cdef Scratch scratch = network.borrow(check)
    cdef Status status = OK
    scratch.space.instruction_set = instruction_set
    with nogil:
        while group < last and status == OK:
            status = group_trees(
                &scratch.space,
                &network.graph,
                root,
                time_group(time, row, count, group),
                direction,
                limit,
                out,
                parent + group * network.graph.vertex_count * LANES,
            )
            group += 1
    network.finish(scratch, status)


def pairs(
    Compiled network,
    stops,
    first_stop,
    times,
    int direction,
    departs,
    arrivals,
    int64_t first,
    int64_t last,
    check,
):
    cdef PairsJob job = PairsJob(
        ints_of(stops),
        longs_of(first_stop),
        doubles_of(times),
        direction,
        doubles_of(departs),
        doubles_of(arrivals),
    )
    cdef Scratch scratch = network.borrow(check)
    cdef Status status
    with nogil:
        status = fill_pairs(&scratch.space, &network.graph, &job, first, last)
    network.finish(scratch, status)
