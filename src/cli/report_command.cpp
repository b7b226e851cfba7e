#include <cstdio>
#include <filesystem>
#include <optional>

#include "cli/command.hpp"
#include "common/require.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/file.hpp"
#include "djist/report/report.hpp"

namespace djist::cli {
namespace {

class ReportCommand final : public Command {
 public:
  Description describe() const override {
    return {"report", "Plot the result of a run or a sweep on one HTML page",
            "  djist report result\n"
            "  djist report study --out study.html --svg figures"};
  }

  void declare(const Options& options) override {
    options.add("OUT", "", folder_, "The folder that run or sweep wrote");
    options.require("OUT");
    options.add("--out", "FILE", page_, "The page to write (OUT/report.html)");
    options.add("--svg", "DIR", picture_folder_, "Also write each plot there as an SVG file");
    options.flag("--force", force_, "Replace files that are there");
  }

  int run(const Invocation& /*invocation*/) override {
    report::Report report = report::make_report(folder_);
    const std::filesystem::path page =
        page_.value_or(std::filesystem::path(folder_) / "report.html");
    const std::filesystem::path picture_folder = picture_folder_.value_or("");
    if (!picture_folder_) report.pictures.clear();
    // A result's own page follows the result, as when a sweep has gone on.
    check(page, report.html, !page_);
    for (const auto& [name, svg] : report.pictures) check(picture_folder / name, svg, false);
    if (picture_folder_) io::prepare_folder(picture_folder);
    if (page.has_parent_path()) io::prepare_folder(page.parent_path());
    io::write_file(page, report.html);
    for (const auto& [name, svg] : report.pictures) io::write_file(picture_folder / name, svg);

    for (const std::string& note : report.notes) log::warn(note);
    std::printf("Wrote %s\n", page.c_str());
    if (picture_folder_) {
      std::printf("Wrote %zu SVG files to %s\n", report.pictures.size(), picture_folder_->c_str());
    }
    return exit_status::success;
  }

 private:
  void check(const std::filesystem::path& file, const std::string& bytes, bool is_own_page) const {
    if (!std::filesystem::exists(file)) return;
    require(std::filesystem::is_regular_file(file), file, "it is there, and is not a plain file");
    if (force_) return;
    const std::string there = io::read_file(file);
    require(there == bytes || (is_own_page && report::is_report(there)), file,
            "it is there already; choose another name, or replace it with --force");
  }

  std::string folder_;
  std::optional<std::string> page_;
  std::optional<std::string> picture_folder_;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> make_report_command() { return std::make_unique<ReportCommand>(); }

}  // namespace djist::cli
