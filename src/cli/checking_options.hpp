#pragma once

#include "cli/options.hpp"
#include "djist/results/summary.hpp"

namespace djist::cli {

/// --validate, --intercept and --robust.
void declare_checking(const Options& options, RunRequest& request);

}  // namespace djist::cli
