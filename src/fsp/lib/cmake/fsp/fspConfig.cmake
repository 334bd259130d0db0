# find_package(fsp) defines the target fsp::fsp.

if(NOT TARGET fsp::fsp)
  get_filename_component(_fsp_root "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
  add_library(fsp::fsp SHARED IMPORTED)
  set_target_properties(fsp::fsp PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${_fsp_root}/include")
  if(WIN32)
    set_target_properties(fsp::fsp PROPERTIES
      IMPORTED_LOCATION "${_fsp_root}/lib/fsp.dll"
      IMPORTED_IMPLIB "${_fsp_root}/lib/fsp.lib")
  elseif(APPLE)
    set_target_properties(fsp::fsp PROPERTIES
      IMPORTED_LOCATION "${_fsp_root}/lib/libfsp.dylib"
      IMPORTED_SONAME "@rpath/libfsp.dylib")
  else()
    set_target_properties(fsp::fsp PROPERTIES
      IMPORTED_LOCATION "${_fsp_root}/lib/libfsp.so"
      IMPORTED_SONAME "libfsp.so")
  endif()
  unset(_fsp_root)
endif()
