# Programs that embed fartail in unfriendly ways, on Linux. They take an installed copy, or with
# -DFARTAIL_SOURCE=<checkout> build it as a subdirectory under their own -ffast-math.
cmake_minimum_required(VERSION 3.20)
project(hosts LANGUAGES CXX)
enable_testing()
find_package(Threads REQUIRED)

if(FARTAIL_SOURCE)
  set(CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS} -ffast-math")
  add_subdirectory("${FARTAIL_SOURCE}" fartail)
else()
  find_package(fartail CONFIG REQUIRED)
endif()

function(add_host name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE fartail::fartail Threads::Threads ${ARGN})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 60)
endfunction()

add_host(fast_math)
target_compile_options(fast_math PRIVATE -ffast-math)
target_link_options(fast_math PRIVATE -ffast-math)
add_host(traps)
add_host(exit_while_pricing)

add_library(plug_in SHARED plug_in.cpp)
target_link_libraries(plug_in PRIVATE fartail::fartail)
add_host(with_plug_in plug_in)

find_package(Eigen3 CONFIG QUIET)
if(TARGET Eigen3::Eigen)
  add_host(own_eigen Eigen3::Eigen)
  target_compile_definitions(own_eigen PRIVATE EIGEN_DEFAULT_DENSE_INDEX_TYPE=int)
endif()

# These must compile, and fail to link with a message that names the setting.
foreach(setting _GLIBCXX_USE_CXX11_ABI=0 _GLIBCXX_DEBUG)
  string(MAKE_C_IDENTIFIER "built_with${setting}" name)
  add_executable(${name} EXCLUDE_FROM_ALL fast_math.cpp)
  target_compile_definitions(${name} PRIVATE ${setting})
  target_link_libraries(${name} PRIVATE fartail::fartail)
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} --build . --target ${name})
  set_tests_properties(${name} PROPERTIES RUN_SERIAL ON PASS_REGULAR_EXPRESSION
                                          "undefined [^\n]*abi:${name}")
endforeach()
