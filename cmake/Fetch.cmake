# The libraries that DJIST_FETCH builds, at pinned versions. Their own CMake files are not used: those
# would add options, tests and installation rules, and some are too old for CMake 4.
include(${CMAKE_CURRENT_LIST_DIR}/Archive.cmake)

# djist_fetched_library(NAME [ALIAS target] INCLUDE folders... [SOURCES files...] [DEFINE macros...])
function(djist_fetched_library name)
  cmake_parse_arguments(ARG "UNINSTALLED" ALIAS "INCLUDE;SOURCES;DEFINE" ${ARGN})
  set(target djist_fetched_${name})
  if(ARG_SOURCES)
    set(scope PUBLIC)
    add_library(${target} STATIC ${ARG_SOURCES})
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF
                          CXX_STANDARD 20)
    target_compile_options(${target} PRIVATE -w "-ffile-prefix-map=${PROJECT_BINARY_DIR}=.")
  else()
    set(scope INTERFACE)
    add_library(${target} INTERFACE)
  endif()
  target_include_directories(${target} SYSTEM ${scope} "$<BUILD_INTERFACE:${ARG_INCLUDE}>")
  target_compile_definitions(${target} ${scope} ${ARG_DEFINE})
  if(ARG_ALIAS)
    add_library(${ARG_ALIAS} ALIAS ${target})
  endif()
  if(NOT ARG_UNINSTALLED)
    set_property(GLOBAL APPEND PROPERTY DJIST_LAYERS ${target})
  endif()
endfunction()

function(djist_fetch_eigen)
  djist_unpack(root eigen 3.4.0 https://gitlab.com/libeigen/eigen/-/archive/3.4.0/eigen-3.4.0.tar.bz2
               b4c198460eba6f28d34894e3a5710998818515104d6e74e5cc331ce31e46e626)
  djist_fetched_library(eigen ALIAS Eigen3::Eigen INCLUDE ${root})
  # The only one that djist's own headers include.
  set(installed ${CMAKE_INSTALL_INCLUDEDIR}/djist-eigen)
  target_include_directories(djist_fetched_eigen INTERFACE $<INSTALL_INTERFACE:${installed}>)
  if(DJIST_INSTALL)
    install(DIRECTORY ${root}/Eigen DESTINATION ${installed})
    install(FILES ${root}/COPYING.MPL2 DESTINATION ${installed})
  endif()
endfunction()

function(djist_fetch_boost)
  djist_unpack(root boost 1.81.0 https://archives.boost.io/release/1.81.0/source/boost_1_81_0.tar.bz2
               71feeed900fbccca04a3b4f2f84a7c217186f28a940ed8b7ed4725986baf99fa
               */boost/* */libs/graph/src/*)
  set(headers ${root})
  if(NOT EXISTS ${root}/boost/version.hpp)
    # Boost's repository, and so Debian's archive, keeps each library's headers apart.
    file(GLOB headers ${root}/libs/*/include ${root}/libs/numeric/*/include)
  endif()
  file(GLOB sources ${root}/libs/graph/src/*.cpp)
  djist_fetched_library(boost INCLUDE ${headers})
  djist_fetched_library(boost_graph INCLUDE ${headers} SOURCES ${sources})
  # A Boost that was found without its graph library has taken the usual names.
  set(djist_boost_headers djist_fetched_boost PARENT_SCOPE)
  set(djist_boost_graph djist_fetched_boost_graph PARENT_SCOPE)
endfunction()

function(djist_fetch_spdlog)
  djist_unpack(root spdlog 1.10.0 https://github.com/gabime/spdlog/archive/refs/tags/v1.10.0.tar.gz
               697f91700237dbae2326b90469be32b876b2b44888302afbc7aceb68bcfe8224)
  # Distributions remove spdlog's own copy.
  djist_unpack(fmt fmt 9.1.0 https://github.com/fmtlib/fmt/archive/refs/tags/9.1.0.tar.gz
               5dea48d1fcddc3ec571ce2058e13910a0d4a6bab4cc09a809d8b1dd1c88ae6f2)
  djist_fetched_library(spdlog ALIAS spdlog::spdlog INCLUDE ${root}/include ${fmt}/include
                        SOURCES ${fmt}/src/format.cc DEFINE SPDLOG_FMT_EXTERNAL)
endfunction()

function(djist_fetch_json)
  djist_unpack(root json 3.11.2 https://github.com/nlohmann/json/archive/refs/tags/v3.11.2.tar.gz
               d69f9deb6a75e2580465c6c4c5111b89c4dc2fa94e3a85fcd2ffcd9a143d9273)
  djist_fetched_library(json ALIAS nlohmann_json::nlohmann_json INCLUDE ${root}/include)
endfunction()

function(djist_fetch_cli11)
  djist_unpack(root cli11 2.1.2 https://github.com/CLIUtils/CLI11/archive/refs/tags/v2.1.2.tar.gz
               26291377e892ba0e5b4972cdfd4a2ab3bf53af8dac1f4ea8fe0d1376b625c8cb)
  djist_fetched_library(cli11 UNINSTALLED ALIAS CLI11::CLI11 INCLUDE ${root}/include)
endfunction()

function(djist_fetch_zlib)
  djist_unpack(root zlib 1.2.13
               https://github.com/madler/zlib/releases/download/v1.2.13/zlib-1.2.13.tar.gz
               b3a24de97a8fdbc835b9833169501030b8977031bcb54b3b3ac13740f846ab30)
  file(GLOB sources ${root}/*.c)
  djist_fetched_library(zlib ALIAS ZLIB::ZLIB INCLUDE ${root} SOURCES ${sources})
  target_compile_definitions(djist_fetched_zlib PRIVATE HAVE_UNISTD_H)
endfunction()

function(djist_fetch_fast_float)
  djist_unpack(root fast.?float 3.9.0
               https://github.com/fastfloat/fast_float/archive/refs/tags/v3.9.0.tar.gz
               a10443e13748291709b422b2da49fc6753a1a43bf24205d4600595dfe3d811bb)
  set(DJIST_FAST_FLOAT_INCLUDE_DIR ${root}/include PARENT_SCOPE)
endfunction()

function(djist_fetch_highway)
  djist_unpack(root highway 1.0.3 https://github.com/google/highway/archive/refs/tags/1.0.3.tar.gz
               566fc77315878473d9a6bd815f7de78c73734acdcb745c3dde8579560ac5440e)
  set(DJIST_HIGHWAY_INCLUDE_DIR ${root} PARENT_SCOPE)
endfunction()

function(djist_fetch_googletest)
  djist_unpack(root googletest 1.12.1
               https://github.com/google/googletest/archive/refs/tags/release-1.12.1.tar.gz
               81964fe578e9bd7c94dfdb09c8e4d6e6759e19967e397dbea48d1c10e45d0df2)
  set(root ${root}/googletest)
  djist_fetched_library(googletest UNINSTALLED ALIAS GTest::gtest_main INCLUDE ${root}/include ${root}
                        SOURCES ${root}/src/gtest-all.cc ${root}/src/gtest_main.cc)
  find_package(Threads REQUIRED)
  target_link_libraries(djist_fetched_googletest PUBLIC Threads::Threads)
endfunction()
