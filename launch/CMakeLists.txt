# wire.sh finds the probe by this path from the program, both here and once installed.
add_library(djist_wire_probe MODULE wire_probe.cpp)
set_target_properties(djist_wire_probe PROPERTIES PREFIX "" OUTPUT_NAME wire_probe
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/djist)
target_link_libraries(djist_wire_probe PRIVATE MPI::MPI_CXX)
djist_configure(djist_wire_probe)
djist_strict_warnings(djist_wire_probe)
add_dependencies(djist djist_wire_probe)
