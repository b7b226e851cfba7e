#pragma once

#include <algorithm>
#include <array>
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

/// The enumerator at the place of `name` in `names`. Throws InputError, naming `option`.
template <class Choice, std::size_t Count>
Choice parse_choice(const std::array<const char*, Count>& names, const std::string& name,
                    const std::string& option) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<Choice>(found - names.begin());
  std::string known = names[0];
  for (std::size_t i = 1; i < Count; ++i)
    known.append(i + 1 < Count ? ", " : " or ").append(names[i]);
  throw InputError(option + " must be " + known + ", not '" + name + "'");
}

}  // namespace djist
