"""An independent reader and writer of .fsp files, written from docs/file-format.md."""

import struct

import numpy as np
import xxhash

TYPES = ["u1", "<i4", "<i8", "<f8", [("head", "<i4"), ("profile", "<i4"), ("length", "<f8")]]


def sections(content):
    """Views of the sections in a file's bytes."""
    found = {}
    for i in range(struct.unpack_from("<I", content, 12)[0]):
        name, kind, offset, size = struct.unpack_from("<40sQQQ", content, 64 + 64 * i)
        dtype = np.dtype(TYPES[kind])
        view = np.frombuffer(content, dtype, size // dtype.itemsize, offset)
        found[name.rstrip(b"\0").decode()] = view
    return found


def sealed(content):
    """The bytes with the checksum that they should have."""
    body, code = bytes(content[:-8]), 0
    for start in range(0, len(body), 2**20):
        code = xxhash.xxh64_intdigest(body[start : start + 2**20], code)
    return body + struct.pack("<Q", code)
