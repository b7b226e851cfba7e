#pragma once

#include <string_view>

namespace djist {

/// The release, as "MAJOR.MINOR.PATCH".
std::string_view version();

}  // namespace djist
