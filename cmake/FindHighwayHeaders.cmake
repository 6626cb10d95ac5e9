# Sets HWY_INCLUDE_DIR to the headers of Highway 1.0 or later, or stops and says what to do.
find_path(HWY_INCLUDE_DIR hwy/highway.h)

# The version is in highway.h or in base.h, depending on the release. The oldest give none.
set(hwy_major "")
foreach(header ${HWY_INCLUDE_DIR}/hwy/highway.h ${HWY_INCLUDE_DIR}/hwy/base.h)
  if(EXISTS ${header})
    file(STRINGS ${header} lines REGEX "^#[ \t]*define[ \t]+HWY_M(AJ|IN)OR[ \t]")
    if(lines MATCHES "HWY_MAJOR[ \t]+([0-9]+).*HWY_MINOR[ \t]+([0-9]+)")
      set(hwy_major ${CMAKE_MATCH_1})
      set(hwy_minor ${CMAKE_MATCH_2})
    endif()
  endif()
endforeach()

if(NOT EXISTS ${HWY_INCLUDE_DIR}/hwy/highway.h)
  set(hwy_problem "its headers were not found")
elseif(hwy_major STREQUAL "")
  set(hwy_problem "the one in ${HWY_INCLUDE_DIR} is too old to give its version")
elseif(hwy_major LESS 1)
  set(hwy_problem "${HWY_INCLUDE_DIR} has ${hwy_major}.${hwy_minor}")
else()
  return()
endif()

# Otherwise the next try would keep this one, and never see a newer one.
unset(HWY_INCLUDE_DIR CACHE)
unset(HWY_LIBRARY CACHE)
message(FATAL_ERROR
  "The kernels need Highway 1.0 or later, but ${hwy_problem}.\n"
  "On Debian 12 or later: apt install libhwy-dev. Where the system's is older, build google/highway "
  "from its source with CMake. Install it in /usr/local, or elsewhere with that prefix in the "
  "environment variable CMAKE_PREFIX_PATH. Then try again.")
