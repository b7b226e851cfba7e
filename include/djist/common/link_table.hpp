#pragma once

#include <memory>
#include <span>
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
  explicit LinkTable(std::vector<LinkState> rows, double unlisted_delivery = 1);

  bool empty() const { return rows().empty(); }
  /// A link that is not listed delivers nothing.
  bool is_complete() const { return unlisted_delivery_ == 0; }
  /// By source, target and time.
  std::span<const LinkState> rows() const;
  /// Before its first row, a link is as if it were not listed.
  LinkState at(int source, int target, double seconds) const;
  /// Whether any packet can be lost on the link, in either direction.
  bool can_lose(int u, int v) const;
  /// The listed pairs of nodes that can ever hear each other, ascending.
  std::vector<Edge> edges() const;

  void transfer(Archive& archive);

 private:
  std::span<const LinkState> rows_of(int source, int target) const;

  std::shared_ptr<const std::vector<LinkState>> rows_;
  double unlisted_delivery_ = 1;
};

}  // namespace djist
