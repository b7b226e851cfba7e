#include "djist/common/version.hpp"
#include "djist/report/report.hpp"
#include "flags/options.hpp"
#include "flags/run_flags.hpp"
#include "flags/sense_flags.hpp"
#include "flags/sweep_flags.hpp"
#include "python/call.hpp"

namespace djist::python {
namespace {

/// (name, placeholder, help, group) for each of a command's options. A flag has no placeholder.
template <class Flags>
py::list options_of() {
  py::list entries;
  for (const auto& entry : flags::entries_of([](const auto& all) { Flags().declare(all); })) {
    entries.append(py::make_tuple(entry.name, entry.placeholder, entry.help, entry.group));
  }
  return entries;
}

py::str report_page(const std::string& folder) {
  std::string page;
  Call(py::list(), "off").run([&] { page = report::make_report(folder).html; });
  return text_of(page);
}

}  // namespace
}  // namespace djist::python

PYBIND11_MODULE(_engine, module) {
  using namespace djist;
  using namespace djist::python;
  capture_log();
  module.attr("version") = std::string(version());
  // Asked anew for each call, since an algorithm that is added brings its own.
  module.def("run_options", options_of<flags::RunFlags>);
  module.def("sweep_options", options_of<flags::SweepFlags>);
  module.def("generate_options", options_of<flags::GenerateFlags>);
  module.def("sense_options", options_of<flags::SenseFlags>);
  module.def("fill_options", options_of<flags::FillFlags>);
  module.def("report", report_page);
  bind_algorithms(module);
  bind_problems(module);
  bind_runs(module);
}
