#pragma once

#include <filesystem>
#include <string>

#include "djist/common/error.hpp"

// Checks on input. The message is built even if the check holds, so they do not suit a hot loop.

namespace djist {

inline void require(bool holds, const std::string& message) {
  if (!holds) throw InputError(message);
}

inline void require(bool holds, const std::filesystem::path& file, const std::string& cause) {
  if (!holds) throw FileError(file.string(), cause);
}

/// Runs `work`, and names `subject`, such as a file, in any InputError that names no file.
template <class Work>
auto about(const std::filesystem::path& subject, const Work& work) {
  try {
    return work();
  } catch (const FileError&) {
    throw;
  } catch (const InputError& error) {
    throw FileError(subject.string(), error.what());
  }
}

}  // namespace djist
