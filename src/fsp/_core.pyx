# The extension module: the kernels, and the binding that lets Python call them.

include "_kernels/kernels.pyx"

include "_binding/arrays.pyx"
include "_binding/ids.pyx"
include "_binding/limits.pyx"
include "_binding/memory.pyx"
include "_binding/workspace.pyx"
include "_binding/graph.pyx"
include "_binding/build.pyx"
include "_binding/places.pyx"
include "_binding/map.pyx"
include "_binding/queries.pyx"
include "_binding/batch.pyx"
include "_binding/paths.pyx"
include "_binding/index.pyx"
include "_binding/uncertain.pyx"
include "_binding/file.pyx"
