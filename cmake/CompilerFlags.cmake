# These follow any flags of a project that adds this one as a subdirectory, and so overrule them.
if(MSVC)
  add_compile_options(/fp:precise /permissive- /Zc:__cplusplus /EHsc /utf-8 /bigobj)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS)
  if(CMAKE_CXX_COMPILER_ID STREQUAL MSVC)
    # The warnings are of pragmas and attributes for other compilers, and of counts used as doubles.
    add_compile_options(/Zc:preprocessor /wd4068 /wd5030 /wd4244 /wd4267)
  endif()
  return()
endif()

add_compile_options(-Wall -Wextra -Wshadow -fno-fast-math)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # -fno-fast-math leaves these on. Collecting its garbage less often saves GCC a tenth of its time.
  add_compile_options(-fno-cx-limited-range -fno-cx-fortran-rules -Wno-psabi
                      --param=ggc-min-heapsize=500000)
  if(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 10)
    add_compile_options(-fno-allow-store-data-races)
  endif()
endif()
# These let loops vectorise. Unlike -ffast-math they change no result, and need no library.
add_compile_options(-fno-math-errno -fno-trapping-math -fopenmp-simd -ffp-contract=off)
if(MINGW)
  add_compile_options(-Wa,-mbig-obj)
endif()
if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  # Without inlining, the linker could give the core a host's -ffast-math copy of std::isnan.
  add_compile_options($<$<NOT:$<CONFIG:Release,RelWithDebInfo>>:-O2>)
endif()
