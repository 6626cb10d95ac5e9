# The kernels under small programs, for a target on which there is no Python to drive them.
cmake_minimum_required(VERSION 3.22)
project(run_kernels LANGUAGES CXX)

add_subdirectory(../../lib kernels)
foreach(program run_kernels run_evidence)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} PRIVATE kernels)
endforeach()
