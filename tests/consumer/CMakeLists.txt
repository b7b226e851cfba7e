# A user's project. With -DDJIST_URL=... it fetches djist; otherwise it finds an installed one.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(DJIST_URL)
  include(FetchContent)
  FetchContent_Declare(djist GIT_REPOSITORY ${DJIST_URL} GIT_TAG main)
  FetchContent_MakeAvailable(djist)
else()
  find_package(djist 1.0 REQUIRED)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE djist::djist)

add_library(peaks MODULE plugin.cpp)
target_link_libraries(peaks PRIVATE djist::solvers)

# A program may include any header of release 1, and no other before it.
file(STRINGS release_1_headers.txt headers)
foreach(header IN LISTS headers)
  string(MAKE_C_IDENTIFIER ${header} name)
  file(CONFIGURE OUTPUT headers/${name}.cpp CONTENT "#include <${header}>\n")
  list(APPEND header_sources ${PROJECT_BINARY_DIR}/headers/${name}.cpp)
endforeach()
add_library(release_1_headers OBJECT EXCLUDE_FROM_ALL ${header_sources})
set_target_properties(release_1_headers PROPERTIES UNITY_BUILD OFF)
target_link_libraries(release_1_headers PRIVATE djist::djist)
