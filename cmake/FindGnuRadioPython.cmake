# Finds the Python that has GNU Radio, which need not be the first on PATH, and sets
# GR_PYTHON_DIR: where packages go below the install prefix.

function(imports python module result)
  # pip hides installed packages from a build through the environment; -E shows them again.
  foreach(flag IN ITEMS -B -E)
    execute_process(COMMAND ${python} ${flag} -c "import ${module}"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(NOT failed)
      set(${result} TRUE PARENT_SCOPE)
      return()
    endif()
  endforeach()
  set(${result} FALSE PARENT_SCOPE)
endfunction()

if(NOT Python_EXECUTABLE)
  cmake_path(CONVERT "$ENV{PATH}:/usr/bin" TO_CMAKE_PATH_LIST directories)
  foreach(directory IN LISTS directories)
    imports(${directory}/python3 gnuradio.gr found)
    if(found)
      set(Python_EXECUTABLE ${directory}/python3 CACHE FILEPATH "The Python that has GNU Radio")
      break()
    endif()
  endforeach()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

if(SKBUILD)
  set(GR_PYTHON_DIR .)
elseif(NOT GR_PYTHON_DIR)
  set(GR_PYTHON_DIR lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/site-packages)
endif()
