#include "djist/engine/options.hpp"

#include <array>

#include "common/require.hpp"
#include "djist/engine/schedule.hpp"
#include "djist/solvers/registry.hpp"

namespace djist {
namespace {

void validate_schedule(const RunOptions& options, int nodes) {
  const Timing& timing = options.timing;
  const auto is_time = [](double seconds) { return seconds >= 0 && seconds <= 1e9; };
  const int slow = timing.slow_node.value_or(0);
  require(slow >= 0 && slow < nodes, "--slow-node " + std::to_string(slow) +
                                         " does not exist: the nodes are 0 to " +
                                         std::to_string(nodes - 1));
  require(timing.slow_factor >= 1 && timing.slow_factor <= 1e9, "--slow-factor must be at least 1");
  require(timing.turn_seconds >= 1e-9 && is_time(timing.turn_seconds),
          "--turn-seconds must be positive");
  require(timing.give_up_seconds > 0 && is_time(timing.give_up_seconds),
          "--give-up must be positive");
  require(is_time(timing.patience_seconds.value_or(0)) && is_time(timing.window_seconds),
          "--patience and --window-seconds must not be negative");
  for (const LinkState& link : options.links.rows()) {
    if (std::min(link.source, link.target) >= 0 && std::max(link.source, link.target) < nodes)
      continue;
    throw InputError("--links names a node that does not exist: the nodes are 0 to " +
                     std::to_string(nodes - 1));
  }

  const Settings& settings = options.settings;
  if (options.schedule == Schedule::rounds) {
    const std::string why = " needs --schedule events";
    require(options.links.empty(), "--links" + why + ": rounds cannot lose a header");
    require(!timing.patience_seconds, "--patience" + why);
    require(timing.window_seconds == 0, "--window-seconds" + why);
    require(timing.give_up_seconds == Timing().give_up_seconds, "--give-up" + why);
    return;
  }
  const std::string why = " is defined by its rounds, and cannot go with --schedule events";
  require(!settings.paper_preset, "--preset paper" + why);
  require(!find_algorithm(settings.algorithm).needs_rounds, settings.algorithm + why);
  require(settings.parameter("soft-hard").value_or(0) == 0, "--soft-hard" + why);
}

constexpr std::array schedule_names{"rounds", "events"};

}  // namespace

void validate(const RunControl& control, const RunOptions& options, bool on_real_ranks) {
  if (!control.record_order && !control.replay) return;
  const std::string name = control.replay ? "--replay" : "--record-order";
  require(options.schedule == Schedule::events, name + " needs --schedule events");
  require(!control.checkpoints || !control.checkpoints->resume, name + " cannot go with --resume");
  require(!control.replay || !on_real_ranks, "--replay runs all nodes in one process, without MPI");
}

void validate(const RunOptions& options, int nodes) {
  validate(options.settings);
  const Settings& settings = options.settings;
  for (const auto& [given, option] : std::initializer_list<std::pair<bool, std::string>>{
           {settings.refit, "--refit"},
           {settings.vote, "--vote"},
           {settings.consensus, "--consensus"},
           {settings.intercept, "--intercept"},
           {settings.robust, "--robust"},
           {settings.stream, "--stream"},
           {options.max_payload_bits.has_value(), "--max-bits"},
           {options.coding.has_value(), "--codec"},
           {options.faults.any(), "--loss or --silent-node"},
           {options.recording == Recording::full, "--trace"},
           {options.schedule != Schedule::rounds || options.timing.slow_node,
            "--schedule or --slow-node"}}) {
    if (!given || !find_algorithm(settings.algorithm).is_central) continue;
    throw InputError(option + " is not an option of " + settings.algorithm +
                     ", which runs at a fusion centre");
  }
  options.faults.validate(nodes);
  validate_schedule(options, nodes);
  require(!options.faults.silent_node || nodes != 1, "--silent-node would leave no node running");
  if (!options.max_payload_bits) return;
  require(*options.max_payload_bits >= 0, "--max-bits must not be negative");
  require(!options.settings.consensus,
          "--consensus cannot promise agreement under --max-bits; leave one out");
  require(
      !options.settings.vote,
      "--vote needs the neighbours' whole supports, which --max-bits may cut short; leave one out");
}

Schedule parse_schedule(const std::string& name) {
  return parse_choice<Schedule>(schedule_names, name, "--schedule");
}

std::string name_of(Schedule schedule) {
  return schedule_names.at(static_cast<std::size_t>(schedule));
}

void Timeline::count_message(double seconds) {
  constexpr std::size_t most_points = 128;
  const std::int64_t before = points_.empty() ? 0 : points_.back().messages;
  if (before % stride_ != 0) points_.pop_back();
  if (points_.size() == most_points) {
    stride_ *= 2;
    std::erase_if(points_, [this](const Point& point) { return point.messages % stride_ != 0; });
  }
  points_.push_back({seconds, before + 1});
}

}  // namespace djist
