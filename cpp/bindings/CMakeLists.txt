find_package(pybind11 CONFIG REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
# Parsing pybind11 takes longer than compiling any one file of ours.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(
  _core PRIVATE FARTAIL_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
target_link_libraries(_core PRIVATE fartail::fartail)
install(TARGETS _core LIBRARY DESTINATION fartail)
