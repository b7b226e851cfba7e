include(CMakePackageConfigHelpers)

# Libraries that came from modules are then found without loading those. Toolchain.cmake adds more.
set_target_properties(djist djist_wire_probe PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

get_property(layers GLOBAL PROPERTY DJIST_LAYERS)
install(TARGETS djist djist_library ${layers} EXPORT djistTargets)
cmake_path(SET probe_folder NORMALIZE ${CMAKE_INSTALL_BINDIR}/../lib/djist)
install(TARGETS djist_wire_probe DESTINATION ${probe_folder})
install(DIRECTORY include/djist TYPE INCLUDE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/djist)
install(EXPORT djistTargets NAMESPACE djist:: DESTINATION ${package_folder})
configure_package_config_file(cmake/djistConfig.cmake.in djistConfig.cmake
                              INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(djistConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/djistConfig.cmake ${PROJECT_BINARY_DIR}/djistConfigVersion.cmake
        DESTINATION ${package_folder})

# launch/NAME.sh becomes the command djist-NAME. The links are relative, so the prefix may move.
set(launch_folder ${CMAKE_INSTALL_DATADIR}/djist/launch)
file(RELATIVE_PATH from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/djist/launch)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)
foreach(launcher run slurm pbs wire)
  install(PROGRAMS launch/${launcher}.sh DESTINATION ${launch_folder})
  file(CREATE_LINK ${from_bin}/${launcher}.sh ${PROJECT_BINARY_DIR}/links/djist-${launcher} SYMBOLIC)
  install(FILES ${PROJECT_BINARY_DIR}/links/djist-${launcher} TYPE BIN)
endforeach()
install(FILES launch/hostfile.example DESTINATION ${launch_folder})
install(FILES launch/lib/common.sh launch/lib/job.sh launch/lib/wire_report.awk
        DESTINATION ${launch_folder}/lib)

# The same layout as in the checkout, so that the pages' links hold.
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)

if(NOT CMAKE_CROSSCOMPILING)
  set(man_page ${PROJECT_BINARY_DIR}/djist.1)
  file(GLOB launchers launch/*.sh)
  add_custom_command(OUTPUT ${man_page}
    COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:djist> -DSOURCE=${PROJECT_SOURCE_DIR}
            -DVERSION=${PROJECT_VERSION} -DOUTPUT=${man_page}
            -P ${PROJECT_SOURCE_DIR}/cmake/ManPage.cmake
    DEPENDS djist cmake/ManPage.cmake cmake/djist.1.in ${launchers} VERBATIM)
  add_custom_target(djist_man_page ALL DEPENDS ${man_page})
  install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Package.cmake)
endif()
