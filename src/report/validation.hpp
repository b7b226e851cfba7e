#pragma once

#include "report/page.hpp"
#include "report/run_data.hpp"

namespace djist::report {

/// The errors on the rows that --validate held back, if it did.
void add_validation(Page& page, const Run& run);

}  // namespace djist::report
