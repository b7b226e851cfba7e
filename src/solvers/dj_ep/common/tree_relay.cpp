#include "solvers/dj_ep/common/tree_relay.hpp"

#include <utility>

namespace djist::ep {

TreeRelay::TreeRelay(const Place& place, Index most_values)
    : most_values_(most_values),
      make_tree_(place.spanning_tree),
      tree_(place.degree > 0 ? make_tree_(std::nullopt) : SpanningTree()),
      in_step_(place.degree, 1),
      inbox_(place.degree),
      unsent_(place.degree),
      last_sent_(place.degree) {}

bool TreeRelay::receive(int slot, const Message& message) {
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

bool TreeRelay::drop(int slot) { return lose(tree_.neighbours[slot]); }

bool TreeRelay::lose(int node) {
  if (lost_) return false;
  lost_ = node;
  tree_ = make_tree_(lost_);
  has_news_ = true;
  std::ranges::fill(in_step_, 0);
  clear();
  return true;
}

void TreeRelay::clear() {
  last_heard_ = turn_;
  std::ranges::fill(inbox_, Values());
  std::ranges::fill(unsent_, Values());
}

bool TreeRelay::open(Outbox& outbox) {
  ++turn_;
  if (!std::exchange(has_news_, false) || !lost_) return true;
  outbox.to_all.indices = {0};
  outbox.to_all.values = {*lost_};
  return false;
}

bool TreeRelay::close(Outbox& outbox) {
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

/// A message ends with a part that is not full.
bool TreeRelay::is_whole(int slot) const { return std::ssize(inbox_[slot]) % most_values_ != 0; }

void TreeRelay::send(int slot, const Values& values) {
  unsent_[slot] = values;
  if (std::ssize(values) % most_values_ == 0) unsent_[slot].push_back(0);
  last_sent_[slot] = turn_;
}

bool TreeRelay::has_all_children() const {
  return std::ranges::all_of(tree_.children, [this](int slot) { return is_whole(slot); });
}

std::vector<Values> TreeRelay::take_from_children() {
  std::vector<Values> heard;
  for (const int slot : tree_.children) heard.push_back(std::exchange(inbox_[slot], {}));
  return heard;
}

Values TreeRelay::take_from_parent() {
  return tree_.parent && is_whole(*tree_.parent) ? std::exchange(inbox_[*tree_.parent], {})
                                                 : Values();
}

void TreeRelay::send_up(const Values& values) {
  if (tree_.parent) send(*tree_.parent, values);
}

void TreeRelay::send_down(const Values& values) {
  last_heard_ = turn_;
  for (const int slot : tree_.children) send(slot, values);
}

void TreeRelay::transfer(Archive& archive) {
  archive(lost_, has_news_, in_step_, inbox_, turn_, last_heard_, last_sent_);
  if (archive.format() > 2) archive(unsent_);
  if (archive.restoring() && lost_) tree_ = make_tree_(lost_);
}

}  // namespace djist::ep
