#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "djist/common/random.hpp"
#include "engine/network_plan.hpp"
#include "network/event_link.hpp"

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
  };
  /// A sum that does not balance passes for one that does once in 2^24 times.
  static constexpr int sum_bytes = 3;

  /// `plan` must outlive it.
  Termination(int node, const NetworkPlan& plan)
      : node_(node), plan_(plan), tree_(plan.routing(node, {})), links_(tree_.neighbours.size()) {}

  const SpanningTree& tree() const { return tree_; }

  bool is_in_tree(int slot) const {
    return tree_.parent == slot || std::ranges::count(tree_.children, slot) > 0;
  }

  void count_sent(int slot) { ++links_[slot].sent; }
  void count_received(int slot) { ++links_[slot].received; }
  /// Both ends of a link that is lost leave it out.
  void leave_out(int slot) { links_[slot].sent = links_[slot].received = 0; }

  void hear(int slot, const Report& report) {
    // A link keeps its order, so this node has heard of all that made the sender begin again.
    if (report.epoch == epoch_) links_[slot].report = report.sum;
  }

  /// Returns true if the cut is news. An edge from a node to itself cuts all of its links.
  bool learn(Edge cut) {
    const auto place = std::lower_bound(cuts_.begin(), cuts_.end(), cut);
    if (place != cuts_.end() && *place == cut) return false;
    cuts_.insert(place, cut);
    tree_ = plan_.routing(node_, cuts_);
    begin_again();
    return true;
  }

  /// Voids all reports. Every node must do so equally often.
  void begin_again() {
    ++epoch_;
    reported_.reset();
    for (Link& link : links_) link.report.reset();
  }

  // For a node at rest.

  /// A report that is news to the parent, once every child has made one.
  std::optional<Report> take_report() {
    const std::optional<std::uint32_t> now = tree_.parent ? sum() : std::nullopt;
    if (!now || now == reported_) return std::nullopt;
    reported_ = now;
    return Report{epoch_, *now};
  }

  /// Whether this is the root, and all is at rest.
  bool has_found_rest() const { return !tree_.parent && sum() == 0U; }

  void transfer(Archive& archive) {
    std::uint64_t count = cuts_.size();
    archive(count, links_, epoch_, reported_);
    cuts_.resize(count);
    for (Edge& cut : cuts_) archive(cut.u, cut.v);
    if (archive.restoring()) tree_ = plan_.routing(node_, cuts_);
  }

 private:
  /// A random number for each link and count, and 0 for a link that has carried nothing.
  static std::uint32_t signature(int source, int target, std::uint64_t count) {
    if (count == 0) return 0;
    Random random(static_cast<std::uint64_t>(source) << 32U | static_cast<std::uint32_t>(target),
                  Purpose::other);
    random.seek(count);
    return static_cast<std::uint32_t>(random.bits());
  }

  struct Link {
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::optional<std::uint32_t> report;

    void transfer(Archive& archive) { archive(sent, received, report); }
  };

  std::optional<std::uint32_t> sum() const {
    std::uint32_t total = 0;
    for (const int slot : tree_.children) {
      const std::optional<std::uint32_t>& report = links_[slot].report;
      if (!report) return std::nullopt;
      total ^= *report;
    }
    for (std::size_t slot = 0; slot < links_.size(); ++slot) {
      const int other = tree_.neighbours[slot];
      total ^= signature(node_, other, links_[slot].sent) ^
               signature(other, node_, links_[slot].received);
    }
    return total % (1U << (8U * sum_bytes));
  }

  int node_;
  const NetworkPlan& plan_;
  /// Ascending.
  std::vector<Edge> cuts_;
  SpanningTree tree_;
  std::vector<Link> links_;
  std::uint8_t epoch_ = 0;
  std::optional<std::uint32_t> reported_;
};

/// What nodes tell each other under Schedule::events, besides their algorithm's messages. All of
/// it counts as control. docs/events.md gives the format.
struct Notice {
  enum class Kind : std::uint8_t {
    report,
    /// Flooded: a link of the tree is lost, or the next stage begins.
    cut,
    stage,
    /// Asks a silent neighbour for a sign of life.
    ping,
    pong
  };

  /// Throws DecodeError.
  static Notice read(const Bytes& bytes) {
    BitReader reader(bytes);
    Notice notice{static_cast<Kind>(reader.read(8))};
    if (notice.kind > Kind::pong) throw DecodeError("a notice is of no known kind");
    notice.for_each_field([&reader]<class Field>(Field& field, int bits) {
      field = static_cast<Field>(reader.read(bits));
    });
    return notice;
  }

  Letter letter() const {
    Letter letter{Letter::Kind::control};
    BitWriter writer(letter.packet.bytes);
    writer.write(static_cast<std::uint32_t>(kind), 8);
    Notice(*this).for_each_field(
        [&writer](auto field, int bits) { writer.write(static_cast<std::uint32_t>(field), bits); });
    letter.packet.control_bits = writer.bits();
    return letter;
  }

  template <class Visit>
  void for_each_field(const Visit& visit) {
    if (kind == Kind::report) {
      visit(report.epoch, 8);
      visit(report.sum, 8 * Termination::sum_bytes);
    } else if (kind == Kind::cut) {
      visit(cut.u, 32);
      visit(cut.v, 32);
    } else if (kind == Kind::stage) {
      visit(stage, 8);
    }
  }

  Kind kind = Kind::ping;
  Termination::Report report{};
  Edge cut{};
  /// Modulo 256.
  std::uint8_t stage = 0;
};

}  // namespace djist
