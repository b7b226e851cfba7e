#pragma once

#include <string>
#include <vector>

namespace djist::io {

/// The headings, or none if they name no sensors: units repeat, and 0, 1, 2, ... say nothing new.
std::vector<std::string> sensor_ids(const std::vector<std::string>& headings);

}  // namespace djist::io
