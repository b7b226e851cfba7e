#pragma once

#include <algorithm>
#include <array>
#include <string>

#include "djist/common/error.hpp"

namespace djist {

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
