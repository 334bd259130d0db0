# A compiled network is a set of named flat arrays, the same in memory and on disk.

from libc.stdint cimport int64_t
from libc.string cimport memcpy, strcmp


cdef struct Section:
    const char* name
    const void* data
    int64_t size  # bytes


cdef struct Sections:
    const Section* items
    int64_t count
    const char* fault  # the first section that was missing or had the wrong size, or NULL


cdef const Section* find_section(const Sections* sections, const char* name) noexcept nogil:
    cdef int64_t i
    for i in range(sections.count):
        if strcmp(sections.items[i].name, name) == 0:
            return &sections.items[i]
    return NULL


cdef inline void blame(Sections* sections, const char* name) noexcept nogil:
    if not sections.fault:
        sections.fault = name


cdef int64_t section_length(
    const Sections* sections, const char* name, size_t item_size
) noexcept nogil:
    """The number of items in a section; 0 if it is absent."""
    cdef const Section* section = find_section(sections, name)
    return section.size // <int64_t>item_size if section else 0


cdef const void* optional_section(
    Sections* sections, const char* name, int64_t count, size_t item_size
) noexcept nogil:
    """The data of a section that is either absent (NULL) or holds exactly `count` items."""
    cdef const Section* section = find_section(sections, name)
    cdef int64_t size = <int64_t>item_size
    if not section:
        return NULL
    if section.size % size != 0 or section.size // size != count:
        blame(sections, name)
        return NULL
    return section.data


cdef const void* required_section(
    Sections* sections, const char* name, int64_t count, size_t item_size
) noexcept nogil:
    if not find_section(sections, name):
        blame(sections, name)
    return optional_section(sections, name, count, item_size)


cdef enum ItemType:
    BYTES
    INT32
    INT64
    FLOAT64
    ARCS


# Where a building kernel puts its sections. The caller owns them, also after a failure.
cdef struct Builder:
    void* (*create)(void* context, const char* name, ItemType type, int64_t count) noexcept nogil
    void* context


cdef inline void* new_section(
    Builder* builder, const char* name, ItemType type, int64_t count
) noexcept nogil:
    """An uninitialised section, or NULL when memory has run out."""
    return builder.create(builder.context, name, type, count)


cdef bint copy_doubles(
    Builder* builder, const char* name, const double* items, int64_t count
) noexcept nogil:
    cdef void* copy = new_section(builder, name, FLOAT64, count)
    if copy and count:
        memcpy(copy, items, count * sizeof(double))
    return copy != NULL
