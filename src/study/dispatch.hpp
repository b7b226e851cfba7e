#pragma once

#include "djist/study/execution.hpp"

// The two ways of handing trials to ranks. Each is collective.

namespace djist::study {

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
                    const std::function<std::optional<TrialResult>(const Trial&)>& run);

/// Rank 0's side of either way: it records results, and notes any reason to stop.
class Intake {
 public:
  explicit Intake(const Execution& execution) : execution_(execution) {}

  void take(const TrialReport& report);
  bool stopping() const { return stopping_ || execution_.stop_requested(); }
  const std::string& error() const { return error_; }

 private:
  const Execution& execution_;
  bool stopping_ = false;
  bool can_record_ = true;
  std::string error_;
};

void dispatch_in_process(const Communicator& ranks, const Plan& plan,
                         std::span<const TrialId> trials, const Execution& execution,
                         Intake& intake);
void dispatch_on_real_ranks(const Communicator& ranks, const Plan& plan,
                            std::span<const TrialId> trials, const Execution& execution,
                            Intake& intake);

}  // namespace djist::study
