#pragma once

#include "djist/solvers/solver.hpp"
#include "solvers/dj_ep/common/passage.hpp"

namespace djist::ep {

/// A node's part in sweeps over a spanning tree: one message from each child, one to the parent,
/// and the root's answer back down.
///
/// When a node falls silent, its neighbours flood its number. All then start again, on the tree of
/// the graph without it.
class TreeRelay {
 public:
  /// A message of `most_values` or more takes several turns.
  TreeRelay(const Place& place, Index most_values);

  bool is_root() const { return !tree_.parent; }

  /// Each returns true if the tree has changed, so that all work on the old one is void.
  bool receive(int slot, const Message& message);
  bool drop(int slot);
  /// Forgets all messages.
  void clear();

  /// Begins a turn. Returns false if it is spent on news of a silent node.
  bool open(Outbox& outbox);
  /// Ends a turn: it sends, and tells the network when this node will next speak. Returns true if
  /// more is left to send.
  bool close(Outbox& outbox);
  /// An answer is overdue: somebody's budget or step limit has ended the sweeps. `longest` bounds
  /// the values in a message, if that may take several turns.
  bool has_given_up(Index longest) const {
    return turn_ - last_heard_ > std::int64_t{4 + longest / most_values_} * (tree_.height + 1);
  }

  std::size_t children() const { return tree_.children.size(); }
  bool has_all_children() const;
  std::vector<Values> take_from_children();
  /// Empty if none has come.
  Values take_from_parent();
  void send_up(const Values& values);
  void send_down(const Values& values);

  void transfer(Archive& archive);

 private:
  bool lose(int node);
  bool is_whole(int slot) const;
  void send(int slot, const Values& values);

  Index most_values_;
  std::function<SpanningTree(std::optional<int>)> make_tree_;
  SpanningTree tree_;
  std::optional<int> lost_;
  bool has_news_ = false;
  /// For each slot: whether that neighbour is on the same tree, and its last message.
  std::vector<std::uint8_t> in_step_;
  std::vector<Values> inbox_;
  std::vector<Values> unsent_;
  std::int64_t turn_ = 0;
  std::int64_t last_heard_ = 0;
  std::vector<std::int64_t> last_sent_;
};

}  // namespace djist::ep
