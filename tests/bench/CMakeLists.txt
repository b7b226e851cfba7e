# Built only on request, by results.py.
add_executable(trials EXCLUDE_FROM_ALL programs/trials.cpp programs/ablated.cpp
               programs/stacked.cpp)
target_link_libraries(trials PRIVATE djist::djist nlohmann_json::nlohmann_json)
target_include_directories(trials PRIVATE ${PROJECT_SOURCE_DIR}/src)
djist_configure(trials)

add_executable(gaps EXCLUDE_FROM_ALL programs/gaps.cpp)
target_link_libraries(gaps PRIVATE djist::djist)
target_include_directories(gaps PRIVATE ${PROJECT_SOURCE_DIR}/src)
djist_configure(gaps)

pkg_check_modules(DJIST_OPENBLAS QUIET IMPORTED_TARGET openblas)
if(DJIST_OPENBLAS_FOUND)
  add_executable(gemv_bench EXCLUDE_FROM_ALL programs/gemv_bench.cpp programs/gemv_baseline.cpp)
  target_link_libraries(gemv_bench PRIVATE djist::runtime PkgConfig::DJIST_OPENBLAS)
  target_compile_features(gemv_bench PRIVATE cxx_std_20)
  # The baseline gets all that the compiler can do on this host. Eigen must keep the library's
  # alignment, since the two share matrices.
  target_compile_options(gemv_bench PRIVATE -O3 -march=native -fopenmp-simd -fno-math-errno
                         -fno-trapping-math)
  target_compile_definitions(gemv_bench PRIVATE EIGEN_MAX_ALIGN_BYTES=16 EIGEN_DONT_VECTORIZE)

  # Eigen is compiled as it is in the library.
  add_executable(covariance_bench EXCLUDE_FROM_ALL programs/covariance_bench.cpp)
  target_link_libraries(covariance_bench PRIVATE djist::kernels PkgConfig::DJIST_OPENBLAS)
  target_include_directories(covariance_bench PRIVATE ${PROJECT_SOURCE_DIR}/src ..)
  djist_configure(covariance_bench)
endif()
