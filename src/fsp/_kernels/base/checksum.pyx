# The checksum of a .fsp file: XXH64, written from its specification so that libfsp needs only libc.

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy


cdef extern from *:
    const uint64_t PRIME_1 "0x9E3779B185EBCA87ULL"
    const uint64_t PRIME_2 "0xC2B2AE3D27D4EB4FULL"
    const uint64_t PRIME_3 "0x165667B19E3779F9ULL"
    const uint64_t PRIME_4 "0x85EBCA77C2B2AE63ULL"

cdef enum:
    STRIPE = 32
    CHECKSUM_BLOCK = 1 << 20


cdef inline uint64_t rotate(uint64_t word, int bits) noexcept nogil:
    return word << bits | word >> (64 - bits)


cdef inline uint64_t absorb(uint64_t state, uint64_t word) noexcept nogil:
    return rotate(state + word * PRIME_2, 31) * PRIME_1


cdef inline uint64_t word_at(const uint8_t* data) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, data, 8)
    return word


cdef inline uint64_t merge_state(uint64_t code, uint64_t state) noexcept nogil:
    return (code ^ absorb(0, state)) * PRIME_1 + PRIME_4


cdef uint64_t hash_block(const uint8_t* data, int64_t size, uint64_t seed) noexcept nogil:
    """XXH64 of a positive multiple of STRIPE bytes."""
    cdef uint64_t a = seed + PRIME_1 + PRIME_2, b = seed + PRIME_2, c = seed, d = seed - PRIME_1
    cdef const uint8_t* end = data + size
    cdef uint64_t code
    while data < end:
        prefetch(data + 1024)
        a, b = absorb(a, word_at(data)), absorb(b, word_at(data + 8))
        c, d = absorb(c, word_at(data + 16)), absorb(d, word_at(data + 24))
        data += STRIPE
    code = rotate(a, 1) + rotate(b, 7) + rotate(c, 12) + rotate(d, 18)
    code = merge_state(merge_state(merge_state(merge_state(code, a), b), c), d) + <uint64_t>size
    code = (code ^ code >> 33) * PRIME_2
    code = (code ^ code >> 29) * PRIME_3
    return code ^ code >> 32
