# Sets `dependencies`, which the library links, and `solver_libraries`, which its private module does.
# scripts/setup installs all of them on Debian and Ubuntu.
include(CheckLibraryExists)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3>=3.25) # for window functions
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(BLAS REQUIRED IMPORTED_TARGET openblas)

# A stock OpenBLAS has LAPACKE in it; Debian's leaves that to a library of its own.
list(GET BLAS_LINK_LIBRARIES 0 openblas_file)
check_library_exists(${openblas_file} LAPACKE_dgesdd_work "" OPENBLAS_HAS_LAPACKE)
pkg_check_modules(LAPACKE QUIET lapacke)
find_path(LAPACKE_INCLUDE_DIR lapacke.h HINTS ${BLAS_INCLUDE_DIRS} ${LAPACKE_INCLUDE_DIRS} PATH_SUFFIXES openblas lapacke REQUIRED)
add_library(lapacke INTERFACE IMPORTED)
target_include_directories(lapacke INTERFACE ${LAPACKE_INCLUDE_DIR})
if(NOT OPENBLAS_HAS_LAPACKE)
  find_library(LAPACKE_LIBRARY lapacke HINTS ${LAPACKE_LIBRARY_DIRS} REQUIRED)
  target_link_libraries(lapacke INTERFACE ${LAPACKE_LIBRARY})
endif()

# Ipopt's pkg-config file only tells where to look: it lists libraries that need not be installed.
pkg_check_modules(IPOPT QUIET ipopt)
find_path(IPOPT_INCLUDE_DIR IpStdCInterface.h HINTS ${IPOPT_INCLUDE_DIRS} PATH_SUFFIXES coin-or coin REQUIRED)
find_library(IPOPT_LIBRARY ipopt HINTS ${IPOPT_LIBRARY_DIRS} REQUIRED)
add_library(ipopt INTERFACE IMPORTED)
target_include_directories(ipopt INTERFACE ${IPOPT_INCLUDE_DIR})
target_link_libraries(ipopt INTERFACE ${IPOPT_LIBRARY})

if(FREEKNOT_MPI)
  find_package(MPI COMPONENTS C QUIET)
endif()

set(dependencies PkgConfig::YAML PkgConfig::JANSSON PkgConfig::SQLITE PkgConfig::XXHASH
    Threads::Threads m ${CMAKE_DL_LIBS})
set(dependency_files ${YAML_LINK_LIBRARIES} ${JANSSON_LINK_LIBRARIES} ${SQLITE_LINK_LIBRARIES}
    ${XXHASH_LINK_LIBRARIES} ${MPI_C_LIBRARIES})
set(solver_libraries ipopt lapacke PkgConfig::BLAS)
set(solver_files ${IPOPT_LIBRARY} ${LAPACKE_LIBRARY} ${BLAS_LINK_LIBRARIES})

add_library(solver_headers INTERFACE IMPORTED)
target_include_directories(solver_headers INTERFACE ${BLAS_INCLUDE_DIRS} ${LAPACKE_INCLUDE_DIR} ${IPOPT_INCLUDE_DIR})

# The directories of these libraries that are not the system's. CMake's own list would lack those in
# the source tree and in LIBRARY_PATH, which is how a cluster's environment modules name theirs.
function(find_run_path result)
  set(directories ${CMAKE_INSTALL_RPATH})
  foreach(file ${ARGN})
    cmake_path(GET file PARENT_PATH directory)
    if(IS_ABSOLUTE "${directory}" AND NOT directory MATCHES "^(/usr)?/lib(64|/${CMAKE_LIBRARY_ARCHITECTURE})?$")
      list(APPEND directories ${directory})
    endif()
  endforeach()
  list(REMOVE_DUPLICATES directories)
  set(${result} "${directories}" PARENT_SCOPE)
endfunction()
