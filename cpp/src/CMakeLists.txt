file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "simd/kernels.cpp$")
add_library(fartail STATIC ${sources})
add_library(fartail::fartail ALIAS fartail)
target_compile_features(fartail PUBLIC cxx_std_17)
target_include_directories(fartail PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>"
                           PRIVATE .)
target_compile_definitions(fartail PRIVATE FARTAIL_VERSION="${PROJECT_VERSION}")
target_link_libraries(fartail PRIVATE Threads::Threads)

# The core compiles as three units, since each instantiates the standard library's templates anew.
# Names in anonymous namespaces must therefore differ from file to file.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(fartail PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endif()
foreach(source IN LISTS sources)
  cmake_path(RELATIVE_PATH source OUTPUT_VARIABLE path)
  string(REGEX MATCH "^[^/]+" folder "${path}")
  if(FARTAIL_SMALL_UNITS)
    set(unit ${folder})
  elseif(folder MATCHES "^(simd|numerics|random|engine|covariance|clocks)$")
    set(unit base)
  elseif(folder MATCHES "^(gaussian|distributions|portfolio|joint)$")
    set(unit tails)
  else()
    set(unit prices)
  endif()
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${unit})
endforeach()

# Compiles the one kernel source for an instruction set. Only these objects get its flags.
function(fartail_add_kernels name)
  add_library(kernels_${name} OBJECT simd/kernels.cpp)
  target_include_directories(kernels_${name} PRIVATE .)
  target_link_libraries(kernels_${name} PRIVATE xsimd)
  target_compile_options(kernels_${name} PRIVATE ${ARGN})
  target_compile_definitions(kernels_${name} PRIVATE FARTAIL_KERNELS=${name}_kernels)
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=" AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # Checks on the kernels' inlined temporaries would take minutes to compile. Those on arrays stay.
    target_compile_options(kernels_${name} PRIVATE -fno-sanitize-address-use-after-scope
                           -fno-sanitize=null,alignment,object-size,pointer-overflow)
  endif()
  target_sources(fartail PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

fartail_add_kernels(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" FARTAIL_TARGETS_X86_64)
if(FARTAIL_TARGETS_X86_64 AND NOT FARTAIL_BASELINE_ONLY)
  target_compile_definitions(fartail PRIVATE FARTAIL_WIDE_KERNELS)
  fartail_add_kernels(avx2 -mavx2 -mfma)
  fartail_add_kernels(avx512 -mavx512f -mavx512cd -mavx512dq -mfma)
  # GCC 12 warns about the undefined registers in its own AVX-512 header.
  target_compile_options(kernels_avx512 PRIVATE
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized;-Wno-maybe-uninitialized>")
endif()
