#include "djist/common/version.hpp"
#include "djist/report/report.hpp"
#include "flags/fill_flags.hpp"
#include "flags/generate_flags.hpp"
#include "flags/run_flags.hpp"
#include "flags/sense_flags.hpp"
#include "python/bindings.hpp"
#include "python/call.hpp"
#include "python/keywords.hpp"

namespace djist::python {
namespace {

/// (name, placeholder, help, group) for each of a command's options. A flag has no placeholder.
template <class Flags>
py::list options_of() {
  const auto catalogue = std::make_shared<Catalogue>();
  Flags().declare(flags::Options(catalogue));
  py::list entries;
  for (const auto& entry : catalogue->entries) {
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
  module.attr("run_options") = options_of<flags::RunFlags>();
  module.attr("generate_options") = options_of<flags::GenerateFlags>();
  module.attr("sense_options") = options_of<flags::SenseFlags>();
  module.attr("fill_options") = options_of<flags::FillFlags>();
  module.def("report", report_page);
  bind_graphs(module);
  bind_problems(module);
  bind_runs(module);
}
