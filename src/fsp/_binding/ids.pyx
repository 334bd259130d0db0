# Looking up users' ids.

cimport cython
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.number cimport PyIndex_Check, PyNumber_Index
from libc.stdint cimport int32_t, int64_t

import numpy as np


@cython.final
cdef class IdTable:
    cdef Ids ids
    cdef SectionTable table

    def __cinit__(self, dict sections, bint of_links, int32_t count):
        self.table = SectionTable(sections)
        ids_attach(&self.ids, &self.table.sections, of_links, count)
        self.table.check()

    cpdef int32_t find(self, object key) except -2:
        """The position of an id, or -1."""
        cdef int overflow = 0
        cdef bytes text
        cdef int64_t number
        if isinstance(key, str):
            text = key.encode("utf-8", "surrogatepass")
            return find_text(&self.ids, text, len(text))
        if type(key) is not int:
            if isinstance(key, (float, np.floating)) and key.is_integer():
                key = int(key)
            elif not PyIndex_Check(key) or isinstance(key, (bool, np.bool_, np.ndarray)):
                return NONE
            key = PyNumber_Index(key)
        number = PyLong_AsLongLongAndOverflow(key, &overflow)
        return NONE if overflow else find_number(&self.ids, number)

    def find_all(self, keys):
        """The positions of a list, or an int64 array, of ids; -1 for each unknown one."""
        cdef Py_ssize_t i, count = len(keys)
        found = np.empty(count, np.int32)
        cdef int32_t* positions = ints_of(found)
        cdef const int64_t* numbers
        if isinstance(keys, list):
            for i in range(count):
                positions[i] = self.find(keys[i])
        else:
            numbers = longs_of(keys)
            with nogil:
                for i in range(count):
                    positions[i] = find_number(&self.ids, numbers[i])
        return found
