cmake_minimum_required(VERSION 3.20)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(fartail VERSION ${version} LANGUAGES CXX)

option(FARTAIL_TESTS "Build the C++ tests" OFF)
option(FARTAIL_PYTHON "Build the Python module" OFF)
option(FARTAIL_BASELINE_ONLY "Leave out the AVX2 and AVX-512 kernels" OFF)
option(FARTAIL_SMALL_UNITS "Compile each folder apart, for quick rebuilds" OFF)
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# The -f flags let loops vectorise. Unlike -ffast-math they change no result, and need no library.
add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno -fno-trapping-math -fopenmp-simd
                    -ffp-contract=off $<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>)
# Collecting its garbage less often saves GCC a tenth of its time.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=500000>)

if(FARTAIL_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
endif()
include(cmake/Dependencies.cmake)
if(FARTAIL_PYTHON)
  add_subdirectory(cpp/bindings) # first, as it takes longest
endif()
add_subdirectory(cpp/src)
include(cmake/Install.cmake)
if(FARTAIL_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
