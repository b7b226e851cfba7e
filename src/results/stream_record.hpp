#pragma once

#include <array>
#include <filesystem>
#include <memory>

#include "djist/engine/stream.hpp"
#include "djist/io/column_writer.hpp"
#include "djist/io/node_stream.hpp"
#include "djist/results/summary.hpp"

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
  void write(std::int64_t window, const Solution& solution, const Cost& cost) override;
  void transfer(Archive& archive) override;

  std::int64_t written() const { return written_; }
  /// Opens the node's files, for solutions like this one, unless they are open.
  void open(const Solution& like);
  /// Gives a node that fell silent NaN for the windows that it missed, and flushes the files.
  void finish(const NodeResult& result, bool interrupted);
  /// Puts them in place.
  void commit();
  /// Collective: makes the summary's fit and metrics those of all windows.
  static void add_to(Summary& summary, const Communicator& ranks,
                     std::span<const StreamRecord> held, std::span<const NodeResult> results);
  /// Collective, between finish() and commit(): writes windows.csv, on the rank that has a folder
  /// for it.
  static void write_table(const Communicator& ranks, std::span<const StreamRecord> held,
                          const std::filesystem::path& file);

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
  void append(const Solution& solution, const std::optional<AnyVector>& true_signal);
  void flush();
  static Metrics metrics_of(const Fields& sums, const DetectionCounts& counts = {});
  /// Adds the stored fields of `count` windows to `sums`.
  void add_stored(std::int64_t first, std::int64_t count, std::vector<double>& sums) const;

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
