#include <chrono>
#include <deque>
#include <thread>

#include "djist/common/packing.hpp"
#include "djist/network/mailbox.hpp"
#include "djist/study/execution.hpp"

// The two ways of handing trials to ranks. Each is collective.

namespace djist::study {
namespace {

/// What a rank tells rank 0 about a trial.
struct TrialReport {
  enum class Kind : std::uint8_t {
    /// The rank has no trial to speak of, and nothing more to say.
    idle,
    finished,
    /// By a signal, or by `error`.
    stopped
  };

  Kind kind = Kind::idle;
  TrialId id = 0;
  TrialResult result{};
  std::string error{};

  void transfer(Archive& archive) { archive(kind, id, result, error); }
};

/// Reports what `run` makes of the trial.
TrialReport attempt(const Plan& plan, TrialId id,
                    const std::function<std::optional<TrialResult>(const Trial&)>& run) {
  const Trial trial = plan.trial(id);
  try {
    const std::optional<TrialResult> result = run(trial);
    if (!result) return {TrialReport::Kind::stopped};
    return {TrialReport::Kind::finished, id, *result};
  } catch (const InputError& error) {
    return {.kind = TrialReport::Kind::stopped,
            .error = error.what() + (" (in trial " + std::to_string(trial.number) +
                                     " of the cell " + trial.name() + ")")};
  }
}

/// Rank 0's side of either way: it records results, and notes any reason to stop.
class Intake {
 public:
  explicit Intake(const Execution& execution) : execution_(execution) {}

  void take(const TrialReport& report) {
    if (report.kind == TrialReport::Kind::stopped) stopping_ = true;
    if (error_.empty()) error_ = report.error;
    if (report.kind != TrialReport::Kind::finished || !can_record_) return;
    try {
      execution_.record(report.id, report.result);
    } catch (const InputError& error) {
      // A row after a half-written one would spoil the file.
      can_record_ = false;
      stopping_ = true;
      if (error_.empty()) error_ = error.what();
    }
  }

  bool stopping() const { return stopping_ || execution_.stop_requested(); }
  const std::string& error() const { return error_; }

 private:
  const Execution& execution_;
  bool stopping_ = false;
  bool can_record_ = true;
  std::string error_;
};

/// Sent in place of a trial, as the last letter to each rank.
constexpr TrialId dismissal = -1;
constexpr std::chrono::microseconds mail_interval(200);

/// Runs a trial, and calls `must_stop`, which may be slow, about once in each mail_interval.
TrialReport attempt_in_process(const Plan& plan, TrialId id,
                               const std::function<bool()>& must_stop) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point next;
  bool stop = false;
  const auto throttled = [&] {
    if (stop || Clock::now() < next) return stop;
    stop = must_stop();
    next = Clock::now() + mail_interval;
    return stop;
  };
  return attempt(plan, id, [&](const Trial& trial) { return run_trial(trial, throttled); });
}

/// Trials differ a thousandfold in cost, so rank 0 hands them out as ranks become free. It runs
/// trials too, and answers its mail between their rounds.
class Foreman {
 public:
  Foreman(Mailbox& mailbox, int ranks, std::span<const TrialId> trials, Intake& intake)
      : mailbox_(mailbox), intake_(intake), waiting_(trials), ranks_(ranks), present_(ranks - 1) {}

  void run(const Plan& plan) {
    for (int rank = 1; rank < ranks_ && waiting_.size() > 1; ++rank) assign(rank);
    // A second trial in hand keeps a rank busy while its report waits to be read.
    for (int rank = 1; rank < ranks_ && std::ssize(waiting_) > ranks_; ++rank) assign(rank);
    const auto must_stop = [this] {
      read_mail();
      return intake_.stopping();
    };
    while (!must_stop() && !waiting_.empty()) {
      intake_.take(attempt_in_process(plan, take_next(), must_stop));
    }
    while (!must_stop() && assigned_ > 0) std::this_thread::sleep_for(mail_interval);
    waiting_ = {};
    for (int rank = 1; rank < ranks_; ++rank) mailbox_.send(rank, pack(dismissal));
    for (read_mail(); present_ > 0; read_mail()) std::this_thread::sleep_for(mail_interval);
  }

 private:
  TrialId take_next() {
    const TrialId id = waiting_.front();
    waiting_ = waiting_.subspan(1);
    return id;
  }

  void assign(int rank) {
    mailbox_.send(rank, pack(take_next()));
    ++assigned_;
  }

  void read_mail() {
    // Bounded, or ranks that finish trials faster than they are recorded would starve this one's.
    for (int letters = 0; letters < 2 * (ranks_ - 1); ++letters) {
      const auto letter = mailbox_.collect();
      if (!letter) return;
      const auto report = unpack<TrialReport>(letter->bytes);
      intake_.take(report);
      --(report.kind == TrialReport::Kind::idle ? present_ : assigned_);
      if (!waiting_.empty() && !intake_.stopping()) assign(letter->sender);
    }
  }

  Mailbox& mailbox_;
  Intake& intake_;
  std::span<const TrialId> waiting_;
  int ranks_;
  /// Ranks that have yet to answer their dismissal.
  int present_;
  /// Trials that other ranks hold.
  int assigned_ = 0;
};

void work_until_dismissed(Mailbox& mailbox, const Plan& plan, const Execution& execution) {
  std::deque<TrialId> in_hand;
  bool dismissed = false;
  const auto is_dismissed = [&] {
    while (const auto letter = mailbox.collect()) {
      const auto id = unpack<TrialId>(letter->bytes);
      if (id == dismissal) {
        dismissed = true;
      } else {
        in_hand.push_back(id);
      }
    }
    return dismissed;
  };
  const auto must_stop = [&] { return is_dismissed() || execution.stop_requested(); };
  while (!is_dismissed()) {
    if (in_hand.empty()) {
      std::this_thread::sleep_for(mail_interval);
      continue;
    }
    const TrialId id = in_hand.front();
    in_hand.pop_front();
    mailbox.send(0, pack(execution.stop_requested() ? TrialReport{TrialReport::Kind::stopped}
                                                    : attempt_in_process(plan, id, must_stop)));
  }
  mailbox.send(0, pack(TrialReport()));
}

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

/// Trials go in waves: each wave splits the ranks into as many teams as fit, one for each trial.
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

}  // namespace

void run_trials(const Communicator& ranks, const Plan& plan, std::span<const TrialId> trials,
                const Execution& execution) {
  Intake intake(execution);
  if (execution.placement == Placement::real_ranks) {
    dispatch_on_real_ranks(ranks, plan, trials, execution, intake);
  } else if (!ranks.uses_mpi()) {
    for (std::size_t i = 0; i < trials.size() && !intake.stopping(); ++i) {
      intake.take(attempt_in_process(plan, trials[i], execution.stop_requested));
    }
  } else {
    Mailbox mailbox(ranks);
    if (ranks.rank() == 0) {
      Foreman(mailbox, ranks.size(), trials, intake).run(plan);
    } else {
      work_until_dismissed(mailbox, plan, execution);
    }
    mailbox.flush();
  }
  on_first_rank(ranks, [&] {
    if (!intake.error().empty()) throw InputError(intake.error());
  });
}

}  // namespace djist::study
