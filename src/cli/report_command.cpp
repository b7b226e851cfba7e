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
    const report::Report report = report::make_report(folder_);
    const std::filesystem::path page =
        page_.value_or(std::filesystem::path(folder_) / "report.html");
    std::vector<Output> outputs{{page, report.html, !page_}};
    if (picture_folder_) {
      for (const report::Picture& picture : report.pictures) {
        outputs.push_back(
            {std::filesystem::path(*picture_folder_) / picture.file_name, picture.svg});
      }
    }
    for (const Output& output : outputs) check(output);
    if (picture_folder_) io::prepare_folder(*picture_folder_);
    if (page.has_parent_path()) io::prepare_folder(page.parent_path());
    for (const Output& output : outputs) io::write_file(output.file, output.bytes);

    for (const std::string& note : report.notes) log::warn(note);
    std::printf("Wrote %s\n", page.c_str());
    if (picture_folder_) {
      std::printf("Wrote %zu SVG files to %s\n", report.pictures.size(), picture_folder_->c_str());
    }
    return exit_status::success;
  }

 private:
  struct Output {
    std::filesystem::path file;
    std::string_view bytes;
    /// A result's own page follows the result, as when a sweep has gone on.
    bool belongs_to_result = false;
  };

  void check(const Output& output) const {
    if (!std::filesystem::exists(output.file)) return;
    require(std::filesystem::is_regular_file(output.file), output.file,
            "it is there, and is not a plain file");
    if (force_) return;
    const std::string there = io::read_file(output.file);
    if (there == output.bytes || (output.belongs_to_result && report::is_report(there))) return;
    throw FileError(output.file.string(),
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
