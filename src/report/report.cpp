#include "djist/report/report.hpp"

#include "common/require.hpp"
#include "report/page.hpp"

namespace djist::report {

Report make_report(const std::filesystem::path& folder) {
  namespace fs = std::filesystem;
  require(fs::is_directory(folder), folder,
          fs::exists(folder) ? "it is a file; give the folder that holds the result"
                             : "there is no such folder");
  const bool run = fs::exists(folder / "summary.json");
  const bool sweep = fs::exists(folder / "sweep.json");
  require(!run || !sweep, folder,
          "holds both a run (summary.json) and a sweep (sweep.json); move one away");
  if (run) return run_page(folder);
  if (sweep) return sweep_page(folder);
  throw FileError(folder.string(),
                  "has neither summary.json nor sweep.json: it is not the --out folder of a run or "
                  "a sweep, or its run has not finished");
}

bool is_report(std::string_view html) {
  return html.starts_with(page_opening.substr(0, page_opening.find("<meta http-equiv")));
}

}  // namespace djist::report
