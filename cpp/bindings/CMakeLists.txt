find_package(pybind11 CONFIG REQUIRED)
fartail_keep_headers("${pybind11_INCLUDE_DIR}/pybind11" pybind11)
set_target_properties(pybind11::pybind11_headers PROPERTIES INTERFACE_INCLUDE_DIRECTORIES
                                                            "${PROJECT_BINARY_DIR}/kept")

# One unit, since pybind11's templates take longer to compile than all our files. As a library of
# its own it is as far from the end of the build as the core is, so Ninja does not leave it to last.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(bindings STATIC ${sources})
set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(bindings PRIVATE ../src ../include)
target_compile_options(bindings PRIVATE $<$<CONFIG:Release>:-O2>) # no hot loop is here
target_compile_definitions(
  bindings PRIVATE FARTAIL_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
target_link_libraries(bindings PRIVATE pybind11::module)

# A module needs a source. This one makes the linker take the entry point from the library.
file(CONFIGURE OUTPUT entry.cpp CONTENT
     "extern \"C\" void* PyInit__core();\nauto* fartail_entry = &PyInit__core;\n")
pybind11_add_module(_core NO_EXTRAS "${CMAKE_CURRENT_BINARY_DIR}/entry.cpp")
target_link_libraries(_core PRIVATE bindings fartail::fartail)
install(TARGETS _core LIBRARY DESTINATION fartail)
