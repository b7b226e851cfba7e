#include "cli/checking_options.hpp"

namespace djist::cli {

void declare_checking(const Options& options, RunRequest& request) {
  const Options group = options.group("Checking a result, and awkward data");
  Settings& settings = request.options.settings;
  group.add("--validate", "SHARE", request.validation_share,
            "Hold back this share of each node's rows, and report the error on them");
  group.flag("--intercept", settings.intercept, "Each y has a free constant: y = A x + c");
  group.flag("--robust", settings.robust, "Each y may have a few gross errors; set them aside");
}

}  // namespace djist::cli
