#include "engine/batch.hpp"

#include <algorithm>
#include <limits>

#include "djist/common/error.hpp"

namespace djist {
namespace {

/// Between two exchanges, a window that has not settled gets this many turns of its own.
const int advances_per_turn = getenv("ADV") ? atoi(getenv("ADV")) : 3;

/// Both are ascending.
Indices flipped(const Indices& set, const Indices& flips) {
  Indices result;
  std::ranges::set_symmetric_difference(set, flips, std::back_inserter(result));
  return result;
}

}  // namespace

Batch::Batch(LocalSolver& solver, Index capacity)
    : solver_(solver), single_(solver.node().protocol()), capacity_(capacity) {
  if (single_.meaning != Protocol::Meaning::switches || single_.word_count > 0 ||
      single_.most_values > 0) {
    throw InputError("--batch needs an algorithm that sends nothing but switches");
  }
  if (std::int64_t{single_.n} * capacity > std::numeric_limits<Index>::max()) {
    throw InputError("--batch times n must be under 2^31");
  }
}

Protocol Batch::protocol() const { return {.n = single_.n * capacity_}; }

void Batch::set_windows(std::vector<AnyVector> windows) { windows_ = std::move(windows); }

void Batch::begin(std::vector<AnyVector> windows, bool cold) {
  set_windows(std::move(windows));
  lanes_.assign(windows_.size(), {});
  started_ = false;
  cold_ = cold;
}

void Batch::pose(std::size_t window) {
  if (!solver_.pose(windows_[window])) {
    throw InputError("--batch needs warm starts, which this algorithm and its options do not have");
  }
}

void Batch::load(std::size_t window) {
  if (!started_) return;
  pose(window);
  Archive archive(lanes_[window].state);
  solver_.node().transfer(archive);
}

Indices Batch::work_on(Lane& lane, int most_advances) {
  Node& node = solver_.node();
  for (const News& news : lane.news) {
    news.switches.empty() ? node.drop_neighbour(news.slot) : node.receive(news.slot, {news.switches, {}});
  }
  lane.news.clear();
  Indices switches;
  lane.status = Status::working;
  for (int turn = 0; turn < most_advances && lane.status == Status::working; ++turn) {
    Outbox outbox;
    lane.status = node.advance(outbox);
    std::ranges::sort(outbox.to_all.indices);
    switches = flipped(switches, outbox.to_all.indices);
  }
  lane.steps = node.steps();
  Archive archive;
  node.transfer(archive);
  lane.state = archive.bytes();
  return switches;
}

Status Batch::advance(Outbox& outbox) {
  Status status = Status::settled;
  Indices before;
  for (std::size_t window = 0; window < lanes_.size(); ++window) {
    Lane& lane = lanes_[window];
    Indices switches;
    if (!started_) {
      if (window > 0 || !cold_) pose(window);
      switches = work_on(lane, advances_per_turn);
    } else if (lane.status == Status::working || !lane.news.empty()) {
      load(window);
      switches = work_on(lane, advances_per_turn);
    }
    // In the first turn, a window's switches are differences already.
    for (const Index i : started_ ? flipped(before, switches) : switches) {
      outbox.to_all.indices.push_back(static_cast<Index>(window) * single_.n + i);
    }
    before = std::move(switches);
    if (status != Status::working && lane.status != Status::settled) status = lane.status;
  }
  started_ = true;
  return status;
}

void Batch::receive(int slot, const Message& message) {
  std::vector<Indices> differences(lanes_.size());
  for (const Index number : message.indices) {
    differences.at(number / single_.n).push_back(number % single_.n);
  }
  Indices switches;
  for (std::size_t window = 0; window < lanes_.size(); ++window) {
    std::ranges::sort(differences[window]);
    switches = flipped(switches, differences[window]);
    if (!switches.empty()) lanes_[window].news.push_back({slot, switches});
  }
}

void Batch::drop_neighbour(int slot) {
  // Before the first turn, the later windows will inherit it from the first.
  for (std::size_t window = 0; window < (started_ ? lanes_.size() : 1); ++window) {
    lanes_[window].news.push_back({slot, {}});
  }
}

std::int64_t Batch::steps() const {
  std::int64_t sum = 0;
  for (const Lane& lane : lanes_) sum += lane.steps;
  return sum;
}

}  // namespace djist
