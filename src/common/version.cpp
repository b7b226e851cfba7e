#include "djist/common/version.hpp"

namespace djist {

std::string_view version() { return DJIST_VERSION; }

}  // namespace djist
