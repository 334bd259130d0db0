# Finding the position of a user's node or link id, with no table to build first.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp, memset


# With neither `numbers` nor `text_first`, the ids are 0 .. count - 1.
cdef struct Ids:
    int32_t count
    const int64_t* numbers
    const int64_t* text_first  # id i is text[text_first[i] : text_first[i + 1]], in UTF-8
    const char* text
    int64_t text_size
    const int32_t* order  # positions by rising id; NULL when the ids already rise


cdef void ids_attach(Ids* ids, Sections* sections, bint of_links, int32_t count) noexcept nogil:
    cdef const char* numbers = "node_id.numbers"
    cdef const char* text_first = "node_id.text_first"
    cdef const char* text = "node_id.text"
    cdef const char* order = "node_id.order"
    if of_links:
        numbers = "link_id.numbers"
        text_first = "link_id.text_first"
        text = "link_id.text"
        order = "link_id.order"
    memset(ids, 0, sizeof(Ids))
    ids.count = count
    ids.numbers = <const int64_t*>optional_section(sections, numbers, count, INT64)
    ids.order = <const int32_t*>optional_section(sections, order, count, INT32)
    ids.text_first = <const int64_t*>optional_section(
        sections, text_first, count + 1, INT64
    )
    if ids.text_first:
        ids.text_size = section_length(sections, text)
        ids.text = <const char*>required_section(sections, text, ids.text_size, BYTES)


cdef int32_t find_number(const Ids* ids, int64_t number) noexcept nogil:
    """The position of an integer id, or NONE."""
    cdef int32_t low = 0, high = ids.count, middle, position
    cdef uint64_t guess
    if ids.text_first or ids.count == 0:
        return NONE
    if not ids.numbers:
        return <int32_t>number if 0 <= number < ids.count else NONE
    guess = <uint64_t>number - <uint64_t>ids.numbers[0]  # right for consecutive ids
    if guess < <uint64_t>ids.count and ids.numbers[guess] == number:
        return <int32_t>guess
    while low < high:
        middle = low + (high - low) // 2
        position = ids.order[middle] if ids.order else middle
        if ids.numbers[position] == number:
            return position
        if ids.numbers[position] < number:
            low = middle + 1
        else:
            high = middle
    return NONE


cdef int32_t find_text(const Ids* ids, const char* text, int64_t size) noexcept nogil:
    """The position of a text id, or NONE."""
    cdef int32_t low = 0, high = ids.count, middle, position
    cdef int64_t own_size, difference
    if not ids.text_first:
        return NONE
    while low < high:
        middle = low + (high - low) // 2
        position = ids.order[middle] if ids.order else middle
        own_size = ids.text_first[position + 1] - ids.text_first[position]
        difference = memcmp(ids.text + ids.text_first[position], text, min(own_size, size))
        if difference == 0:
            difference = own_size - size
        if difference == 0:
            return position
        if difference < 0:
            low = middle + 1
        else:
            high = middle
    return NONE
