# Everything finds the rest by relative paths, so an installed tree may be moved.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/freeknot)
set(data_dir ${CMAKE_INSTALL_DATADIR}/freeknot)

file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
# To rewrite a path on installing, CMake pads it with empty entries, which mean the current directory.
# So one path serves both trees; in the build tree the library lies beside the command.
set_target_properties(freeknot_command PROPERTIES INSTALL_RPATH "$ORIGIN;$ORIGIN/${bin_to_lib}" BUILD_WITH_INSTALL_RPATH ON)
set_target_properties(freeknot PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON BUILD_WITH_INSTALL_RPATH ON)
install(TARGETS freeknot_command)
install(TARGETS freeknot EXPORT freeknot-targets)
install(TARGETS freeknot-shim freeknot-solvers DESTINATION ${CMAKE_INSTALL_LIBDIR}/freeknot)
if(TARGET freeknot-cuda)
  install(TARGETS freeknot-cuda DESTINATION ${CMAKE_INSTALL_LIBDIR}/freeknot)
endif()
install(DIRECTORY include/freeknot TYPE INCLUDE)
install(DIRECTORY configs examples DESTINATION ${data_dir} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY python/freeknot DESTINATION ${data_dir}/python PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/docs PATTERN freeknot.1 EXCLUDE)
install(FILES README.md LICENSE CITATION.cff TYPE DOC)
install(FILES docs/freeknot.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

install(EXPORT freeknot-targets FILE freeknot-config.cmake NAMESPACE freeknot:: DESTINATION ${package_dir})
write_basic_package_version_file(freeknot-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/freeknot-config-version.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/freeknot.pc.in freeknot.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/freeknot.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The freeknot developers")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_PACKAGE_DESCRIPTION "Fits functions and solves elliptic problems on boxes with B-splines whose knots move.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "python3 (>= 3.9), python3-numpy, python3-matplotlib")
# NVIDIA's libraries belong to no Debian package, and only a machine with a GPU needs them. So the
# CUDA module is left out of the scan that finds the dependencies.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS OFF)
set(CPACK_PRE_BUILD_SCRIPTS ${PROJECT_SOURCE_DIR}/cmake/DebianDependencies.cmake)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
if(cuda_for_this_machine)
  set(CPACK_INSTALL_SCRIPTS ${PROJECT_SOURCE_DIR}/cmake/BuildForAllCards.cmake)
  set(CPACK_FREEKNOT_BUILD_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
include(CPack)
