add_custom_target(unit_tests)

# One GoogleTest program for each layer: tests/unit/LAYER/*.cpp becomes LAYER_test.
file(GLOB layers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unit unit/*)
foreach(layer IN LISTS layers)
  file(GLOB sources CONFIGURE_DEPENDS unit/${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_test ${sources})
    target_link_libraries(${layer}_test PRIVATE djist::${layer} GTest::gtest_main
                          ${djist_formats} djist_with_FFTW)
    target_include_directories(${layer}_test PRIVATE ${PROJECT_SOURCE_DIR}/src .)
    # The work is in the libraries; unoptimised tests compile several times faster.
    target_compile_options(${layer}_test PRIVATE -O0)
    djist_configure(${layer}_test)
    # Each would otherwise spend seconds on the same headers.
    if(layer STREQUAL "common")
      target_precompile_headers(common_test PRIVATE <gtest/gtest.h> <Eigen/Core> <Eigen/SparseCore>
                                <filesystem> <fstream> <variant>)
    else()
      target_precompile_headers(${layer}_test REUSE_FROM common_test)
    endif()
    add_dependencies(unit_tests ${layer}_test)
    add_test(NAME unit.${layer} COMMAND ${layer}_test)
    # Under the sanitizers, and at the lowest priority, they take a hundred times as long.
    set_tests_properties(unit.${layer} PROPERTIES TIMEOUT 2400 LABELS unit)
  endif()
endforeach()

# The headers that it tests hold their definitions.
target_link_libraries(report_test PRIVATE spdlog::spdlog)

add_test(NAME unit.kernels.portable COMMAND kernels_test --gtest_filter=-TunedKernels.*)
set_tests_properties(unit.kernels.portable PROPERTIES TIMEOUT 600 LABELS unit
                     ENVIRONMENT DJIST_SIMD=off)

# tests/fuzz/run.sh and the installation tests build these. This target shows them to clang-tidy.
file(GLOB sources CONFIGURE_DEPENDS fuzz/*.cpp consumer/*.cpp)
add_library(built_elsewhere OBJECT EXCLUDE_FROM_ALL ${sources})
target_link_libraries(built_elsewhere PRIVATE djist::djist ${djist_formats})
target_include_directories(built_elsewhere PRIVATE ${PROJECT_SOURCE_DIR}/src)
# Every fuzz target defines this function, so in a unity file each needs a name of its own.
set_target_properties(built_elsewhere PROPERTIES UNITY_BUILD_UNIQUE_ID LLVMFuzzerTestOneInput)

add_subdirectory(witness)
if(PKG_CONFIG_FOUND)
  add_subdirectory(bench)
endif()
