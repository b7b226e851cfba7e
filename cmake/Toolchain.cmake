# Refuses a compiler that would fail later and less clearly, and keeps the folders that it links from.

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 11)
  message(FATAL_ERROR "djist needs GCC 11 or later, and ${CMAKE_CXX_COMPILER} is "
          "${CMAKE_CXX_COMPILER_VERSION}. Name another with CXX, in a new build folder.")
endif()

# Other compilers use whichever standard library they find.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT DJIST_STANDARD_LIBRARY_WORKS)
  file(WRITE ${PROJECT_BINARY_DIR}/standard_library.cpp [[
    #include <algorithm>
    #include <charconv>
    int main() {
      char text[32] = {};
      std::to_chars(text, text + 32, 0.5);
      return static_cast<int>(std::ranges::count(text, '1'));
    }
  ]])
  try_compile(DJIST_STANDARD_LIBRARY_WORKS ${PROJECT_BINARY_DIR}
              ${PROJECT_BINARY_DIR}/standard_library.cpp CXX_STANDARD 20)
  if(NOT DJIST_STANDARD_LIBRARY_WORKS)
    message(FATAL_ERROR "The standard library of ${CMAKE_CXX_COMPILER} lacks parts of C++20. "
            "djist needs libstdc++ 11 or libc++ 16, or later.")
  endif()
endif()

# A conda environment's compiler has its own C library, and cannot use the system's libraries.
cmake_path(GET CMAKE_CXX_COMPILER PARENT_PATH djist_conda)
cmake_path(GET djist_conda PARENT_PATH djist_conda)
if(IS_DIRECTORY "${djist_conda}/conda-meta")
  list(APPEND CMAKE_PREFIX_PATH "${djist_conda}")
  list(APPEND CMAKE_IGNORE_PREFIX_PATH / /usr /usr/local)
else()
  set(djist_conda "")
endif()
set(DJIST_CONDA_PREFIX "${djist_conda}" CACHE INTERNAL "The launchers check that it is active")

# CMake leaves the compiler's own folders out of the RPATH. But those include a module's
# LIBRARY_PATH, and the libstdc++ of a module's GCC, where the loader does not look.
if(NOT CMAKE_CROSSCOMPILING)
  set(djist_module_folders ${CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES})
  string(REPLACE ":" ";" djist_library_path "$ENV{LIBRARY_PATH}")
  list(APPEND djist_module_folders ${djist_library_path})
  list(FILTER djist_module_folders INCLUDE REGEX "^/")
  # Stubs are for linking only. So is a sysroot, whose C library would crash the system's loader.
  list(FILTER djist_module_folders EXCLUDE
       REGEX "^(/usr)?/lib(32|64)?(/[^/]*-linux-[^/]*|/gcc/.*)?/?$|/stubs/?$|/sysroot/")
  list(REMOVE_DUPLICATES djist_module_folders)
  list(APPEND CMAKE_BUILD_RPATH ${djist_module_folders})
  list(APPEND CMAKE_INSTALL_RPATH ${djist_module_folders})
endif()
