pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
set(sanitizer_environment "TSAN_OPTIONS=halt_on_error=1;ASAN_OPTIONS=allocator_may_return_null=1;OPENBLAS_NUM_THREADS=1")

# For kernels that are checked and not timed. With a sanitizer, more would take longer to compile than
# it saves in all the tests.
if(FREEKNOT_SANITIZE)
  set(brief_optimisation -Og)
  target_compile_options(kernels_baseline PRIVATE -O1)
else()
  set(brief_optimisation -O1)
endif()

# The library with its inner symbols in reach.
add_library(internals STATIC ${library_objects})
add_dependencies(internals freeknot-shim freeknot-solvers)
target_link_libraries(internals PUBLIC freeknot_options solver_headers ${dependencies})
target_link_options(internals INTERFACE LINKER:-rpath,${PROJECT_BINARY_DIR}) # for the modules

add_library(support STATIC unit/support.c)
target_link_libraries(support PUBLIC internals PkgConfig::CMOCKA)

function(add_unit_program name)
  add_executable(test_${name} unit/test_${name}.c ${ARGN})
  target_link_libraries(test_${name} PRIVATE support)
endfunction()

# Runs a program as a test; further arguments are variables for its environment.
function(add_unit_test name program argument label)
  add_test(NAME ${name} COMMAND test_${program} ${argument})
  set_tests_properties(${name} PROPERTIES LABELS ${label} SKIP_RETURN_CODE 77 TIMEOUT 600 ENVIRONMENT "${sanitizer_environment};${ARGN}")
endfunction()

foreach(name api config field fits formula parallel projection readers residual)
  add_unit_program(${name})
  add_unit_test(${name} ${name} "" unit)
endforeach()

# A table of corrections takes the place of the library's, in a unit test and in a second command.
# That lies beside the real one, to find the Python package, and has a library for the report to load.
add_unit_program(corrections unit/correction_table.c)
add_unit_test(corrections corrections "" unit)
set(uncorrected_objects "$<FILTER:$<TARGET_OBJECTS:host>,EXCLUDE,/correction_table>")
string(REPLACE "$<TARGET_OBJECTS:host>" "${uncorrected_objects}" corrected_objects "${library_objects}")
add_library(corrected_library SHARED ${corrected_objects} unit/correction_table.c)
target_link_libraries(corrected_library PRIVATE freeknot_options solver_headers ${dependencies})
add_dependencies(corrected_library host freeknot-shim freeknot-solvers)
set_target_properties(corrected_library PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_executable(freeknot_corrected ${cli_sources})
target_link_libraries(freeknot_corrected PRIVATE corrected_library freeknot_options)
target_compile_definitions(freeknot_corrected PRIVATE FK_INSTALLED_PACKAGE="${installed_package}")
set_target_properties(freeknot_corrected PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_unit_program(allocation)
target_link_options(test_allocation PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc)
add_unit_test(allocation allocation "" unit)

# One suite for every back end. The AVX-512 kernels also run with their eight lanes on any processor.
add_cpu_kernels(eight_lanes 8 ${brief_optimisation} -Wno-psabi ${checking_options})
add_unit_program(backend $<TARGET_OBJECTS:kernels_eight_lanes>)
foreach(instructions baseline avx2 avx512 eight_lanes)
  if(TARGET kernels_${instructions})
    add_unit_test(backend_${instructions} backend ${instructions} unit)
  endif()
endforeach()
add_unit_test(backend_gpu backend cuda cuda)
if(TARGET freeknot-cuda)
  set_property(TEST backend_gpu APPEND PROPERTY ENVIRONMENT FREEKNOT_CUDA_MODULE=$<TARGET_FILE:freeknot-cuda>)
endif()

if(CUDAToolkit_FOUND)
  add_subdirectory(standin)
  add_unit_program(device)
  add_unit_test(backend_standin backend cuda cuda FREEKNOT_CUDA_MODULE=$<TARGET_FILE:standin>)
  # That suite has the threads of a block. This one is about the host's side, and barriers are dear.
  add_unit_test(device_standin device "" cuda FREEKNOT_CUDA_MODULE=$<TARGET_FILE:standin> STANDIN_BLOCK_THREADS=1)
else()
  add_test(NAME backend_standin COMMAND sh -c "echo 'the stand-in needs the CUDA headers'; exit 77")
  set_tests_properties(backend_standin PROPERTIES LABELS cuda SKIP_RETURN_CODE 77)
endif()

# The long tests start first, so that no core waits for one at the end.
foreach(name allocation field parallel backend_standin device_standin)
  if(TEST ${name})
    set_tests_properties(${name} PROPERTIES COST 10)
  endif()
endforeach()

# The interpreter makes its own checks of the kernels, so a sanitized build would add nothing.
if(NOT FREEKNOT_SANITIZE)
  if(CUDAToolkit_FOUND AND CUDAToolkit_NVCC_EXECUTABLE)
    add_subdirectory(ptx)
  else()
    add_test(NAME selftest_ptx COMMAND sh -c "echo 'the PTX needs nvcc'; exit 77")
    set_tests_properties(selftest_ptx PROPERTIES LABELS "ptx;cuda" SKIP_RETURN_CODE 77)
  endif()
endif()

# With libFuzzer each reader is a fuzzer; without it, a program that replays the kept inputs.
foreach(reader config csv formula solution)
  add_executable(fuzz_${reader} fuzz/${reader}.c)
  target_link_libraries(fuzz_${reader} PRIVATE internals)
  if(FREEKNOT_SANITIZE MATCHES fuzzer)
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(fuzz_${reader} PRIVATE fuzz/replay.c)
  endif()
  file(GLOB inputs CONFIGURE_DEPENDS fuzz/corpus/${reader}/*)
  add_test(NAME replay_${reader} COMMAND fuzz_${reader} ${inputs})
  set_tests_properties(replay_${reader} PROPERTIES LABELS unit ENVIRONMENT "${sanitizer_environment}")
endforeach()

# Compiled here for the warnings and the linter; the tests build it again from an installation.
add_executable(example_solve ${PROJECT_SOURCE_DIR}/examples/solve.c)
target_link_libraries(example_solve PRIVATE freeknot freeknot_options)
