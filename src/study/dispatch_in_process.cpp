#include <chrono>
#include <deque>
#include <thread>

#include "djist/common/packing.hpp"
#include "djist/network/mailbox.hpp"
#include "study/dispatch.hpp"

// Trials differ a thousandfold in cost, so rank 0 hands them out as ranks become free. It runs
// trials too, and answers its mail between their rounds.

namespace djist::study {
namespace {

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

}  // namespace

void dispatch_in_process(const Communicator& ranks, const Plan& plan,
                         std::span<const TrialId> trials, const Execution& execution,
                         Intake& intake) {
  Mailbox mailbox(ranks);
  if (ranks.rank() == 0) {
    Foreman(mailbox, ranks.size(), trials, intake).run(plan);
  } else {
    work_until_dismissed(mailbox, plan, execution);
  }
  mailbox.flush();
}

}  // namespace djist::study
