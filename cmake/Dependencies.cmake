# Defines Threads::Threads and xsimd. A system copy of xsimd is preferred; otherwise its headers
# come from pythran, which pyproject.toml names.
find_package(Threads REQUIRED)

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
  file(COPY "${xsimd_headers}/" DESTINATION "${PROJECT_BINARY_DIR}/xsimd-include/xsimd")
  add_library(xsimd INTERFACE IMPORTED)
  target_include_directories(xsimd INTERFACE "${PROJECT_BINARY_DIR}/xsimd-include")
endif()
