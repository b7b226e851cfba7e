# The witness links nothing of djist's. Tests preload it from the build folder.
find_package(MPI REQUIRED COMPONENTS C)
add_library(witness MODULE witness.c)
target_link_libraries(witness PRIVATE MPI::MPI_C)
set_target_properties(witness PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
