#include "djist/common/link_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

namespace djist {

LinkTable::LinkTable(std::vector<LinkState> rows, double unlisted_delivery)
    : unlisted_delivery_(unlisted_delivery) {
  const auto key = [](const LinkState& row) {
    return std::tuple(row.source, row.target, row.from_seconds);
  };
  const auto refuse = [](const LinkState& row, const std::string& cause) {
    throw InputError("the link from node " + std::to_string(row.source) + " to node " +
                     std::to_string(row.target) + cause);
  };
  for (const LinkState& row : rows) {
    if (!(row.delivery >= 0 && row.delivery <= 1)) refuse(row, " has a delivery outside 0 to 1");
    if (!(row.delay_seconds >= 0 && std::isfinite(row.delay_seconds + row.from_seconds))) {
      refuse(row, " needs a finite time, and a delay of 0 or more");
    }
  }
  std::ranges::sort(rows, {}, key);
  if (const auto twin = std::ranges::adjacent_find(rows, {}, key); twin != rows.end()) {
    refuse(*twin, " is listed twice for one time");
  }
  rows_ = std::make_shared<const std::vector<LinkState>>(std::move(rows));
}

std::span<const LinkState> LinkTable::rows() const {
  return rows_ ? *rows_ : std::span<const LinkState>();
}

std::span<const LinkState> LinkTable::rows_of(int source, int target) const {
  const std::span<const LinkState> all = rows();
  const auto [first, last] =
      std::equal_range(all.begin(), all.end(), LinkState{source, target},
                       [](const LinkState& a, const LinkState& b) {
                         return std::pair(a.source, a.target) < std::pair(b.source, b.target);
                       });
  return {first, last};
}

LinkState LinkTable::at(int source, int target, double seconds) const {
  const auto own = rows_of(source, target);
  const auto later = std::ranges::upper_bound(own, seconds, {}, &LinkState::from_seconds);
  return later == own.begin() ? LinkState{source, target, 0, unlisted_delivery_} : *(later - 1);
}

bool LinkTable::can_lose(int u, int v) const {
  const auto loses = [](const LinkState& row) { return row.delivery < 1; };
  return loses(at(u, v, 0)) || loses(at(v, u, 0)) || std::ranges::any_of(rows_of(u, v), loses) ||
         std::ranges::any_of(rows_of(v, u), loses);
}

std::vector<Edge> LinkTable::edges() const {
  const auto ever_delivers = [this](int source, int target) {
    return at(source, target, 0).delivery > 0 ||
           std::ranges::any_of(rows_of(source, target), [](auto& row) { return row.delivery > 0; });
  };
  std::set<Edge> pairs;
  for (const LinkState& row : rows())
    pairs.insert({std::min(row.source, row.target), std::max(row.source, row.target)});
  std::erase_if(pairs, [&](Edge pair) {
    return pair.u == pair.v || !ever_delivers(pair.u, pair.v) || !ever_delivers(pair.v, pair.u);
  });
  return {pairs.begin(), pairs.end()};
}

void LinkTable::transfer(Archive& archive) {
  std::vector<LinkState> all(rows().begin(), rows().end());
  archive(all, unlisted_delivery_);
  if (archive.restoring()) rows_ = std::make_shared<const std::vector<LinkState>>(std::move(all));
}

}  // namespace djist
