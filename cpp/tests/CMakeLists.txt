file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fartail_tests ${sources})
target_include_directories(fartail_tests PRIVATE ../src)
target_link_libraries(fartail_tests PRIVATE fartail::fartail Threads::Threads)

foreach(set baseline avx2 avx512)
  add_test(NAME core_${set} COMMAND fartail_tests)
  set_tests_properties(core_${set} PROPERTIES ENVIRONMENT FARTAIL_SIMD=${set} SKIP_RETURN_CODE 77)
endforeach()
