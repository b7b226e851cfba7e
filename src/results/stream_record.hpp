#pragma once

#include <spdlog/fmt/fmt.h>

#include <array>
#include <filesystem>
#include <memory>

#include "djist/common/packing.hpp"
#include "djist/engine/stream.hpp"
#include "djist/io/column_writer.hpp"
#include "djist/io/file.hpp"
#include "djist/io/node_stream.hpp"
#include "djist/results/summary.hpp"
#include "io/array/column_reader.hpp"
#include "io/failure.hpp"
#include "io/output_file.hpp"

namespace djist {

/// Feeds a node its windows, and scores and writes each answer as it comes. Its memory does not
/// grow with their number.
class StreamRecord final : public Stream {
 public:
  /// Nothing is written if `folder`, the node's own, is empty.
  StreamRecord(io::NodeStream& input, Basis basis, std::filesystem::path folder)
      : input_(input), basis_(basis), folder_(std::move(folder)) {}

  std::int64_t windows() const override { return input_.windows; }
  AnyVector read(std::int64_t window) override { return input_.read(window, 1).y; }

  void write(std::int64_t window, const Solution& solution, const Cost& cost) override {
    Fields row = Fields::Zero();
    row[solved] = 1;
    row[rounds] = static_cast<double>(cost.rounds);
    row[payload_bits] = static_cast<double>(cost.sent.payload_bits);
    row[total_bits] = static_cast<double>(cost.sent.total_bits);
    row[support_size] = static_cast<double>(solution.support.size());
    row[relative_residual] = solution.relative_residual;
    const std::optional<AnyVector> true_signal =
        input_.head.truth ? input_.read(window, 1).truth : std::nullopt;
    if (true_signal) {
      const Score own = score(solution, *true_signal, basis_);
      detection_.add(own.detection);
      row[scored] = 1;
      row[exact] = own.support_errors == 0 ? 1 : 0;
      row[wrong_share] = static_cast<double>(own.support_errors) / own.n;
      row[true_share] = static_cast<double>(own.true_support_size) / own.n;
      row[squared_error] = std::pow(own.error_norm, 2);
      row[squared_truth] = std::pow(own.truth_norm, 2);
      row[squared_centred_truth] = std::pow(own.centred_truth_norm, 2);
    }
    if (!folder_.empty()) {
      open(solution);
      append(solution, true_signal);
      files_[table]->append(AnyVector(Vector<double>(row.matrix())));
    }
    if (solution.unsure) {
      if (unsure_.empty() || unsure_.back().last + 1 < window) unsure_.push_back({window});
      unsure_.back().last = window;
    }
    sums_ += row;
    ++written_;
  }

  void transfer(Archive& archive) override {
    if (files_[x] && !archive.restoring()) flush();
    archive(written_);
    for (double& sum : sums_) archive(sum);
    if (archive.format() > 2) archive(unsure_, checksums_, detection_);
  }

  std::int64_t written() const { return written_; }

  /// Opens the node's files, for solutions like this one, unless they are open.
  void open(const Solution& like) {
    using Writer = io::ColumnWriter;
    if (files_[x]) return;
    io::prepare_folder(folder_);
    const auto n = static_cast<Index>(size_of(like.signal) / like.snapshots);
    std::size_t count = 0;
    decltype(files_) files;
    const auto open_one = [&](File file, const char* name, Writer::Type type) {
      // Release 2 wrote no probabilities.
      if (file > truth && written_ > 0 && count >= checksums_.size()) return;
      const auto checksum =
          count < checksums_.size() ? std::optional(checksums_[count++]) : std::nullopt;
      const bool is_signal = file == x || file == truth;
      files[file] =
          std::make_unique<Writer>(folder_ / name, type, file == table ? Index{field_count} : n,
                                   file == table || file == support ? std::nullopt : like.image,
                                   written_, checksum, is_signal ? like.snapshots : 1);
    };
    open_one(x, "x.npy", Writer::type_of(like.signal));
    open_one(support, "support_by_window.npy", Writer::Type::boolean);
    open_one(table, "windows.npy", Writer::Type::real);
    if (const auto& given = input_.head.truth)
      open_one(truth, "true_signal.npy", Writer::type_of(*given));
    if (like.probability.size() > 0) open_one(probability, "probability.npy", Writer::Type::real);
    if (!like.detection.occupied.empty()) {
      open_one(occupancy, "occupancy.npy", Writer::Type::real);
      open_one(log_odds, "log_odds.npy", Writer::Type::real);
      open_one(occupied, "occupied.npy", Writer::Type::boolean);
    }
    files_ = std::move(files);
  }

  /// Gives a node that fell silent NaN for the windows that it missed, and flushes the files.
  void finish(const NodeResult& result, bool interrupted) {
    open(result.solution);
    Solution missed;
    missed.signal = Vector<double>(Vector<double>::Constant(size_of(result.solution.signal), NAN));
    missed.snapshots = result.solution.snapshots;
    const bool pads = result.tally.outcome == Outcome::silenced && !interrupted;
    for (std::int64_t window = written_; pads && window < windows(); ++window) {
      append(missed, input_.read(window, 1).truth);
    }
    flush();
  }

  /// Puts them in place.
  void commit() {
    for (const auto& file : files_) {
      if (file != nullptr) file->commit();
    }
  }

  /// Collective: makes the summary's fit and metrics those of all windows.
  static void add_to(Summary& summary, const Communicator& ranks,
                     std::span<const StreamRecord> held, std::span<const NodeResult> results) {
    // The last counts the nodes that were scored.
    std::vector<double> own(field_count + 1);
    DetectionCounts counts;
    for (std::size_t place = 0; place < held.size(); ++place) {
      if (results[place].tally.outcome == Outcome::silenced) continue;
      Fields::Map(own.data()) += held[place].sums_;
      counts.add(held[place].detection_);
      own.back() += held[place].sums_[scored] > 0 ? 1 : 0;
    }
    const std::vector<double> all = ranks.sum(own);
    const auto found = ranks.sum({counts.busy, counts.detected, counts.idle, counts.false_alarms});
    std::vector<std::string> unsure;
    for (const StreamRecord& record : held) unsure.push_back(pack(record.unsure_));
    if (ranks.uses_mpi()) unsure = ranks.gather(unsure.front());
    if (all.empty()) return;
    for (std::size_t node = 0; node < unsure.size(); ++node) {
      if (unsure[node].empty()) continue;
      summary.nodes[node].unsure_windows = unpack<std::vector<WindowRange>>(unsure[node]);
    }
    summary.windows = held.front().written_;
    const Fields sums = Fields::Map(all.data());
    if (sums[solved] > 0) summary.relative_residual = sums[relative_residual] / sums[solved];
    if (sums[scored] > 0)
      summary.metrics = metrics_of(sums, {found[0], found[1], found[2], found[3]});
    summary.scored_nodes = static_cast<int>(all.back());
  }

  /// Collective, between finish() and commit(): writes windows.csv, on the rank that has a folder
  /// for it.
  static void write_table(const Communicator& ranks, std::span<const StreamRecord> held,
                          const std::filesystem::path& file) {
    // Nodes that were silenced, or are in another part of the graph, may have finished fewer.
    std::int64_t windows = 0;
    for (const StreamRecord& record : held) windows = std::max(windows, record.written_);
    for (const std::string& count : ranks.all_gather(pack(windows))) {
      if (!count.empty()) windows = std::max(windows, unpack<std::int64_t>(count));
    }
    std::unique_ptr<io::OutputFile> table;
    ranks.together([&] {
      if (!file.has_parent_path()) return;
      table = std::make_unique<io::OutputFile>(file);
      table->write(
          "window,rounds,payload_bits,total_bits,support_size,relative_residual,pesr,ase,rse\n");
    });
    constexpr std::int64_t chunk = 1024;
    for (std::int64_t first = 0; first < windows; first += chunk) {
      const std::int64_t count = std::min(chunk, windows - first);
      std::vector<double> values(count * field_count);
      ranks.for_each_node([&](int place) { held[place].add_stored(first, count, values); });
      values = ranks.sum(values);
      ranks.together([&] {
        for (std::int64_t j = 0; table && j < count; ++j) {
          const Fields sums = Fields::Map(&values[j * field_count]);
          const Fields means = sums / sums[solved];
          const Metrics metrics = metrics_of(sums);
          table->write(fmt::format(
              "{},{},{:.0f},{:.0f},{},{},{}\n", first + j, means[rounds], sums[payload_bits],
              sums[total_bits], means[support_size], means[relative_residual],
              sums[scored] > 0 ? fmt::format("{},{},{}", metrics.pesr, metrics.ase, metrics.rse)
                               : ",,"));
        }
      });
    }
    ranks.together([&] {
      if (table) table->commit();
    });
  }

 private:
  /// What is kept of a window, as the rows of the node's windows.npy. Each can be summed.
  enum Field : std::uint8_t {
    solved,
    rounds,
    payload_bits,
    total_bits,
    support_size,
    relative_residual,
    scored,
    exact,
    wrong_share,
    true_share,
    squared_error,
    squared_truth,
    squared_centred_truth,
    field_count
  };
  using Fields = Eigen::Array<double, field_count, 1>;
  /// In the order of their checksums. A file that the run does not have is null.
  enum File : std::uint8_t {
    x,
    support,
    table,
    truth,
    probability,
    occupancy,
    log_odds,
    occupied,
    file_count
  };

  /// Adds a column to each file but the table.
  void append(const Solution& solution, const std::optional<AnyVector>& true_signal) {
    const Eigen::Index n = size_of(solution.signal) / solution.snapshots;
    const auto add = [&](File file, const Vector<double>& values) {
      if (files_[file])
        files_[file]->append(values.size() > 0 ? values
                                               : Vector<double>(Vector<double>::Constant(n, NAN)));
    };
    Indicator on(n);
    for (const Index i : solution.support) on[i] = 1;
    files_[x]->append(solution.signal);
    files_[support]->append(on);
    if (true_signal) files_[truth]->append(*true_signal);
    add(probability, solution.probability);
    add(occupancy, solution.detection.occupancy());
    add(log_odds, solution.detection.log_odds);
    on = solution.detection.occupied;
    on.resize(n);
    if (files_[occupied]) files_[occupied]->append(on);
  }

  void flush() {
    checksums_.clear();
    for (const auto& file : files_) {
      if (file == nullptr) continue;
      file->flush();
      checksums_.push_back(file->checksum());
    }
  }

  static Metrics metrics_of(const Fields& sums, const DetectionCounts& counts = {}) {
    const Score pooled{.n = 1,
                       .error_norm = std::sqrt(sums[squared_error]),
                       .truth_norm = std::sqrt(sums[squared_truth]),
                       .centred_truth_norm = std::sqrt(sums[squared_centred_truth]),
                       .detection = counts};
    Metrics metrics = combine({&pooled, 1});
    metrics.pesr = sums[exact] / sums[scored];
    metrics.ase = sums[wrong_share] / sums[scored];
    metrics.truth_is_sparse = 2 * sums[true_share] <= sums[scored];
    return metrics;
  }

  /// Adds the stored fields of `count` windows to `sums`.
  void add_stored(std::int64_t first, std::int64_t count, std::vector<double>& sums) const {
    if (first >= written_) return;
    const std::filesystem::path file = folder_ / "windows.npy.partial";
    const auto own = std::get<Vector<double>>(io::naming(file, [&] {
      return io::ColumnReader(file).read({field_count, written_}, first,
                                         std::min(count, written_ - first));
    }));
    Vector<double>::Map(sums.data(), own.size()) += own;
  }

  io::NodeStream& input_;
  Basis basis_;
  std::filesystem::path folder_;
  std::array<std::unique_ptr<io::ColumnWriter>, file_count> files_;
  std::int64_t written_ = 0;
  Fields sums_ = Fields::Zero();
  DetectionCounts detection_;
  std::vector<WindowRange> unsure_;
  /// Of each file's columns so far; empty if they are not known.
  std::vector<std::uint32_t> checksums_;
};

}  // namespace djist
