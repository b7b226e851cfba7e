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
