#include "results/order_file.hpp"

#include <algorithm>
#include <array>

#include "djist/common/csv.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/file.hpp"
#include "djist/io/problem_folder.hpp"
#include "io/text/cell.hpp"

namespace djist {
namespace {

constexpr std::array<std::string_view, 7> event_names{"hear", "send", "wake",      "turn_done",
                                                      "lose", "halt", "checkpoint"};

std::vector<Event> read_order(const std::filesystem::path& file) {
  if (!std::filesystem::exists(file)) {
    throw FileError(file.string(), "is missing; --replay needs a run with --record-order");
  }
  const std::string whole = io::read_file(file);
  std::string_view text = whole;
  csv::take_row(text);
  std::vector<Event> order;
  while (const auto row = csv::take_row(text)) {
    const bool is_whole = row->size() == 3;
    const auto* const kind = std::ranges::find(event_names, is_whole ? (*row)[0] : "");
    const auto slot = is_whole ? io::parse_integer((*row)[1]) : std::nullopt;
    const auto seconds = is_whole ? io::parse_real((*row)[2]) : std::nullopt;
    if (kind == event_names.end() || !slot || !seconds) {
      throw FileError(file.string(), "line " + std::to_string(order.size() + 2) + " is damaged");
    }
    order.push_back(
        {static_cast<Event::Kind>(kind - event_names.begin()), static_cast<int>(*slot), *seconds});
  }
  return order;
}

}  // namespace

std::string order_table(const std::vector<Event>& order) {
  std::string text = "event,slot,seconds\n";
  for (const Event& event : order) {
    text += csv::line({std::string(event_names.at(static_cast<std::size_t>(event.kind))),
                       std::to_string(event.slot), exact_text(event.seconds)});
  }
  return text;
}

std::vector<std::vector<Event>> read_orders(const std::filesystem::path& folder, int nodes) {
  std::vector<std::vector<Event>> orders(nodes);
  for (int node = 0; node < nodes; ++node) {
    orders[node] =
        on_node(node, [&] { return read_order(io::node_folder(folder, node) / "order.csv"); });
  }
  return orders;
}

}  // namespace djist
