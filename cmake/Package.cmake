set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The djist project" CACHE STRING "The package's maintainer")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Each MPI rank is one node of a sensor network, and every bit that it sends\n\
is counted. The package holds the program, its launchers for workstations,\n\
Slurm and PBS, and the C++ library.")

# dpkg-shlibdeps finds the shared libraries, but not the mpirun that goes with them.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(MPI_CXX_LIBRARIES MATCHES "mpich")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS mpich)
  set(mpi_headers libmpich-dev)
else()
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(mpi_headers libopenmpi-dev)
endif()
# For wire.sh, and for programs that use the library.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "iproute2, cmake, pkg-config, ${mpi_headers}, libeigen3-dev, \
libboost-graph-dev, libspdlog-dev, nlohmann-json3-dev, zlib1g-dev, libmatio-dev, libzip-dev, \
libhdf5-dev, libsndfile1-dev, libfftw3-dev")

include(CPack)
