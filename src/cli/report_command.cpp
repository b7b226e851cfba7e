#include <cstdio>
#include <filesystem>

#include "cli/command.hpp"
#include "common/require.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/file.hpp"
#include "djist/report/report.hpp"

namespace djist::cli {
namespace {

void check_target(const std::filesystem::path& file, const std::string& bytes, bool is_own_page,
                  bool force) {
  if (!std::filesystem::exists(file)) return;
  require(std::filesystem::is_regular_file(file), file, "it is there, and is not a plain file");
  if (force) return;
  const std::string there = io::read_file(file);
  require(there == bytes || (is_own_page && report::is_report(there)), file,
          "it is there already; choose another name, or replace it with --force");
}

}  // namespace

int report_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  std::string folder;
  std::string named_page;
  std::string svg_folder;
  bool force = false;
  options.add("OUT", "", folder, "The folder that run or sweep wrote");
  options.add("--out", "FILE", named_page, "The page to write (OUT/report.html)");
  options.add("--svg", "DIR", svg_folder, "Also write each plot there as an SVG file");
  options.flag("--force", force, "Replace files that are there");
  invocation.parse({"OUT"});

  report::Report report = report::make_report(folder);
  using Path = std::filesystem::path;
  const Path page = named_page.empty() ? Path(folder) / "report.html" : Path(named_page);
  if (svg_folder.empty()) report.pictures.clear();
  // A result's own page follows the result, as when a sweep has gone on.
  check_target(page, report.html, named_page.empty(), force);
  for (const auto& [name, svg] : report.pictures)
    check_target(Path(svg_folder) / name, svg, false, force);
  if (!svg_folder.empty()) io::prepare_folder(svg_folder);
  if (page.has_parent_path()) io::prepare_folder(page.parent_path());
  io::write_file(page, report.html);
  for (const auto& [name, svg] : report.pictures) io::write_file(Path(svg_folder) / name, svg);

  for (const std::string& note : report.notes) log::warn(note);
  std::printf("Wrote %s\n", page.c_str());
  if (!svg_folder.empty())
    std::printf("Wrote %zu SVG files to %s\n", report.pictures.size(), svg_folder.c_str());
  return exit_status::success;
}

}  // namespace djist::cli
