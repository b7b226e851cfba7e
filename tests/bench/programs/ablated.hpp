#pragma once

#include <map>
#include <string>

namespace djist::bench {

/// Registers DJ-EP as it ships, but for some of its Parameters, and returns the name to run it by.
std::string register_ablated_dj_ep(const std::map<std::string, double>& changes);

}  // namespace djist::bench
