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

}  // namespace djist
