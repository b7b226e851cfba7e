#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/network_plan.hpp"

namespace djist {

/// One node's part in finding out, without rounds, that the network has come to rest.
///
/// A node at rest reports up a spanning tree a checksum of the letters that its subtree has sent
/// and received on each link, and reports again only if that changes. When the root's sum balances,
/// every letter that was sent had been read by a node that then came to rest, so none can wake
/// again. This is Mattern's channel counting, and it costs a node the same in any size of network.
///
/// If a link of the tree is lost, all nodes are told of the *cut*, and begin again on a new tree.
class Termination {
 public:
  struct Report {
    /// How many times the sender has begun again; a report from before is void.
    std::uint8_t epoch = 0;
    std::uint32_t sum = 0;

    void transfer(Archive& archive) { archive(epoch, sum); }
  };
  /// A sum that does not balance passes for one that does once in 2^24 times.
  static constexpr int sum_bytes = 3;

  /// `plan` must outlive it.
  Termination(int node, const NetworkPlan& plan);

  const SpanningTree& tree() const { return tree_; }
  bool is_in_tree(int slot) const;

  void count_sent(int slot) { ++links_[slot].sent; }
  void count_received(int slot) { ++links_[slot].received; }
  /// Both ends of a link that is lost leave it out.
  void leave_out(int slot) { links_[slot].sent = links_[slot].received = 0; }
  void hear(int slot, const Report& report);

  /// Returns true if the cut is news. An edge from a node to itself cuts all of its links.
  bool learn(Edge cut);
  /// Voids all reports. Every node must do so equally often.
  void begin_again();

  // For a node at rest.

  /// A report that is news to the parent, once every child has made one.
  std::optional<Report> take_report();
  /// Whether this is the root, and all is at rest.
  bool has_found_rest() const { return !tree_.parent && sum() == 0U; }

  void transfer(Archive& archive);

 private:
  struct Link {
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::optional<std::uint32_t> report;

    void transfer(Archive& archive) { archive(sent, received, report); }
  };

  std::optional<std::uint32_t> sum() const;

  int node_;
  const NetworkPlan& plan_;
  /// Ascending.
  std::vector<Edge> cuts_;
  SpanningTree tree_;
  std::vector<Link> links_;
  std::uint8_t epoch_ = 0;
  std::optional<std::uint32_t> reported_;
};

}  // namespace djist
