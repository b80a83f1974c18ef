# Run by CPack on the staged files: adds the packages that the shared library needs.
file(GLOB_RECURSE library ${CPACK_TEMPORARY_DIRECTORY}/libfreeknot.so.*.*.*
     ${CPACK_TEMPORARY_DIRECTORY}/libfreeknot-solvers.so)
set(scan ${CPACK_TOPLEVEL_DIRECTORY}/scan)
file(WRITE ${scan}/debian/control "")
execute_process(COMMAND dpkg-shlibdeps -O ${library} WORKING_DIRECTORY ${scan}
                OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET COMMAND_ERROR_IS_FATAL ANY)
string(REPLACE "shlibs:Depends=" "" found "${found}")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "${found}, ${CPACK_DEBIAN_PACKAGE_DEPENDS}")
