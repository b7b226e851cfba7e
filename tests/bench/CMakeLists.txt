# Built only on request, by run.sh.
pkg_check_modules(DJIST_OPENBLAS QUIET IMPORTED_TARGET openblas)
if(DJIST_OPENBLAS_FOUND)
  add_executable(solve_bench EXCLUDE_FROM_ALL solve_bench.cpp gemv_baseline.cpp)
  target_link_libraries(solve_bench PRIVATE djist::runtime PkgConfig::DJIST_OPENBLAS)
  target_compile_features(solve_bench PRIVATE cxx_std_20)
  # The baseline gets all that the compiler can do on this host. Eigen must keep the library's
  # alignment, since the two share matrices.
  target_compile_options(solve_bench PRIVATE -O3 -march=native -fopenmp-simd -fno-math-errno
                         -fno-trapping-math)
  target_compile_definitions(solve_bench PRIVATE EIGEN_MAX_ALIGN_BYTES=16 EIGEN_DONT_VECTORIZE)

  # Eigen is compiled as it is in the library.
  add_executable(covariance_bench EXCLUDE_FROM_ALL covariance_bench.cpp)
  target_link_libraries(covariance_bench PRIVATE djist::kernels PkgConfig::DJIST_OPENBLAS)
  target_include_directories(covariance_bench PRIVATE ${PROJECT_SOURCE_DIR}/src ..)
  djist_configure(covariance_bench)
endif()

# dj_ep_study.py runs this.
add_executable(recovery_trials EXCLUDE_FROM_ALL recovery_trials.cpp)
target_link_libraries(recovery_trials PRIVATE djist::djist nlohmann_json::nlohmann_json)
target_compile_options(recovery_trials PRIVATE -O0)
djist_configure(recovery_trials)

# ablation.py runs this.
add_executable(ablation EXCLUDE_FROM_ALL ablation.cpp)
target_link_libraries(ablation PRIVATE djist::djist nlohmann_json::nlohmann_json)
target_include_directories(ablation PRIVATE ${PROJECT_SOURCE_DIR}/src ..)
target_compile_options(ablation PRIVATE -O0)
djist_configure(ablation)

# It prints the table of docs/models.md.
add_executable(model_study EXCLUDE_FROM_ALL model_study.cpp)
target_link_libraries(model_study PRIVATE djist::djist)
djist_configure(model_study)
