#include "djist/common/packing.hpp"
#include "study/dispatch.hpp"

// Trials go in waves: each wave splits the ranks into as many teams as fit, one for each trial.

namespace djist::study {
namespace {

std::vector<TrialId> take_wave(const Plan& plan, std::span<const TrialId>& waiting, int ranks) {
  std::vector<TrialId> wave;
  for (; !waiting.empty(); waiting = waiting.subspan(1)) {
    ranks -= ranks_needed(plan.cells[waiting.front() / plan.trials]);
    if (ranks < 0) break;
    wave.push_back(waiting.front());
  }
  return wave;
}

/// The position in `wave` of this rank's trial; the wave's size if the rank is left over.
int team_of(const Plan& plan, const std::vector<TrialId>& wave, int rank) {
  int team = 0;
  for (; team < std::ssize(wave); ++team) {
    rank -= ranks_needed(plan.cells[wave[team] / plan.trials]);
    if (rank < 0) break;
  }
  return team;
}

}  // namespace

void dispatch_on_real_ranks(const Communicator& ranks, const Plan& plan,
                            std::span<const TrialId> trials, const Execution& execution,
                            Intake& intake) {
  while (true) {
    std::vector<TrialId> wave;
    if (ranks.rank() == 0 && !intake.stopping()) wave = take_wave(plan, trials, ranks.size());
    wave = unpack<std::vector<TrialId>>(ranks.broadcast(pack(wave)));
    if (wave.empty()) return;

    const int position = team_of(plan, wave, ranks.rank());
    const Communicator team = ranks.split(position);
    TrialReport report;
    if (position < std::ssize(wave)) {
      report = attempt(plan, wave[position], [&](const Trial& trial) {
        try {
          return run_trial_on(team, trial, execution.stop_requested);
        } catch (const SharedFailure& failure) {
          // Only this team knows of it, so it must not pass for a failure that all ranks have.
          throw std::runtime_error(failure.what());
        }
      });
      if (team.rank() != 0) report = {};
    }
    if (report.kind == TrialReport::Kind::idle && execution.stop_requested()) {
      report.kind = TrialReport::Kind::stopped;
    }
    for (const std::string& bytes : ranks.gather(pack(report))) {
      intake.take(unpack<TrialReport>(bytes));
    }
  }
}

}  // namespace djist::study
