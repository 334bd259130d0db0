# The kernels, as one unit that both the Python extension and libfsp include.
#
# They hold C types only, are `noexcept nogil`, and report failure by status code. A module-level
# variable would read as zero in libfsp, so constants are enums or `cdef const`.

include "base.pyx"
include "sections.pyx"
include "graph.pyx"
include "ids.pyx"
include "profile.pyx"
include "motion.pyx"
include "window.pyx"
include "heap.pyx"
include "dijkstra.pyx"
include "itinerary.pyx"
include "lane_search.pyx"
include "route.pyx"
include "workspace.pyx"
include "batch.pyx"
include "layout.pyx"
include "speed_table.pyx"
include "updates.pyx"
include "checksum.pyx"
include "file.pyx"
include "validate.pyx"
