#pragma once

#include <utility>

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
  TreeRelay(const Place& place, Index most_values)
      : most_values_(most_values),
        make_tree_(place.spanning_tree),
        tree_(place.degree > 0 ? make_tree_(std::nullopt) : SpanningTree()),
        in_step_(place.degree, 1),
        inbox_(place.degree),
        unsent_(place.degree),
        last_sent_(place.degree) {}

  bool is_root() const { return !tree_.parent; }

  /// Each returns true if the tree has changed, so that all work on the old one is void.
  bool receive(int slot, const Message& message) {
    last_heard_ = turn_;
    // Only news of a silent node has an index.
    if (message.indices.empty()) {
      if (in_step_[slot] != 0)
        inbox_[slot].insert(inbox_[slot].end(), message.values.begin(), message.values.end());
      return false;
    }
    const bool changed = lose(message.values.at(0));
    in_step_[slot] = 1;
    return changed;
  }

  bool drop(int slot) { return lose(tree_.neighbours[slot]); }

  /// Forgets all messages.
  void clear() {
    last_heard_ = turn_;
    std::ranges::fill(inbox_, Values());
    std::ranges::fill(unsent_, Values());
  }

  /// Begins a turn. Returns false if it is spent on news of a silent node.
  bool open(Outbox& outbox) {
    ++turn_;
    if (!std::exchange(has_news_, false) || !lost_) return true;
    outbox.to_all.indices = {0};
    outbox.to_all.values = {*lost_};
    return false;
  }

  /// Ends a turn: it sends, and tells the network when this node will next speak. Returns true if
  /// more is left to send.
  bool close(Outbox& outbox) {
    bool has_more = false;
    outbox.to_all.next_bits = 0;
    for (std::size_t slot = 0; slot < unsent_.size(); ++slot) {
      Values& unsent = unsent_[slot];
      // Each link of the tree speaks once a sweep.
      const bool is_due =
          last_sent_[slot] > 0 && turn_ + 1 - last_sent_[slot] == 2 * std::int64_t{tree_.height};
      if (unsent.empty() && !is_due) continue;
      outbox.to_each.resize(unsent_.size(), outbox.to_all);
      const auto end = unsent.begin() + std::min<std::ptrdiff_t>(std::ssize(unsent), most_values_);
      outbox.to_each[slot].values.assign(unsent.begin(), end);
      unsent.erase(unsent.begin(), end);
      if (is_due || !unsent.empty()) outbox.to_each[slot].next_bits = Message().next_bits;
      has_more = has_more || !unsent.empty();
    }
    return has_more;
  }

  /// An answer is overdue: somebody's budget or step limit has ended the sweeps. `longest` bounds
  /// the values in a message, if that may take several turns.
  bool has_given_up(Index longest) const {
    return turn_ - last_heard_ > std::int64_t{4 + longest / most_values_} * (tree_.height + 1);
  }

  std::size_t children() const { return tree_.children.size(); }

  bool has_all_children() const {
    return std::ranges::all_of(tree_.children, [this](int slot) { return is_whole(slot); });
  }

  std::vector<Values> take_from_children() {
    std::vector<Values> heard;
    for (const int slot : tree_.children) heard.push_back(std::exchange(inbox_[slot], {}));
    return heard;
  }

  /// Empty if none has come.
  Values take_from_parent() {
    return tree_.parent && is_whole(*tree_.parent) ? std::exchange(inbox_[*tree_.parent], {})
                                                   : Values();
  }

  void send_up(const Values& values) {
    if (tree_.parent) send(*tree_.parent, values);
  }

  void send_down(const Values& values) {
    last_heard_ = turn_;
    for (const int slot : tree_.children) send(slot, values);
  }

  void transfer(Archive& archive) {
    archive(lost_, has_news_, in_step_, inbox_, turn_, last_heard_, last_sent_);
    if (archive.format() > 2) archive(unsent_);
    if (archive.restoring() && lost_) tree_ = make_tree_(lost_);
  }

 private:
  bool lose(int node) {
    if (lost_) return false;
    lost_ = node;
    tree_ = make_tree_(lost_);
    has_news_ = true;
    std::ranges::fill(in_step_, 0);
    clear();
    return true;
  }

  /// A message ends with a part that is not full.
  bool is_whole(int slot) const { return std::ssize(inbox_[slot]) % most_values_ != 0; }

  void send(int slot, const Values& values) {
    unsent_[slot] = values;
    if (std::ssize(values) % most_values_ == 0) unsent_[slot].push_back(0);
    last_sent_[slot] = turn_;
  }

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
