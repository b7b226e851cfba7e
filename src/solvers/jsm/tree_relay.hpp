#pragma once

#include "djist/solvers/solver.hpp"
#include "solvers/jsm/passage.hpp"

namespace djist::jsm {

/// A node's part in sweeps over a spanning tree: one message from each child, one to the parent,
/// and the root's answer back down.
///
/// When a node falls silent, its neighbours flood its number. All then start again, on the tree of
/// the graph without it.
class TreeRelay {
 public:
  explicit TreeRelay(const Place& place);

  bool is_root() const { return !tree_.parent; }
  int height() const { return tree_.height; }

  /// Each returns true if the tree has changed, so that all work on the old one is void.
  bool receive(int slot, const Message& message);
  bool drop(int slot);

  /// Begins a turn. Returns false if it is spent on news of a silent node.
  bool open(Outbox& outbox);
  /// Ends a turn, by telling the network when this node will next speak.
  void close(Outbox& outbox);
  /// An answer is overdue: somebody's budget or step limit has ended the sweeps.
  bool has_given_up() const { return turn_ - last_heard_ > std::int64_t{4} * (tree_.height + 1); }

  std::size_t children() const { return tree_.children.size(); }
  bool has_all_children() const;
  /// Takes a child's message, or the parent's. The latter is empty if none has come.
  Values take_from_child(std::size_t child);
  Values take_from_parent();
  void send_up(Values values, Outbox& outbox);
  void send_down(const Values& values, Outbox& outbox);

  void transfer(Archive& archive);

 private:
  bool lose(int node);

  std::function<SpanningTree(std::optional<int>)> make_tree_;
  SpanningTree tree_;
  std::optional<int> lost_;
  bool has_news_ = false;
  /// For each slot: whether that neighbour is on the same tree, and its last message.
  std::vector<std::uint8_t> in_step_;
  std::vector<Values> inbox_;
  std::int64_t turn_ = 0;
  std::int64_t last_heard_ = 0;
  std::vector<std::int64_t> last_sent_;
};

}  // namespace djist::jsm
