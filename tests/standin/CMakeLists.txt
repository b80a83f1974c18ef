# The CUDA module again, from the very same sources, on a CPU stand-in for the runtime.

# Compiles a .cu file as C. A copy is not needed, and would hide it from the linter.
function(add_standin_objects name)
  add_library(${name} OBJECT ${ARGN})
  set(kernels ${ARGN})
  list(FILTER kernels INCLUDE REGEX "\\.cu$")
  if(kernels)
    set_source_files_properties(${kernels} PROPERTIES LANGUAGE C COMPILE_OPTIONS
                                "-xc;-O1;-Wno-pedantic;-include;${CMAKE_CURRENT_SOURCE_DIR}/device_side.h")
  endif()
  target_include_directories(${name} SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_link_libraries(${name} PRIVATE freeknot_options PkgConfig::BLAS)
endfunction()

function(add_standin_module name)
  add_library(${name} MODULE $<TARGET_OBJECTS:planning>)
  target_link_libraries(${name} PRIVATE standin_runtime ${ARGN} PkgConfig::LAPACKE PkgConfig::BLAS Threads::Threads m)
endfunction()

add_standin_objects(standin_runtime grid.c libraries.c runtime.c)
set(parts "")
foreach(source ${cuda_driver_sources} ${cuda_kernel_sources})
  get_filename_component(stem ${source} NAME_WE)
  add_standin_objects(standin_${stem} ${source})
  list(APPEND parts standin_${stem})
endforeach()
add_standin_module(standin ${parts})

# A module with one fault in it, which the selftest must expose with the expected words. `file` is
# changed, and `source` is compiled with it.
function(add_mutant name source file right wrong expected)
  set(root ${CMAKE_CURRENT_BINARY_DIR}/${name})
  file(READ ${PROJECT_SOURCE_DIR}/src/${file} text)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/${file})
  string(FIND "${text}" "${right}" place)
  if(place EQUAL -1)
    message(FATAL_ERROR "The mutant ${name} no longer applies to ${file}")
  endif()
  string(REPLACE "${right}" "${wrong}" text "${text}")
  file(GENERATE OUTPUT ${root}/${file} CONTENT "${text}")
  file(GENERATE OUTPUT ${root}/${source} CONTENT "#include \"kernels/cuda/${source}\"\n")
  add_standin_objects(${name}_object ${root}/${source})
  target_include_directories(${name}_object BEFORE PRIVATE ${root})
  get_filename_component(stem ${source} NAME_WE)
  set(others ${parts})
  list(REMOVE_ITEM others standin_${stem})
  add_standin_module(${name} ${others} ${name}_object)
  add_test(NAME ${name} COMMAND sh -c "! \"$0\" selftest --backend cuda >log 2>&1 && grep -E -m1 '${expected}' log" $<TARGET_FILE:freeknot_command>
           WORKING_DIRECTORY ${root})
  set_tests_properties(${name} PROPERTIES LABELS cuda ENVIRONMENT "FREEKNOT_CUDA_MODULE=$<TARGET_FILE:${name}>;${sanitizer_environment}")
endfunction()

if(FREEKNOT_SANITIZE MATCHES thread)
  add_mutant(mutant_barrier solve.cu kernels/math/contract.h "fk_sync(crew->team);" "" "ThreadSanitizer: data race")
elseif(FREEKNOT_SANITIZE MATCHES address)
  add_mutant(mutant_index solve.cu kernels/math/gradient.h "FK_EACH(team, j, knots)" "FK_EACH(team, j, knots + 1)" "AddressSanitizer|^FAILED")
  add_mutant(mutant_wait step.c kernels/cuda/step.c "cudaStreamSynchronize(queue->stream)" "cudaSuccess" "^FAILED|stand-in: ")
endif()
