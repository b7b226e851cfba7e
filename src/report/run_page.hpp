#pragma once

#include "djist/report/report.hpp"
#include "report/run_data.hpp"

namespace djist::report {

Report run_page(const Run& run);

}  // namespace djist::report
