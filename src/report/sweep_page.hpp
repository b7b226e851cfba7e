#pragma once

#include "djist/report/report.hpp"
#include "report/sweep_data.hpp"

namespace djist::report {

Report sweep_page(const Sweep& sweep);

}  // namespace djist::report
