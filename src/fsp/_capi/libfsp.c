/* libfsp's one translation unit: Cython's output for api.pyx, without its Python module.
 *
 * Once the module's entry point is static, nothing refers to any code that calls Python, and the
 * compiler drops it. The link fails if some is left.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#undef PyMODINIT_FUNC
#define PyMODINIT_FUNC static inline PyObject *

/* Only what the header declares is exported. For Windows, setup.py lists the same names. */
#if defined(__GNUC__)
#pragma GCC visibility push(default)
#endif
#include "fsp.h"
#if defined(__GNUC__)
#pragma GCC visibility pop
#endif

#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-function" /* the kernels that only Python calls */
#endif
#include "api.c"
