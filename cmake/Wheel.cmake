# What a wheel holds besides python/freeknot. Only pyproject.toml asks for this component, so one
# build serves an ordinary installation too. All parts find each other in one folder, as in a build.
set(in_wheel COMPONENT wheel EXCLUDE_FROM_ALL)
set(native_dir freeknot/native)

# A wheel can hold no links, so the library goes in once, under the name by which it is loaded.
install(PROGRAMS $<TARGET_FILE:freeknot> RENAME $<TARGET_SONAME_FILE_NAME:freeknot> DESTINATION ${native_dir} ${in_wheel})
foreach(target freeknot_command freeknot-shim freeknot-solvers freeknot-cuda)
  if(TARGET ${target})
    install(PROGRAMS $<TARGET_FILE:${target}> DESTINATION ${native_dir} ${in_wheel})
  endif()
endforeach()
install(FILES python/freeknot_command.py DESTINATION . ${in_wheel})
