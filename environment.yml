# All that djist needs to build, test and run, without root: see docs/install.md.
name: djist
channels:
  - conda-forge
  - nodefaults
dependencies:
  - binutils
  - c-compiler
  - cxx-compiler
  - cmake >=3.22
  - ninja
  - pkg-config
  - openmpi 5.*
  # The libraries
  - cli11 <2.5  # Later ones reflow the help, and spoil its tables and examples.
  - eigen
  - fast_float
  - libboost-devel
  - libhwy
  - nlohmann_json
  - spdlog
  - zlib
  # The optional libraries. FFTW is under the GPL.
  - fftw
  - hdf5
  - libmatio
  - libsndfile
  - libzip
  # The Python module and the examples
  - python >=3.11
  - pip
  - pybind11
  - numpy >=2
  - pandas >=3
  - mpi4py >=4
  - matplotlib-base
  - networkx
  - scipy
  # The tests
  - gtest
  - pytest
  - pytest-xdist
  - pywavelets
