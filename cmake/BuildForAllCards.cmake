# Run by CPack before it stages a build that was made for this machine's cards: a package is for all.
message(NOTICE "Building the CUDA module for every architecture")
set(ENV{FREEKNOT_CUDA_CARDS} all)
execute_process(COMMAND cmake ${CPACK_FREEKNOT_BUILD_DIRECTORY} OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND cmake --build ${CPACK_FREEKNOT_BUILD_DIRECTORY} OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)
