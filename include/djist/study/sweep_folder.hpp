#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "djist/study/trial.hpp"

namespace djist::study {

/// The folder that holds a sweep, open in one process. Errors are FileErrors.
///
///     sweep.json               the plan, and whether it is complete
///     trials.csv               a row for each finished trial, added as it finishes
///     parts/part-I-of-N.csv    the same, for the parts of a job array
///     cells.csv                statistics
class SweepFolder {
 public:
  struct Policy {
    /// Write only this part's file. Other parts may run at the same time.
    std::optional<Part> part{};
    /// Only gather what the parts have written; they may still be running.
    bool merge = false;
    /// Discard the sweep that is there, where otherwise it is continued or refused.
    bool overwrite = false;
    /// Recorded in a new sweep.json.
    std::vector<std::string> command{};
  };

  /// The plan in the folder's sweep.json, without its graphs attached.
  static Plan stored_plan(const std::filesystem::path& folder);

  /// Starts the sweep, or continues the same one, perhaps with more trials. `plan` must outlive the
  /// object.
  SweepFolder(std::filesystem::path folder, const Plan& plan, Policy policy);
  SweepFolder(const SweepFolder&) = delete;
  SweepFolder& operator=(const SweepFolder&) = delete;
  ~SweepFolder();

  /// What any file held at the start, and what was recorded since.
  const Results& results() const { return results_; }
  /// The row is in the file when this returns, whatever then kills the process.
  void record(TrialId id, const TrialResult& result);
  /// Unless this is a part: sorts trials.csv, and writes cells.csv and, last, sweep.json.
  void close();

 private:
  class Files;

  void claim();
  void discard() const;
  void adopt_or_start();
  Results read_table(const std::filesystem::path& file) const;
  std::vector<std::filesystem::path> part_files() const;
  std::filesystem::path own_table() const;

  std::filesystem::path folder_;
  const Plan& plan_;
  Policy policy_;
  std::unique_ptr<Files> files_;
  /// The text of sweep.json.
  std::string description_;
  Results results_;
};

}  // namespace djist::study
