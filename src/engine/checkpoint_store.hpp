#pragma once

#include <algorithm>
#include <bit>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/number_text.hpp"
#include "common/require.hpp"
#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/file.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/network/communicator.hpp"
#include "engine/endpoint.hpp"
#include "engine/identity.hpp"
#include "network/clock.hpp"

namespace djist {

static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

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

    bool covers(std::int64_t round) const {
      return (final_round >= 0 && final_round <= round) || std::ranges::count(rounds, round) > 0;
    }
    void transfer(Archive& archive) { archive(rounds, final_round); }
  };

  /// Makes sure that the folder can be written.
  CheckpointStore(const CheckpointOptions& options, Identity identity)
      : folder_(io::node_folder(options.folder, identity.node)), identity_(std::move(identity)) {
    io::prepare_folder(folder_);
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      const std::string name = entry.path().filename().string();
      if (const auto round = round_in_name(name)) rounds_.insert(*round);
      // What a killed rank left of the file that it was writing.
      if (name.starts_with("." + std::string(prefix)) && name.ends_with(".tmp")) {
        std::error_code harmless;
        std::filesystem::remove(entry.path(), harmless);
      }
    }
    require(rounds_.empty() || options.resume || options.overwrite, folder_,
            "holds checkpoints; go on from them with --resume, or discard them with --force");
  }

  /// Skips damaged files with a warning. Throws FileError at one from another run.
  Holdings inspect() {
    Holdings holdings;
    for (const std::int64_t round : rounds_) {
      if (const auto contents = read(round)) {
        holdings.rounds.push_back(round);
        began_in_format_1_ = contents->began_in_format_1;
        holdings.final_round = contents->is_final ? round : -1;
      } else {
        log::warn(file(round).string() + " is damaged, and is passed over");
      }
    }
    return holdings;
  }

  /// After inspect(): release 1 began this run. It divided every column of A by its exact norm, so
  /// the stored state is in those units.
  bool began_in_format_1() const { return began_in_format_1_; }

  /// Restores the state after `round` rounds, or starts afresh if there is none. Later checkpoints
  /// are removed.
  void restore(Endpoint& endpoint, std::optional<std::int64_t> round) {
    if (round) {
      const auto contents = read(*round);
      if (!contents) throw FileError(file(*round).string(), "changed while it was being read");
      Archive archive(contents->state, contents->format);
      about(file(*round), [&] { endpoint.transfer(archive); });
    }
    while (!rounds_.empty() && *rounds_.rbegin() > round.value_or(-1)) remove(*rounds_.rbegin());
  }

  /// Also removes the checkpoints that no rank can need any more.
  void save(Endpoint& endpoint) {
    Archive state;
    endpoint.transfer(state);
    const std::int64_t round = endpoint.checkpoint_number();
    std::string whole =
        std::string(magic) + pack(Archive::current_format) +
        pack(Contents{identity_, round, endpoint.is_final(), state.bytes(), began_in_format_1_});
    whole += pack(checksum_text(whole));
    io::write_file(file(round), whole);
    rounds_.insert(round);
    log::info("saved " + file(round).string());

    // All nodes have any that is older than the lag. Two such are kept, in case the newer gets
    // damaged.
    const std::int64_t surely_everywhere = round - endpoint.checkpoint_lag();
    while (std::distance(rounds_.begin(), rounds_.lower_bound(surely_everywhere)) > 2) {
      remove(*rounds_.begin());
    }
  }

 private:
  static constexpr std::string_view magic = "DJISTCKP";
  static constexpr std::string_view prefix = "round-";
  static constexpr std::string_view suffix = ".ckpt";

  static std::optional<std::int64_t> round_in_name(std::string_view name) {
    if (!name.starts_with(prefix) || !name.ends_with(suffix)) return std::nullopt;
    return number_in<std::int64_t>(
        name.substr(prefix.size(), name.size() - prefix.size() - suffix.size()));
  }

  static std::uint32_t checksum_text(std::string_view text) {
    return checksum(std::as_bytes(std::span(text)));
  }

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

  std::filesystem::path file(std::int64_t round) const {
    return folder_ / std::string(prefix).append(std::to_string(round)).append(suffix);
  }

  std::optional<Contents> read(std::int64_t round) const {
    const std::filesystem::path path = file(round);
    const std::string whole = io::read_file(path);
    constexpr std::size_t word = sizeof(std::uint32_t);
    std::string_view rest = whole;
    if (rest.size() < magic.size() + 2 * word || !rest.starts_with(magic)) return std::nullopt;
    const auto stored_checksum = unpack<std::uint32_t>(rest.substr(rest.size() - word));
    rest.remove_suffix(word);
    if (stored_checksum != checksum_text(rest)) return std::nullopt;
    rest.remove_prefix(magic.size());
    const auto format = unpack<std::uint32_t>(rest);
    require(format <= Archive::current_format, path,
            "has format " + std::to_string(format) + ", from a newer djist");

    rest.remove_prefix(word);
    Contents contents;
    Archive({reinterpret_cast<const std::uint8_t*>(rest.data()), rest.size()}, format)(contents);
    const Identity& saved = contents.identity;
    const bool same_data = saved.data == identity_.data || (format < 3 && identity_.has_gaps);
    require(saved.node == identity_.node && same_data, path,
            "belongs to a different problem: A or y is not the same");
    require(saved.graph == identity_.graph, path, "belongs to a different graph");
    require(saved.options == identity_.options, path,
            "was written with different parameters (" + saved.options + ") than this run's (" +
                identity_.options + ")");
    if (contents.round != round) return std::nullopt;
    return contents;
  }

  void remove(std::int64_t round) {
    std::error_code error;
    std::filesystem::remove(file(round), error);
    if (error) throw FileError(file(round).string(), "cannot be removed: " + error.message());
    rounds_.erase(round);
  }

  std::filesystem::path folder_;
  Identity identity_;
  std::set<std::int64_t> rounds_;
  bool began_in_format_1_ = false;
};

/// The newest round that all of `holdings` cover.
inline std::optional<std::int64_t> newest_common_round(
    const std::vector<CheckpointStore::Holdings>& holdings) {
  std::set<std::int64_t, std::greater<>> candidates;
  for (const auto& held : holdings) candidates.insert(held.rounds.begin(), held.rounds.end());
  for (const std::int64_t round : candidates) {
    if (std::ranges::all_of(holdings, [round](const auto& held) { return held.covers(round); })) {
      return round;
    }
  }
  return std::nullopt;
}

/// Carries out a RunControl for the nodes that this rank holds.
class RunSupervisor final : public Supervisor {
 public:
  /// `stores` is empty, or has one for each of them.
  RunSupervisor(const Communicator& ranks, const RunControl& control,
                std::vector<CheckpointStore> stores)
      : ranks_(ranks),
        control_(control),
        stores_(std::move(stores)),
        schedule_(control.checkpoints.value_or(CheckpointOptions())),
        since_checkpoint_(stores_.size()) {}

  void before_turn() override {
    if (control_.before_turn && !ranks_.uses_mpi()) control_.before_turn();
  }

  Ballot::Vote alerts(int node) override {
    // Once for each ballot rather than for each node: the question can cost as much as a step.
    if (--until_question_ <= 0) {
      until_question_ = ranks_.held();
      halt_ = halt_ || (control_.stop_requested && control_.stop_requested());
    }
    return {
        .halt = halt_,
        .checkpoint = !stores_.empty() && schedule_.every_rounds == 0 &&
                      since_checkpoint_[node - ranks_.rank()].seconds() >= schedule_.every_seconds};
  }

  bool note_progress(Endpoint& endpoint) override {
    if (control_.progress && endpoint.id() == ranks_.rank()) {
      control_.progress(endpoint.rounds(), endpoint.steps());
    }
    return !stores_.empty() && schedule_.every_rounds > 0 &&
           endpoint.rounds() % schedule_.every_rounds == 0;
  }

  void save(Endpoint& endpoint) override {
    if (stores_.empty()) return;
    stores_[endpoint.id() - ranks_.rank()].save(endpoint);
    since_checkpoint_[endpoint.id() - ranks_.rank()] = {};
  }

 private:
  const Communicator& ranks_;
  const RunControl& control_;
  std::vector<CheckpointStore> stores_;
  CheckpointOptions schedule_;
  std::vector<Stopwatch> since_checkpoint_;
  int until_question_ = 0;
  bool halt_ = false;
};

}  // namespace djist
