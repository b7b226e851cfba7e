#include "solvers/jsm/tree_relay.hpp"

#include <utility>

namespace djist::jsm {

TreeRelay::TreeRelay(const Place& place)
    : make_tree_(place.spanning_tree),
      tree_(place.degree > 0 ? make_tree_(std::nullopt) : SpanningTree()),
      in_step_(place.degree, 1),
      inbox_(place.degree),
      last_sent_(place.degree) {}

bool TreeRelay::receive(int slot, const Message& message) {
  last_heard_ = turn_;
  // Only news of a silent node has an index.
  if (message.indices.empty()) {
    if (in_step_[slot] != 0) inbox_[slot] = message.values;
    return false;
  }
  const bool changed = lose(message.values.at(0));
  in_step_[slot] = 1;
  return changed;
}

bool TreeRelay::drop(int slot) { return lose(tree_.neighbours[slot]); }

bool TreeRelay::lose(int node) {
  if (lost_) return false;
  lost_ = node;
  tree_ = make_tree_(lost_);
  has_news_ = true;
  last_heard_ = turn_;
  std::ranges::fill(in_step_, 0);
  for (Values& values : inbox_) values.clear();
  return true;
}

bool TreeRelay::open(Outbox& outbox) {
  ++turn_;
  if (!std::exchange(has_news_, false) || !lost_) return true;
  outbox.to_all.indices = {0};
  outbox.to_all.values = {*lost_};
  return false;
}

void TreeRelay::close(Outbox& outbox) {
  // Each link of the tree speaks once a sweep.
  const auto is_due = [this](std::size_t slot) {
    return last_sent_[slot] > 0 && turn_ + 1 - last_sent_[slot] == 2 * std::int64_t{tree_.height};
  };
  bool any_due = false;
  for (std::size_t slot = 0; slot < inbox_.size(); ++slot) any_due = any_due || is_due(slot);
  outbox.to_all.next_bits = 0;
  if (any_due) outbox.to_each.resize(inbox_.size());
  for (std::size_t slot = 0; slot < outbox.to_each.size(); ++slot) {
    if (!is_due(slot)) outbox.to_each[slot].next_bits = 0;
  }
}

bool TreeRelay::has_all_children() const {
  return std::ranges::none_of(tree_.children, [this](int slot) { return inbox_[slot].empty(); });
}

Values TreeRelay::take_from_child(std::size_t child) {
  return std::exchange(inbox_[tree_.children[child]], {});
}

Values TreeRelay::take_from_parent() {
  return tree_.parent ? std::exchange(inbox_[*tree_.parent], {}) : Values();
}

void TreeRelay::send_up(Values values, Outbox& outbox) {
  if (!tree_.parent) return;
  outbox.to_each.resize(inbox_.size());
  outbox.to_each[*tree_.parent].values = std::move(values);
  last_sent_[*tree_.parent] = turn_;
}

void TreeRelay::send_down(const Values& values, Outbox& outbox) {
  last_heard_ = turn_;
  for (const int slot : tree_.children) {
    outbox.to_each.resize(inbox_.size());
    outbox.to_each[slot].values = values;
    last_sent_[slot] = turn_;
  }
}

void TreeRelay::transfer(Archive& archive) {
  archive(lost_, has_news_, in_step_, inbox_, turn_, last_heard_, last_sent_);
  if (archive.restoring() && lost_) tree_ = make_tree_(lost_);
}

}  // namespace djist::jsm
