#include "djist/study/sweep_folder.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>

#include "common/require.hpp"
#include "djist/common/version.hpp"
#include "djist/engine/log.hpp"
#include "djist/study/tables.hpp"
#include "io/output_file.hpp"
#include "io/problem/folder_files.hpp"
#include "study/description.hpp"

namespace djist::study {
namespace {

namespace fs = std::filesystem;
using io::is_there;

constexpr const char* description_name = "sweep.json";
constexpr const char* trials_name = "trials.csv";
constexpr const char* cells_name = "cells.csv";
constexpr const char* parts_name = "parts";

// The bytes of the lock file stand for rights: to set the folder up, to write trials.csv, and to
// write each part's file.
constexpr off_t setup_byte = 0;
constexpr off_t trials_byte = 1;
constexpr off_t first_part_byte = 2;
constexpr off_t all_later_bytes = 0;

}  // namespace

/// A file descriptor, for appending without a buffer and for locking. Errors are FileErrors.
class OpenFile {
 public:
  OpenFile(fs::path path, int flags)
      : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    require(descriptor_ >= 0);
  }
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() { ::close(descriptor_); }

  void append(std::string_view bytes) const { io::write_fully(descriptor_, bytes, path_); }
  void sync() const { require(::fdatasync(descriptor_) == 0); }

  /// False if another process holds any of these bytes. The lock ends with the process, however it
  /// dies. Some cluster file systems have no locks; there we do without.
  bool lock(int command, short type, off_t first, off_t count) const {
    struct flock range {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = first;
    range.l_len = count;
    while (::fcntl(descriptor_, command, &range) != 0) {
      if (errno != EINTR) return errno != EAGAIN && errno != EACCES;
    }
    return true;
  }

 private:
  void require(bool succeeded) const {
    if (!succeeded) throw FileError(path_.string(), std::strerror(errno));
  }

  fs::path path_;
  int descriptor_;
};

class SweepFolder::Files {
 public:
  explicit Files(const fs::path& folder) : locks(folder / ".lock", O_RDWR | O_CREAT) {}

  OpenFile locks;
  std::unique_ptr<OpenFile> table;
  std::chrono::steady_clock::time_point synced = std::chrono::steady_clock::now();
};

Plan SweepFolder::stored_plan(const fs::path& folder) {
  const fs::path file = folder / description_name;
  return about(file, [&] { return plan_in(io::read_file(file)); });
}

SweepFolder::SweepFolder(fs::path folder, const Plan& plan, Policy policy)
    : folder_(std::move(folder)), plan_(plan), policy_(std::move(policy)) {
  require(!is_there(folder_ / "summary.json"), folder_,
          "it holds the result of a run; choose another --out");
  io::prepare_folder(folder_);
  files_ = std::make_unique<Files>(folder_);
  claim();
  files_->locks.lock(F_SETLKW, F_WRLCK, setup_byte, 1);
  if (policy_.overwrite) discard();
  adopt_or_start();
  files_->locks.lock(F_SETLK, F_UNLCK, setup_byte, 1);

  results_ = read_table(folder_ / trials_name);
  for (const fs::path& file : part_files()) results_.merge(read_table(file));
  if (policy_.merge) return;
  if (policy_.part) io::prepare_folder(folder_ / parts_name);
  // Writing the table afresh sheds a row that was cut off.
  io::write_file(own_table(),
                 trials_table(plan_, policy_.part ? read_table(own_table()) : results_));
  files_->table = std::make_unique<OpenFile>(own_table(), O_WRONLY | O_APPEND);
}

SweepFolder::~SweepFolder() = default;

void SweepFolder::claim() {
  const off_t first = policy_.part ? first_part_byte + policy_.part->index : trials_byte;
  const off_t count = policy_.part || policy_.merge ? 1 : all_later_bytes;
  require(files_->locks.lock(F_SETLK, F_WRLCK, first, count), folder_,
          "another djist sweep is writing there");
}

void SweepFolder::discard() const {
  std::vector<fs::path> files = part_files();
  // The plan goes last: rows must never be found beside another plan than their own.
  for (const char* name : {"report.html", cells_name, trials_name, description_name}) {
    files.push_back(folder_ / name);
  }
  for (const fs::path& file : files) io::remove_file(file);
}

void SweepFolder::adopt_or_start() {
  const fs::path file = folder_ / description_name;
  const std::string advice = "; choose another --out, or replace it with --force";
  const bool has_tables =
      is_there(folder_ / trials_name) || is_there(folder_ / cells_name) || !part_files().empty();
  if (!is_there(file)) {
    if (has_tables) throw FileError(folder_.string(), "it holds tables but no sweep.json" + advice);
    description_ = describe_sweep(plan_, policy_.command);
    io::write_file(file, description_);
    return;
  }
  description_ = io::read_file(file);
  const std::string difference = about(file, [&] { return difference_from(description_, plan_); });
  require(difference.empty(), folder_, "it holds a different sweep (" + difference + ")" + advice);
  if (const std::string begun_by = version_in(description_); begun_by != version()) {
    log::warn(folder_.string() + " was begun by djist " + begun_by +
              ", whose results may differ from this version's");
  }
  if (plan_in(description_).trials < plan_.trials) {
    description_ = describe_sweep(plan_, policy_.command);
    io::write_file(file, description_);
  }
}

Results SweepFolder::read_table(const fs::path& file) const {
  if (!is_there(file)) return {};
  return about(file, [&] { return parse_trials(plan_, io::read_file(file)); });
}

std::vector<fs::path> SweepFolder::part_files() const {
  std::vector<fs::path> files;
  if (!is_there(folder_ / parts_name)) return files;
  for (const std::string& name : io::folder_entries(folder_ / parts_name)) {
    if (name.starts_with("part-") && name.ends_with(".csv"))
      files.push_back(folder_ / parts_name / name);
  }
  return files;
}

fs::path SweepFolder::own_table() const {
  if (!policy_.part) return folder_ / trials_name;
  return folder_ / parts_name /
         ("part-" + std::to_string(policy_.part->index) + "-of-" +
          std::to_string(policy_.part->count) + ".csv");
}

void SweepFolder::record(TrialId id, const TrialResult& result) {
  files_->table->append(trial_row(plan_, id, result));
  results_.emplace(id, result);
  // Against a power cut. Syncing each row would cost more than a short trial does.
  const auto now = std::chrono::steady_clock::now();
  if (now - files_->synced < std::chrono::seconds(10)) return;
  files_->table->sync();
  files_->synced = now;
}

void SweepFolder::close() {
  if (policy_.part) return files_->table->sync();
  files_->table.reset();
  io::write_file(folder_ / trials_name, trials_table(plan_, results_));
  io::write_file(folder_ / cells_name, cells_table(plan_, results_));
  io::write_file(folder_ / description_name, with_trials_done(description_, std::ssize(results_)));
}

}  // namespace djist::study
