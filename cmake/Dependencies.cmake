# Defines Threads::Threads and xsimd. A system copy of xsimd is preferred; otherwise its headers
# come from pythran, which pyproject.toml names.
find_package(Threads REQUIRED)

# Copies a folder of headers to a fixed place in the build tree, touching only those that changed.
# Each run of pip has them in a new folder, which would make it compile everything again.
function(fartail_keep_headers source name)
  file(GLOB_RECURSE headers RELATIVE "${source}" "${source}/*.h" "${source}/*.hpp")
  foreach(header IN LISTS headers)
    configure_file("${source}/${header}" "${PROJECT_BINARY_DIR}/kept/${name}/${header}" COPYONLY)
  endforeach()
endfunction()

find_package(xsimd 14 CONFIG QUIET)
if(NOT TARGET xsimd)
  set(FARTAIL_XSIMD "" CACHE PATH "The folder that holds xsimd.hpp")
  set(xsimd_headers "${FARTAIL_XSIMD}")
  if(NOT xsimd_headers)
    if(NOT Python_EXECUTABLE)
      find_package(Python QUIET COMPONENTS Interpreter)
    endif()
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c
              "from importlib.metadata import distribution as d; print(d('pythran').locate_file('pythran/xsimd'))"
      OUTPUT_VARIABLE xsimd_headers OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
  if(NOT IS_DIRECTORY "${xsimd_headers}")
    message(FATAL_ERROR "fartail needs xsimd 14. Install it, or run: "
                        "pip install 'pythran>=0.19,<0.20'")
  endif()
  # A partial Boost lies beside that folder and must stay off the include path.
  fartail_keep_headers("${xsimd_headers}" xsimd)
  add_library(xsimd INTERFACE IMPORTED)
  target_include_directories(xsimd INTERFACE "${PROJECT_BINARY_DIR}/kept")
endif()
