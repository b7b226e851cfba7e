#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "engine/endpoint.hpp"

namespace djist {

/// One node's checkpoint files, FOLDER/node-<v>/round-<R>.ckpt. docs/files.md gives their format.
class CheckpointStore {
 public:
  /// What a checkpoint must have in common with the run that resumes from it.
  struct Identity {
    std::int32_t node = 0;
    std::uint32_t data = 0;
    std::uint32_t graph = 0;
    std::string options;
    /// Not stored. Format 2 summed a stream's data without the rows that have a gap anywhere, so
    /// its sum cannot be checked.
    bool has_gaps = false;

    void transfer(Archive& archive) { archive(node, data, graph, options); }
  };

  /// The whole checkpoints of one node.
  struct Holdings {
    std::vector<std::int64_t> rounds;
    /// The last of a node that fell silent or finished early, which stands for all later ones; or
    /// -1.
    std::int64_t final_round = -1;

    bool covers(std::int64_t round) const;
    void transfer(Archive& archive) { archive(rounds, final_round); }
  };

  /// Makes sure that the folder can be written.
  CheckpointStore(const CheckpointOptions& options, Identity identity);

  /// Skips damaged files with a warning. Throws FileError at one from another run.
  Holdings inspect();
  /// After inspect(): release 1 began this run. It divided every column of A by its exact norm, so
  /// the stored state is in those units.
  bool began_in_format_1() const { return began_in_format_1_; }
  /// Restores the state after `round` rounds, or starts afresh if there is none. Later checkpoints
  /// are removed.
  void restore(Endpoint& endpoint, std::optional<std::int64_t> round);
  /// Also removes the checkpoints that no rank can need any more.
  void save(Endpoint& endpoint);

 private:
  struct Contents {
    Identity identity;
    std::int64_t round = 0;
    bool is_final = false;
    Bytes state;
    bool began_in_format_1 = true;
    /// Stored ahead of the rest, whose layout it gives.
    std::uint32_t format = Archive::current_format;

    void transfer(Archive& archive) {
      archive(identity, round, is_final, state);
      format = archive.format();
      if (format > 1) archive(began_in_format_1);
    }
  };

  std::filesystem::path file(std::int64_t round) const;
  std::optional<Contents> read(std::int64_t round) const;
  void remove(std::int64_t round);

  std::filesystem::path folder_;
  Identity identity_;
  std::set<std::int64_t> rounds_;
  bool began_in_format_1_ = false;
};

/// The newest round that all of `holdings` cover.
std::optional<std::int64_t> newest_common_round(
    const std::vector<CheckpointStore::Holdings>& holdings);

}  // namespace djist
