#include "engine/termination.hpp"

#include <algorithm>

#include "djist/common/random.hpp"

namespace djist {
namespace {

/// A random number for each link and count, and 0 for a link that has carried nothing.
std::uint32_t signature(int source, int target, std::uint64_t count) {
  if (count == 0) return 0;
  Random random(static_cast<std::uint64_t>(source) << 32U | static_cast<std::uint32_t>(target),
                Purpose::other);
  random.seek(count);
  return static_cast<std::uint32_t>(random.bits());
}

}  // namespace

Termination::Termination(int node, const NetworkPlan& plan)
    : node_(node), plan_(plan), tree_(plan.routing(node, {})), links_(tree_.neighbours.size()) {}

bool Termination::is_in_tree(int slot) const {
  return tree_.parent == slot || std::ranges::count(tree_.children, slot) > 0;
}

void Termination::hear(int slot, const Report& report) {
  // A link keeps its order, so this node has heard of all that made the sender begin again.
  if (report.epoch == epoch_) links_[slot].report = report.sum;
}

bool Termination::learn(Edge cut) {
  const auto place = std::lower_bound(cuts_.begin(), cuts_.end(), cut);
  if (place != cuts_.end() && *place == cut) return false;
  cuts_.insert(place, cut);
  tree_ = plan_.routing(node_, cuts_);
  begin_again();
  return true;
}

void Termination::begin_again() {
  ++epoch_;
  reported_.reset();
  for (Link& link : links_) link.report.reset();
}

std::optional<std::uint32_t> Termination::sum() const {
  std::uint32_t total = 0;
  for (const int slot : tree_.children) {
    const std::optional<std::uint32_t>& report = links_[slot].report;
    if (!report) return std::nullopt;
    total ^= *report;
  }
  for (std::size_t slot = 0; slot < links_.size(); ++slot) {
    const int other = tree_.neighbours[slot];
    total ^=
        signature(node_, other, links_[slot].sent) ^ signature(other, node_, links_[slot].received);
  }
  return total % (1U << (8U * sum_bytes));
}

auto Termination::take_report() -> std::optional<Report> {
  const std::optional<std::uint32_t> now = tree_.parent ? sum() : std::nullopt;
  if (!now || now == reported_) return std::nullopt;
  reported_ = now;
  return Report{epoch_, *now};
}

void Termination::transfer(Archive& archive) {
  std::uint64_t count = cuts_.size();
  archive(count, links_, epoch_, reported_);
  cuts_.resize(count);
  for (Edge& cut : cuts_) archive(cut.u, cut.v);
  if (archive.restoring()) tree_ = plan_.routing(node_, cuts_);
}

}  // namespace djist
