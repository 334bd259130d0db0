# What stops a kernel early: its caller, a deadline, or a limit on memory.
#
# A kernel reports its work as it goes, and ends with INTERRUPTED when it is told to.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t


cdef extern from "base/clock.h" nogil:
    double clock_now "fsp_clock" () noexcept


# In units of one scanned vertex.
cdef enum:
    WORK_PER_LOOK = 1 << 11  # at the clock
    WORK_PER_POLL = 1 << 17  # 10 to 20 ms


cdef enum Cause:
    BY_CALLER
    BY_DEADLINE
    BY_MEMORY


cdef struct Watch:
    bint (*poll)(void* context) noexcept nogil  # true to stop; may be NULL
    void* context
    double deadline  # on `clock_now`; INFINITY for none
    double memory_limit  # in bytes, for the kernels whose needs the network does not bound
    int64_t work  # all that has been done under this watch
    int64_t next_look
    int64_t polled_at
    Cause cause  # of the last stop


cdef inline void set_limits(Watch* watch, double deadline, double memory_limit) noexcept nogil:
    watch.deadline, watch.memory_limit, watch.next_look = deadline, memory_limit, 0


cdef inline bint is_overdue(Watch* watch) noexcept nogil:
    if watch.deadline == INFINITY or clock_now() < watch.deadline:
        return False
    watch.cause = BY_DEADLINE
    return True


cdef inline bint is_too_large(Watch* watch, double size) noexcept nogil:
    if size <= watch.memory_limit:
        return False
    watch.cause = BY_MEMORY
    return True


cdef bint look_up_from_work(Watch* watch) noexcept nogil:
    if is_overdue(watch):
        return True
    watch.next_look = watch.work + WORK_PER_LOOK
    if watch.work - watch.polled_at < WORK_PER_POLL:
        return False
    watch.polled_at, watch.cause = watch.work, BY_CALLER
    return watch.poll != NULL and watch.poll(watch.context)


cdef inline bint interrupted(Watch* watch, int64_t work) noexcept nogil:
    watch.work += work
    return watch.work >= watch.next_look and look_up_from_work(watch)
