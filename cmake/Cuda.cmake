# The CUDA back end: a module that the library loads only if there is a driver.
set(cuda_driver_sources backend.c libraries.c memory.c slots.c step.c)
set(cuda_kernel_sources assemble.cu assemble_any.cu solve.cu system.cu)
list(TRANSFORM cuda_driver_sources PREPEND ${PROJECT_SOURCE_DIR}/src/kernels/cuda/)
list(TRANSFORM cuda_kernel_sources PREPEND ${PROJECT_SOURCE_DIR}/src/kernels/cuda/)

find_package(CUDAToolkit 12 QUIET)
if(NOT FREEKNOT_CUDA OR FREEKNOT_SANITIZE OR NOT CUDAToolkit_NVCC_EXECUTABLE OR NOT TARGET CUDA::cusolver)
  message(STATUS "CUDA module: not built")
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
set(CMAKE_CUDA_ARCHITECTURES OFF)
enable_language(CUDA)

set(architectures 75 80 86 89 90)
if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
  list(APPEND architectures 100 120)
endif()
set(FREEKNOT_CUDA_ARCHITECTURES "${architectures}" CACHE STRING "GPUs to compile for, besides PTX")
message(STATUS "CUDA module: architectures ${FREEKNOT_CUDA_ARCHITECTURES} and PTX")

# The kernels use nothing newer than compute_75, so its PTX, made once, serves every architecture.
set(cuda_options --threads=0 -Xcompiler=-fvisibility=hidden -gencode=arch=compute_75,code=compute_75)
foreach(architecture ${FREEKNOT_CUDA_ARCHITECTURES})
  list(APPEND cuda_options -gencode=arch=compute_75,code=sm_${architecture})
endforeach()
if(FREEKNOT_WERROR)
  list(APPEND cuda_options -Werror=all-warnings -Xptxas=--warn-on-spills,--warning-as-error)
endif()

add_library(freeknot-cuda MODULE ${cuda_driver_sources} ${cuda_kernel_sources} $<TARGET_OBJECTS:planning>)
target_compile_options(freeknot-cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${cuda_options}>")
target_link_libraries(freeknot-cuda PRIVATE freeknot_options CUDA::cublas CUDA::cusolver CUDA::cusparse CUDA::cudart_static m)
set_target_properties(freeknot-cuda PROPERTIES INSTALL_RPATH ${CUDAToolkit_LIBRARY_DIR})
