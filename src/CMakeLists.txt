djist_layer(common PUBLIC Eigen3::Eigen PRIVATE ${djist_boost_headers})
target_compile_definitions(djist_common PRIVATE DJIST_VERSION="${PROJECT_VERSION}")
target_include_directories(djist_common SYSTEM PRIVATE ${DJIST_FAST_FLOAT_INCLUDE_DIR})

djist_layer(io PUBLIC djist::common
            PRIVATE ${djist_boost_graph} ZLIB::ZLIB nlohmann_json::nlohmann_json ${djist_formats})
target_include_directories(djist_io SYSTEM PRIVATE ${DJIST_FAST_FLOAT_INCLUDE_DIR})

djist_layer(kernels PUBLIC djist::common PRIVATE OpenMP::OpenMP_CXX)
target_include_directories(djist_kernels SYSTEM PUBLIC $<BUILD_INTERFACE:${DJIST_HIGHWAY_INCLUDE_DIR}>)
# Highway includes a kernel's source once for each instruction set, which a unity file cannot do.
set_target_properties(djist_kernels PROPERTIES UNITY_BUILD OFF)

djist_layer(operators PUBLIC djist::common
            PRIVATE djist::kernels ${djist_boost_headers} OpenMP::OpenMP_CXX djist_with_FFTW)

djist_layer(inference PUBLIC djist::operators PRIVATE djist::kernels OpenMP::OpenMP_CXX)

djist_layer(solvers PUBLIC djist::operators
            PRIVATE djist::inference djist::kernels djist::network ${djist_boost_headers}
                    OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})

djist_layer(network PUBLIC djist::common PRIVATE ${djist_boost_headers} MPI::MPI_CXX
            OpenMP::OpenMP_CXX)

djist_layer(engine PUBLIC djist::solvers djist::network djist::io PRIVATE spdlog::spdlog ZLIB::ZLIB)

djist_layer(problems PUBLIC djist::solvers djist::network djist::io PRIVATE djist::engine)

djist_layer(results PUBLIC djist::engine djist::problems
            PRIVATE spdlog::spdlog nlohmann_json::nlohmann_json)

djist_layer(runtime PUBLIC djist::results PRIVATE spdlog::spdlog)

djist_layer(study PUBLIC djist::runtime PRIVATE nlohmann_json::nlohmann_json)

djist_layer(flags PUBLIC djist::study OpenMP::OpenMP_CXX PRIVATE spdlog::spdlog)

djist_layer(report PUBLIC djist::common
            PRIVATE djist::operators djist::io spdlog::spdlog nlohmann_json::nlohmann_json
                    ZLIB::ZLIB)

# A run spends little time in these, and they compile a fifth faster so.
if(CMAKE_CXX_FLAGS_RELEASE MATCHES "-O[23]")
  foreach(layer flags report results study)
    target_compile_options(djist_${layer} PRIVATE $<$<CONFIG:Release>:-O1>)
  endforeach()
endif()

# The name of the solvers and operators in release 1.
add_library(djist_algorithms INTERFACE)
add_library(djist::algorithms ALIAS djist_algorithms)
set_target_properties(djist_algorithms PROPERTIES EXPORT_NAME algorithms)
target_link_libraries(djist_algorithms INTERFACE djist::solvers)
set_property(GLOBAL APPEND PROPERTY DJIST_LAYERS djist_algorithms)

# All that a program needs: target_link_libraries(app PRIVATE djist::djist).
add_library(djist_library INTERFACE)
add_library(djist::djist ALIAS djist_library)
set_target_properties(djist_library PROPERTIES EXPORT_NAME djist)
target_link_libraries(djist_library INTERFACE djist::runtime MPI::MPI_CXX)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(djist ${cli_sources})
set_target_properties(djist PROPERTIES EXPORT_NAME program
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_include_directories(djist PRIVATE .)
target_link_libraries(djist PRIVATE djist::flags djist::report CLI11::CLI11
                      spdlog::spdlog)
# Nothing here is hot, and CLI11 takes long to optimise.
target_compile_options(djist PRIVATE -O0)
djist_configure(djist)
djist_strict_warnings(djist)

if(DJIST_HAS_PYTHON)
  add_subdirectory(python)
endif()
