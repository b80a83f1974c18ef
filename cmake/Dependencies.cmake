# Sets `dependencies`. scripts/setup installs all of them on Debian and Ubuntu.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3>=3.35)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke)
pkg_check_modules(BLAS REQUIRED IMPORTED_TARGET openblas)

# Ipopt's pkg-config file would link a stub MPI_Init ahead of the real one, so it goes unused.
find_path(IPOPT_INCLUDE_DIR IpStdCInterface.h PATH_SUFFIXES coin-or coin REQUIRED)
find_library(IPOPT_LIBRARY ipopt REQUIRED)
add_library(ipopt INTERFACE IMPORTED)
target_include_directories(ipopt INTERFACE ${IPOPT_INCLUDE_DIR})
target_link_libraries(ipopt INTERFACE ${IPOPT_LIBRARY})

if(FREEKNOT_MPI)
  find_package(MPI COMPONENTS C QUIET)
endif()

set(dependencies ipopt PkgConfig::YAML PkgConfig::JANSSON PkgConfig::SQLITE PkgConfig::XXHASH
    PkgConfig::LAPACKE PkgConfig::BLAS Threads::Threads m ${CMAKE_DL_LIBS})
