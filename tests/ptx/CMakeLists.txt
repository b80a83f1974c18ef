# The instrument: the CUDA module once more, with its kernels' PTX run by an interpreter.

add_library(ptx_interpreter OBJECT arithmetic.c decode.c launch.c memory.c mnemonics.c names.c rejoin.c text.c warp.c)
target_link_libraries(ptx_interpreter PRIVATE freeknot_options)
# It runs only where it was built, and needs the processor's own fused multiply-add to be quick.
include(CheckCCompilerFlag)
check_c_compiler_flag(-march=native has_march_native)
target_compile_options(ptx_interpreter PRIVATE -O3 -ffp-contract=off $<$<BOOL:${has_march_native}>:-march=native>)

# Compiles a .cu file to STEM.ptx in this directory.
function(compile_to_ptx source)
  get_filename_component(stem ${source} NAME_WE)
  add_custom_command(OUTPUT ${stem}.ptx DEPENDS ${source} DEPFILE ${stem}.d VERBATIM
                     COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} -ptx -arch=compute_${oldest_architecture} -DNDEBUG
                             -I${PROJECT_SOURCE_DIR}/include -I${PROJECT_SOURCE_DIR}/src -MD -MF ${stem}.d
                             -o ${CMAKE_CURRENT_BINARY_DIR}/${stem}.ptx ${source})
endfunction()

# Making PTX is slow, so if the real module is built, nvcc keeps what it made for that.
set(kept ${CMAKE_CURRENT_BINARY_DIR}/kept)
if(TARGET freeknot-cuda)
  file(MAKE_DIRECTORY ${kept})
  target_compile_options(freeknot-cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--keep;--keep-dir=${kept}>")
endif()

set(files "")
foreach(source ${cuda_kernel_sources})
  get_filename_component(stem ${source} NAME_WE)
  list(APPEND files ${CMAKE_CURRENT_BINARY_DIR}/${stem}.ptx)
  if(TARGET freeknot-cuda)
    # The kept file's name may have the architecture in it.
    add_custom_command(OUTPUT ${stem}.ptx DEPENDS freeknot-cuda VERBATIM
                       COMMAND sh -c "cp kept/${stem}.*ptx ${stem}.ptx")
  else()
    compile_to_ptx(${source})
  endif()
endforeach()
add_custom_target(ptx_files DEPENDS ${files})

add_standin_objects(ptx_card card.c symbols.c)
list(JOIN files "\",\"" quoted)
target_compile_definitions(ptx_card PRIVATE "PTX_FILES=\"${quoted}\"")
list(REMOVE_ITEM standin_parts standin_grid)
add_standin_module(ptx ${standin_parts} ptx_card ptx_interpreter ${CMAKE_DL_LIBS})
target_link_options(ptx PRIVATE LINKER:--wrap=fk_device_submit,--wrap=fk_device_wait)
add_dependencies(ptx ptx_files)

add_test(NAME selftest_ptx COMMAND freeknot_command selftest --backend cuda)
set_tests_properties(selftest_ptx PROPERTIES LABELS "ptx;cuda" TIMEOUT 600
                     ENVIRONMENT "FREEKNOT_CUDA_MODULE=$<TARGET_FILE:ptx>;OPENBLAS_NUM_THREADS=1")

compile_to_ptx(${CMAKE_CURRENT_SOURCE_DIR}/samples.cu)
add_executable(test_instrument test_instrument.c symbols.c samples.ptx)
target_compile_definitions(test_instrument PRIVATE "SAMPLES_FILE=\"${CMAKE_CURRENT_BINARY_DIR}/samples.ptx\"")
target_link_libraries(test_instrument PRIVATE ptx_interpreter freeknot_options PkgConfig::CMOCKA ${CMAKE_DL_LIBS} m)
add_unit_test(instrument instrument "" ptx)
set_tests_properties(instrument PROPERTIES LABELS "ptx;cuda")
