# The CUDA back end: a module that the library loads only if there is a driver.
set(cuda_driver_sources backend.c launches.c libraries.c lists.c memory.c slots.c step.c tiling.c)
set(cuda_kernel_sources assemble.cu assemble_any.cu chain.cu gradient.cu lines.cu solve.cu system.cu)
list(TRANSFORM cuda_driver_sources PREPEND ${PROJECT_SOURCE_DIR}/src/kernels/cuda/)
list(TRANSFORM cuda_kernel_sources PREPEND ${PROJECT_SOURCE_DIR}/src/kernels/cuda/)

# The kernels use nothing newer, so the PTX of this architecture, made once, serves every later one.
set(oldest_architecture 75)

# A module that an earlier build left behind would be loaded by a library that it no longer fits.
function(leave_module_out message)
  message(STATUS "${message}")
  file(REMOVE ${PROJECT_BINARY_DIR}/libfreeknot-cuda.so)
endfunction()

# The architectures of this machine's cards that can run the kernels, such as 86 for 8.6.
function(find_present_architectures result)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE answer RESULT_VARIABLE status ERROR_QUIET)
  set(found "")
  if(status EQUAL 0)
    string(REGEX MATCHALL "[0-9]+\\.[0-9]" capabilities "${answer}")
    foreach(capability ${capabilities})
      string(REPLACE "." "" architecture ${capability})
      if(architecture GREATER_EQUAL oldest_architecture)
        list(APPEND found ${architecture})
      endif()
    endforeach()
  endif()
  list(REMOVE_DUPLICATES found)
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

# Drops from a list the architectures that nvcc does not know. Their driver compiles the PTX.
function(keep_known_architectures name)
  execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} --list-gpu-code OUTPUT_VARIABLE answer)
  string(REGEX MATCHALL "[0-9]+" known "${answer}")
  list(JOIN known "|" pattern)
  list(FILTER ${name} INCLUDE REGEX "^(${pattern})$")
  set(${name} "${${name}}" PARENT_SCOPE)
endfunction()

# This choice comes from the environment, since the cache would pass it on to later builds.
set(cards "$ENV{FREEKNOT_CUDA_CARDS}")
if(NOT cards MATCHES "^(all|present)?$")
  message(FATAL_ERROR "FREEKNOT_CUDA_CARDS=${cards}: it must be all or present")
endif()

find_package(CUDAToolkit 12 QUIET)
if(NOT FREEKNOT_CUDA OR FREEKNOT_SANITIZE OR NOT CUDAToolkit_NVCC_EXECUTABLE OR NOT TARGET CUDA::cusolver)
  leave_module_out("CUDA module: not built")
  return()
endif()

set(architectures 75 80 86 89 90)
if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
  list(APPEND architectures 100 120)
endif()
set(FREEKNOT_CUDA_ARCHITECTURES "${architectures}" CACHE STRING "GPUs to compile for, besides PTX")
set(architectures ${FREEKNOT_CUDA_ARCHITECTURES})

if(cards STREQUAL "present")
  set(cuda_for_this_machine TRUE)
  find_present_architectures(architectures)
  if(NOT architectures)
    # scripts/build shows the lines that start with "Note:".
    leave_module_out("Note: No usable GPU was found, so the CUDA module is left out; 'scripts/build build' adds it.")
    return()
  endif()
  keep_known_architectures(architectures)
endif()
message(STATUS "CUDA module: PTX, and architectures [${architectures}]")

# Whoever runs pip did not ask for CUDA, and must not be stopped by an nvcc that rejects the compiler.
if(SKBUILD)
  file(WRITE ${PROJECT_BINARY_DIR}/probe.cu "#include <cmath>\n__global__ void probe() {}\n")
  execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} -c probe.cu WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
                  RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(NOT status EQUAL 0)
    leave_module_out("CUDA module: not built, since nvcc does not work")
    return()
  endif()
endif()

if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
set(CMAKE_CUDA_ARCHITECTURES OFF)
enable_language(CUDA)

set(ptx compute_${oldest_architecture})
set(cuda_options --threads=0 -Xcompiler=-fvisibility=hidden -gencode=arch=${ptx},code=${ptx})
foreach(architecture ${architectures})
  list(APPEND cuda_options -gencode=arch=${ptx},code=sm_${architecture})
endforeach()
if(FREEKNOT_WERROR)
  list(APPEND cuda_options -Werror=all-warnings -Xptxas=--warn-on-spills,--warning-as-error)
endif()

add_library(freeknot-cuda MODULE ${cuda_driver_sources} ${cuda_kernel_sources} $<TARGET_OBJECTS:planning>)
target_compile_options(freeknot-cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${cuda_options}>")
target_link_libraries(freeknot-cuda PRIVATE freeknot_options CUDA::cublas CUDA::cusolver CUDA::cusparse CUDA::cudart_static m)
# To rewrite a path on installing, CMake pads it with empty entries, which mean the current directory.
set_target_properties(freeknot-cuda PROPERTIES INSTALL_RPATH "${CUDAToolkit_LIBRARY_DIR}" BUILD_WITH_INSTALL_RPATH ON)
