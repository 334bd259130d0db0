# Giving freed memory back to the system. By itself, glibc returns only the top of its heap.

cdef extern from * nogil:
    """
    #ifdef __GLIBC__
    #include <malloc.h>
    #define fsp_return_free_pages() ((void)malloc_trim(0))
    #else
    #define fsp_return_free_pages() ((void)0)
    #endif
    """
    void return_free_pages "fsp_return_free_pages" () noexcept


cdef enum:
    BYTES_WORTH_RETURNING = 1 << 23

cdef double freed_bytes = 0  # an estimate, so threads need not agree on it


cdef void note_freed(double size) noexcept:
    global freed_bytes
    freed_bytes += size
    if freed_bytes > BYTES_WORTH_RETURNING:
        freed_bytes = 0
        return_free_pages()
