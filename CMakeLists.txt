cmake_minimum_required(VERSION 3.22)
project(freeknot VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Free-knot B-spline solver for approximation and elliptic problems")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(FREEKNOT_CUDA "Build the CUDA module if nvcc is found" ON)
option(FREEKNOT_MPI "Use MPI if it is found" ON)
option(FREEKNOT_WIDE_KERNELS "On x86-64, also compile the kernels for AVX2 and AVX-512" ON)
option(FREEKNOT_TESTS "Build the tests and benchmarks" OFF)
option(FREEKNOT_WERROR "Treat warnings as errors" OFF)
set(FREEKNOT_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_library(freeknot_options INTERFACE)
target_include_directories(freeknot_options INTERFACE include src)
target_compile_definitions(freeknot_options INTERFACE _GNU_SOURCE FK_VERSION="${PROJECT_VERSION}")
set(c_options -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wvla -fopenmp-simd -fno-math-errno)
if(CMAKE_C_COMPILER_ID MATCHES Clang)
  list(APPEND c_options -Wno-pass-failed) # `omp simd` permits a reordering, and demands nothing
endif()
if(FREEKNOT_WERROR)
  list(APPEND c_options -Werror)
endif()
# For code that is checked and not timed. Forced inlining has one source compiled and instrumented
# hundreds of times, so its attribute is defined away.
set(checking_options -DFK_SANITIZED -Dalways_inline=)
if(FREEKNOT_SANITIZE)
  list(APPEND c_options ${checking_options} -fsanitize=${FREEKNOT_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${FREEKNOT_SANITIZE})
endif()
target_compile_options(freeknot_options INTERFACE "$<$<COMPILE_LANGUAGE:C>:${c_options}>")

# Compiles the CPU kernels for one instruction set and vector width.
function(add_cpu_kernels name lanes)
  add_library(kernels_${name} OBJECT)
  foreach(file assemble assemble_any envelope factor gradient modes solve tiles)
    target_sources(kernels_${name} PRIVATE ${PROJECT_SOURCE_DIR}/src/kernels/cpu/${file}.c)
  endforeach()
  target_compile_definitions(kernels_${name} PRIVATE FK_ISA=${name} FK_LANES=${lanes})
  target_compile_options(kernels_${name} PRIVATE -O2 -ffp-contract=fast -fno-trapping-math $<$<C_COMPILER_ID:GNU>:-fvect-cost-model=dynamic> ${ARGN})
  target_link_libraries(kernels_${name} PRIVATE freeknot_options)
endfunction()

add_library(planning OBJECT src/kernels/plan.c src/kernels/strategy.c)
target_link_libraries(planning PRIVATE freeknot_options)

file(GLOB_RECURSE host_sources CONFIGURE_DEPENDS src/host/*.c)
list(FILTER host_sources EXCLUDE REGEX "/src/host/(cli/|base/modules/|sweep/parallel/channel_)[a-z_]*\\.c$")
add_library(host OBJECT ${host_sources} src/kernels/cpu/backend.c src/kernels/cpu/site.c)
# -O3 takes half as long again to compile, and gains the host nothing beyond its vectoriser.
target_compile_options(host PRIVATE "$<$<CONFIG:Release>:-O2;$<$<C_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>>")
# Lets the loops that choose between values vectorise, and unrolls short ones. No value changes.
set_source_files_properties(src/host/formula/program.c src/host/field/compare.c
  src/host/field/landmarks.c src/host/field/sampling.c
  PROPERTIES COMPILE_OPTIONS "-fno-trapping-math;$<$<C_COMPILER_ID:GNU>:-fpeel-loops>")

add_cpu_kernels(baseline 2)
set(library_objects $<TARGET_OBJECTS:host> $<TARGET_OBJECTS:planning> $<TARGET_OBJECTS:kernels_baseline>)
if(FREEKNOT_WIDE_KERNELS AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_cpu_kernels(avx2 4 -mavx2 -mfma)
  add_cpu_kernels(avx512 8 -mavx512f -mavx512dq -mavx512vl -mfma)
  target_compile_definitions(host PRIVATE FK_X86_KERNELS)
  list(APPEND library_objects $<TARGET_OBJECTS:kernels_avx2> $<TARGET_OBJECTS:kernels_avx512>)
endif()

if(MPI_C_FOUND)
  target_sources(host PRIVATE src/host/sweep/parallel/channel_mpi.c)
  list(PREPEND dependencies MPI::MPI_C)
else()
  target_sources(host PRIVATE src/host/sweep/parallel/channel_none.c)
endif()
target_link_libraries(host PRIVATE freeknot_options solver_headers ${dependencies})

# What the library loads into a namespace of its own; see src/host/base/namespace.h. A sanitizer's
# runtime cannot follow there.
function(add_private_module name)
  add_library(freeknot-${name} MODULE src/host/base/modules/${name}.c)
  target_include_directories(freeknot-${name} PRIVATE src)
  target_compile_definitions(freeknot-${name} PRIVATE _GNU_SOURCE FK_VERSION="${PROJECT_VERSION}")
  target_compile_options(freeknot-${name} PRIVATE ${c_options} -fno-sanitize=all)
  set_target_properties(freeknot-${name} PROPERTIES LINK_OPTIONS -fno-sanitize=all BUILD_WITH_INSTALL_RPATH ON)
  target_link_libraries(freeknot-${name} PRIVATE ${ARGN})
endfunction()
add_private_module(shim ${CMAKE_DL_LIBS})
# GCC takes the pointer that pthread_setspecific only stores for one to uninitialised memory.
target_compile_options(freeknot-shim PRIVATE $<$<C_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
add_private_module(solvers ${solver_libraries})
# The older kind of run path also serves what those libraries need in turn, such as Ipopt's MUMPS.
find_run_path(solver_run_path ${solver_files})
set_target_properties(freeknot-solvers PROPERTIES INSTALL_RPATH "${solver_run_path}")
target_link_options(freeknot-solvers PRIVATE LINKER:--disable-new-dtags)

add_library(freeknot SHARED ${library_objects})
target_link_libraries(freeknot PRIVATE ${dependencies})
add_dependencies(freeknot freeknot-shim freeknot-solvers)
target_include_directories(freeknot INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(freeknot PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_options(freeknot PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
# A process has few namespaces, and each loading of the library would take one.
target_link_options(freeknot PRIVATE LINKER:-z,nodelete)
find_run_path(library_run_path ${dependency_files})
set_target_properties(freeknot PROPERTIES INSTALL_RPATH "${library_run_path}")

file(GLOB cli_sources CONFIGURE_DEPENDS src/host/cli/*.c)
add_executable(freeknot_command ${cli_sources})
set_target_properties(freeknot_command PROPERTIES OUTPUT_NAME freeknot)
target_link_libraries(freeknot_command PRIVATE freeknot freeknot_options)
file(RELATIVE_PATH installed_package ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/freeknot/python/freeknot)
target_compile_definitions(freeknot_command PRIVATE FK_INSTALLED_PACKAGE="${installed_package}")
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python ${PROJECT_BINARY_DIR}/python SYMBOLIC)

include(cmake/Cuda.cmake)
include(cmake/Install.cmake)
include(cmake/Wheel.cmake)
if(FREEKNOT_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
