# The public API's tests compile once, and also run against a shared library.
add_library(fartail_api_objects OBJECT main.cpp test_released_api.cpp)
target_include_directories(fartail_api_objects PUBLIC ../src ../include)

file(GLOB sources CONFIGURE_DEPENDS test_*.cpp)
list(FILTER sources EXCLUDE REGEX "test_released_api.cpp$")
add_executable(fartail_tests ${sources})
target_link_libraries(fartail_tests PRIVATE fartail_api_objects fartail_objects Threads::Threads)

foreach(set baseline avx2 avx512)
  add_test(NAME core_${set} COMMAND fartail_tests)
  set_tests_properties(core_${set} PROPERTIES ENVIRONMENT FARTAIL_SIMD=${set} SKIP_RETURN_CODE 77)
endforeach()

if(BUILD_SHARED_LIBS AND NOT FARTAIL_PYTHON)
  # The test runner words its messages with the core's private helpers.
  add_executable(fartail_api_tests ../src/numerics/checks.cpp ../src/numerics/floating_point.cpp
                                   ../src/numerics/machine.cpp)
  target_link_libraries(fartail_api_tests PRIVATE fartail_api_objects fartail::fartail Threads::Threads)
  add_test(NAME shared_api COMMAND fartail_api_tests WORKING_DIRECTORY $<TARGET_FILE_DIR:fartail>)
endif()
