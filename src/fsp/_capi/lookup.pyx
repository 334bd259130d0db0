# Between users' ids and positions.

from libc.stdint cimport INT64_MAX, int32_t, int64_t

from fsp.libfsp cimport FSP_INVALID_ARGUMENT, FSP_NODE, FSP_OK, FSP_UNKNOWN_ID


cdef bint has_ids(fsp_workspace* work, const fsp_network* network, int32_t kind) noexcept nogil:
    return given(work, "network", network) and is_choice(work, "kind", kind, "FSP_NODE or FSP_LINK")


cdef inline const char* kind_name(int32_t kind) noexcept nogil:
    if kind == FSP_NODE:
        return "node"
    return "link"


cdef inline const char* id_sort(const Ids* ids) noexcept nogil:
    if ids.text_first:
        return "text"
    return "integers"


cdef bint has_id_at(
    fsp_workspace* work, const fsp_network* network, int32_t kind, int32_t position, bint as_text
) noexcept nogil:
    return (
        has_ids(work, network, kind)
        and is_position(work, "position", position, network.ids[kind].count)
        and (
            fsp_ids_are_text(network, kind) == as_text
            or refuse(work.message, "%s ids are %s", kind_name(kind), id_sort(&network.ids[kind]))
        )
    )


cdef public int32_t fsp_ids_are_text(const fsp_network* network, int32_t kind) noexcept nogil:
    return network != NULL and 0 <= kind <= 1 and network.ids[kind].text_first != NULL


cdef public fsp_status fsp_position_of_number(
    fsp_workspace* work, const fsp_network* network, int32_t kind, int64_t number, int32_t* position
) noexcept nogil:
    if not (has_ids(work, network, kind) and given(work, "position", position)):
        return FSP_INVALID_ARGUMENT
    position[0] = find_number(&network.ids[kind], number)
    if position[0] != NONE:
        return FSP_OK
    return fail(
        work.message,
        FSP_UNKNOWN_ID,
        "no %s has the id %lld; the ids are %s",
        kind_name(kind),
        <long long>number,
        id_sort(&network.ids[kind]),
    )


cdef public fsp_status fsp_position_of_text(
    fsp_workspace* work,
    const fsp_network* network,
    int32_t kind,
    const char* text,
    size_t size,
    int32_t* position,
) noexcept nogil:
    if not (
        has_ids(work, network, kind)
        and given(work, "text", text)
        and given(work, "position", position)
        and (size < <size_t>INT64_MAX or refuse(work.message, "size is %zu", size))
    ):
        return FSP_INVALID_ARGUMENT
    position[0] = find_text(&network.ids[kind], text, size)
    if position[0] != NONE:
        return FSP_OK
    return fail(
        work.message,
        FSP_UNKNOWN_ID,
        "no %s has the id '%.*s'; the ids are %s",
        kind_name(kind),
        <int>min(size, <size_t>200),
        text,
        id_sort(&network.ids[kind]),
    )


cdef public fsp_status fsp_number_at(
    fsp_workspace* work, const fsp_network* network, int32_t kind, int32_t position, int64_t* number
) noexcept nogil:
    if not (has_id_at(work, network, kind, position, False) and given(work, "number", number)):
        return FSP_INVALID_ARGUMENT
    number[0] = network.ids[kind].numbers[position] if network.ids[kind].numbers else position
    return FSP_OK


cdef public fsp_status fsp_text_at(
    fsp_workspace* work,
    const fsp_network* network,
    int32_t kind,
    int32_t position,
    const char** text,
    size_t* size,
) noexcept nogil:
    if not (
        has_id_at(work, network, kind, position, True)
        and given(work, "text", text)
        and given(work, "size", size)
    ):
        return FSP_INVALID_ARGUMENT
    cdef const int64_t* first = network.ids[kind].text_first + position
    text[0], size[0] = network.ids[kind].text + first[0], first[1] - first[0]
    return FSP_OK
