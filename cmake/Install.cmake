# Installs the library, its headers and the package for find_package(fartail CONFIG). A wheel holds
# them inside the Python package.
include(CMakePackageConfigHelpers)
if(FARTAIL_PYTHON)
  set(headers fartail/include)
  set(libraries fartail/lib)
else()
  include(GNUInstallDirs)
  set(headers "${CMAKE_INSTALL_INCLUDEDIR}")
  set(libraries "${CMAKE_INSTALL_LIBDIR}")
endif()

install(TARGETS fartail EXPORT fartail ARCHIVE DESTINATION "${libraries}"
        LIBRARY DESTINATION "${libraries}" RUNTIME DESTINATION bin
        INCLUDES DESTINATION "${headers}")
install(DIRECTORY cpp/include/fartail DESTINATION "${headers}")
install(EXPORT fartail NAMESPACE fartail:: FILE fartailTargets.cmake
        DESTINATION "${libraries}/cmake/fartail")
# Every release serves programs written against an earlier one.
write_basic_package_version_file(fartailConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/fartailConfig.cmake "${PROJECT_BINARY_DIR}/fartailConfigVersion.cmake"
        DESTINATION "${libraries}/cmake/fartail")
