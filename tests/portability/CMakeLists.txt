# The kernels under a small program, for a target on which there is no Python to drive them.
cmake_minimum_required(VERSION 3.22)
project(run_kernels LANGUAGES CXX)

add_subdirectory(../../lib kernels)
add_executable(run_kernels run_kernels.cc)
target_link_libraries(run_kernels PRIVATE kernels)
