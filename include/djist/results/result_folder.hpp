#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "djist/results/summary.hpp"

namespace djist {

class FolderLock;
class StreamRecord;

/// The folder that a run's result goes to. Each rank writes its own nodes' parts, and rank 0 the
/// rest, with summary.json last. All calls are collective.
class ResultFolder {
 public:
  struct Policy {
    /// Replace an earlier result.
    bool overwrite = false;
    /// If the run resumes from this checkpoint folder, replace what it wrote before.
    std::string resumed_checkpoints;
    /// "mat" or "csv" to write the arrays in that format too; "npy" for nothing more.
    std::string format = "npy";
    /// Files that the run reads, which are never replaced.
    std::vector<std::filesystem::path> inputs{};
  };

  /// Makes sure, before the solve, that the result can be written. It keeps other runs out of
  /// the folder while it lives. An earlier result stays until write() has made the new one whole.
  ResultFolder(Communicator ranks, std::filesystem::path folder, Policy policy);

  void write(const NodeResult& result, const std::optional<AnyVector>& truth,
             const Summary& summary, const RunRequest& request, const Topology& topology) const;
  /// The same, with a result and a truth for every node that this rank holds.
  void write(std::span<const NodeResult> results, std::span<const std::optional<AnyVector>> truths,
             const Summary& summary, const RunRequest& request, const Topology& topology) const;
  /// The same for streams, whose arrays were written as they went.
  void write(std::vector<StreamRecord>& streams, std::span<const NodeResult> results,
             const Summary& summary, const RunRequest& request, const Topology& topology) const;
  /// After write(), if further ranks have died, perhaps the one that was writing the summary.
  void write_summary_again(const Summary& summary, const RunRequest& request,
                           const Topology& topology) const;

 private:
  std::filesystem::path node_folder(int place) const;
  void remove_earlier_result() const;
  void refuse_to_overwrite(const std::vector<std::filesystem::path>& files) const;
  /// summary.json, and the tables that follow from it.
  void write_summary(const std::filesystem::path& folder, const Summary& summary,
                     const RunRequest& request, const Topology& topology) const;
  /// The two write into the folders that they are given; the network's is empty on all ranks but
  /// one. `commit` runs once the old files are gone.
  void replace(const std::function<void(int place, const std::filesystem::path&)>& write_node,
               const std::function<void(const std::filesystem::path&)>& write_network,
               const std::function<void(int place)>& commit) const;
  void write_node(const std::filesystem::path& folder, const NodeResult& result,
                  const std::optional<AnyVector>& truth, const RunOptions& options) const;

  Communicator ranks_;
  std::filesystem::path folder_;
  Policy policy_;
  std::shared_ptr<FolderLock> lock_;
};

}  // namespace djist
