find_package(pybind11 CONFIG REQUIRED)
fartail_keep_headers("${pybind11_INCLUDE_DIR}/pybind11" pybind11)
set_target_properties(pybind11::pybind11_headers PROPERTIES INTERFACE_INCLUDE_DIRECTORIES
                                                            "${PROJECT_BINARY_DIR}/kept")
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
# pybind11's templates take longer to compile than all our files, and no hot loop is here.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O2>)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(
  _core PRIVATE FARTAIL_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
target_link_libraries(_core PRIVATE fartail::fartail)
install(TARGETS _core LIBRARY DESTINATION fartail)
