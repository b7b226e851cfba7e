#pragma once

#include <string>
#include <vector>

#include "djist/study/plan.hpp"

// The text of sweep.json. Functions that read it throw InputError if it is no sweep's.

namespace djist::study {

std::string describe_sweep(const Plan& plan, const std::vector<std::string>& command);
/// The same text, brought up to date.
std::string with_trials_done(const std::string& description, std::int64_t done);

Plan plan_in(const std::string& description);
std::string version_in(const std::string& description);
/// The first way in which the described plan differs from `plan`, other than by having
/// fewer trials; empty if there is none.
std::string difference_from(const std::string& description, const Plan& plan);

}  // namespace djist::study
