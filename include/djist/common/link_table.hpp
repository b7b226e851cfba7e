#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <span>
#include <tuple>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/graph.hpp"

namespace djist {

/// What a directed link is like from some time on, in seconds since the solve began.
struct LinkState {
  int source = 0;
  int target = 0;
  double from_seconds = 0;
  /// The chance that a packet arrives.
  double delivery = 1;
  double delay_seconds = 0;

  void transfer(Archive& archive) {
    archive(source, target, from_seconds, delivery, delay_seconds);
  }
};

/// The qualities of a network's links. Copies share their rows.
class LinkTable {
 public:
  /// Every link is perfect.
  LinkTable() = default;

  /// Throws InputError at a value that is out of range, or two rows for one link and time.
  explicit LinkTable(std::vector<LinkState> rows, double unlisted_delivery = 1)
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

  bool empty() const { return rows().empty(); }
  /// A link that is not listed delivers nothing.
  bool is_complete() const { return unlisted_delivery_ == 0; }

  /// By source, target and time.
  std::span<const LinkState> rows() const { return rows_ ? *rows_ : std::span<const LinkState>(); }

  /// Before its first row, a link is as if it were not listed.
  LinkState at(int source, int target, double seconds) const {
    const auto own = rows_of(source, target);
    const auto later = std::ranges::upper_bound(own, seconds, {}, &LinkState::from_seconds);
    return later == own.begin() ? LinkState{source, target, 0, unlisted_delivery_} : *(later - 1);
  }

  /// Whether any packet can be lost on the link, in either direction.
  bool can_lose(int u, int v) const {
    const auto loses = [](const LinkState& row) { return row.delivery < 1; };
    return loses(at(u, v, 0)) || loses(at(v, u, 0)) || std::ranges::any_of(rows_of(u, v), loses) ||
           std::ranges::any_of(rows_of(v, u), loses);
  }

  /// The listed pairs of nodes that can ever hear each other, ascending.
  std::vector<Edge> edges() const {
    const auto ever_delivers = [this](int source, int target) {
      return at(source, target, 0).delivery > 0 ||
             std::ranges::any_of(rows_of(source, target),
                                 [](auto& row) { return row.delivery > 0; });
    };
    std::set<Edge> pairs;
    for (const LinkState& row : rows())
      pairs.insert({std::min(row.source, row.target), std::max(row.source, row.target)});
    std::erase_if(pairs, [&](Edge pair) {
      return pair.u == pair.v || !ever_delivers(pair.u, pair.v) || !ever_delivers(pair.v, pair.u);
    });
    return {pairs.begin(), pairs.end()};
  }

  void transfer(Archive& archive) {
    std::vector<LinkState> all(rows().begin(), rows().end());
    archive(all, unlisted_delivery_);
    if (archive.restoring()) rows_ = std::make_shared<const std::vector<LinkState>>(std::move(all));
  }

 private:
  std::span<const LinkState> rows_of(int source, int target) const {
    const std::span<const LinkState> all = rows();
    const auto [first, last] =
        std::equal_range(all.begin(), all.end(), LinkState{source, target},
                         [](const LinkState& a, const LinkState& b) {
                           return std::pair(a.source, a.target) < std::pair(b.source, b.target);
                         });
    return {first, last};
  }

  std::shared_ptr<const std::vector<LinkState>> rows_;
  double unlisted_delivery_ = 1;
};

}  // namespace djist
