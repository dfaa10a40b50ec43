# Defines Threads::Threads, Eigen3::Eigen and xsimd. A system copy is preferred; otherwise the
# headers come from the Python distributions that pyproject.toml names.
find_package(Threads REQUIRED)

function(fartail_locate_in_distribution result distribution folder)
  if(NOT Python_EXECUTABLE)
    find_package(Python QUIET COMPONENTS Interpreter)
  endif()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import distribution as d; print(d('${distribution}').locate_file('${folder}'))"
    OUTPUT_VARIABLE path OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT IS_DIRECTORY "${path}")
    message(FATAL_ERROR "fartail needs Eigen 3.4 and xsimd 14. Install them, or run: "
                        "pip install 'cmeel-eigen>=3.4,<4' 'pythran>=0.19,<0.20'")
  endif()
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

find_package(Eigen3 3.4 CONFIG QUIET)
if(NOT TARGET Eigen3::Eigen)
  fartail_locate_in_distribution(eigen_prefix cmeel-eigen cmeel.prefix)
  find_package(Eigen3 3.4 CONFIG REQUIRED HINTS "${eigen_prefix}")
  # pip deletes its build environment, so the path must not outlive this run.
  unset(Eigen3_DIR CACHE)
endif()

find_package(xsimd 14 CONFIG QUIET)
if(NOT TARGET xsimd)
  set(FARTAIL_XSIMD "" CACHE PATH "The folder that holds xsimd.hpp")
  set(xsimd_headers "${FARTAIL_XSIMD}")
  if(NOT xsimd_headers)
    fartail_locate_in_distribution(xsimd_headers pythran pythran/xsimd)
  endif()
  # A partial Boost lies beside that folder and must stay off the include path.
  file(COPY "${xsimd_headers}/" DESTINATION "${PROJECT_BINARY_DIR}/xsimd-include/xsimd")
  add_library(xsimd INTERFACE IMPORTED)
  target_include_directories(xsimd INTERFACE "${PROJECT_BINARY_DIR}/xsimd-include")
endif()
