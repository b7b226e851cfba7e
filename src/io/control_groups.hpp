#pragma once

#include <filesystem>
#include <istream>

namespace djist::io {

/// The lowest memory limit of the groups in `groups`, a text like /proc/self/cgroup, and of all
/// groups above them; infinite if there is none.
double control_group_limit(std::istream& groups, const std::filesystem::path& mount);

}  // namespace djist::io
