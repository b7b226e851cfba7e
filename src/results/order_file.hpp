#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "djist/engine/schedule.hpp"

// A node's order.csv: the events that it was handed, with their exact times.

namespace djist {

std::string order_table(const std::vector<Event>& order);
/// Every node's, from a result folder. Throws FileError.
std::vector<std::vector<Event>> read_orders(const std::filesystem::path& folder, int nodes);

}  // namespace djist
