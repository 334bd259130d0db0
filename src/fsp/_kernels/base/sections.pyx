# A compiled network is a set of named flat arrays, the same in memory and on disk.

from libc.stdint cimport int64_t
from libc.string cimport memcpy, strcmp


# The numbers are part of the file format.
cdef enum ItemType:
    BYTES
    INT32
    INT64
    FLOAT64
    ARCS
    ITEM_TYPE_COUNT


cdef inline int64_t item_size(ItemType item_type) noexcept nogil:
    return 1 if item_type == BYTES else 4 if item_type == INT32 else 16 if item_type == ARCS else 8


cdef struct Section:
    const char* name
    ItemType item_type
    const void* data
    int64_t size  # bytes


cdef struct Sections:
    const Section* items
    int64_t count
    const char* fault  # the first section that was missing or had the wrong type or size, or NULL


cdef const Section* find_section(const Sections* sections, const char* name) noexcept nogil:
    cdef int64_t i
    for i in range(sections.count):
        if strcmp(sections.items[i].name, name) == 0:
            return &sections.items[i]
    return NULL


cdef inline void blame(Sections* sections, const char* name) noexcept nogil:
    if not sections.fault:
        sections.fault = name


cdef int64_t section_length(const Sections* sections, const char* name) noexcept nogil:
    """The number of items in a section; 0 if it is absent."""
    cdef const Section* section = find_section(sections, name)
    return section.size // item_size(section.item_type) if section else 0


cdef const void* optional_section(
    Sections* sections, const char* name, int64_t count, ItemType item_type
) noexcept nogil:
    """The data of a section that is either absent (NULL) or holds exactly `count` items."""
    cdef const Section* section = find_section(sections, name)
    if not section:
        return NULL
    if section.item_type != item_type or section.size // item_size(item_type) != count:
        blame(sections, name)
        return NULL
    return section.data


cdef const void* required_section(
    Sections* sections, const char* name, int64_t count, ItemType item_type
) noexcept nogil:
    if not find_section(sections, name):
        blame(sections, name)
    return optional_section(sections, name, count, item_type)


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


cdef inline bint clear_section(Builder* builder, const char* name, ItemType type) noexcept nogil:
    """Replace a section by an empty one, which counts as absent."""
    return new_section(builder, name, type, 0) != NULL
