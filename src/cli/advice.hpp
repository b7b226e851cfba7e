#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "cli/environment.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/mask.hpp"
#include "djist/problems/generator.hpp"

// What the commands that make or check a problem say about it.

namespace djist::cli {

/// What `run` must be told about a problem, since its folder does not say.
struct Needs {
  bool own_data = false;
  Basis basis = Basis::identity;
  Domain measure = Domain::signal;
  SignalModel model = SignalModel::support;
  bool stream = false;
  bool drop_missing = false;
  bool detect = false;
};

inline Needs needs_of(const ProblemSpec& spec) {
  return {.basis = spec.basis,
          .measure = spec.measure,
          .model = spec.model,
          .stream = spec.windows.has_value(),
          .detect = spec.scene != Scene()};
}

/// The likeliest, for a user's own data.
inline Needs needs_of_own(const io::NodeData& data) {
  // Samples say nothing of a signal that is sparse as it stands.
  const bool masked = io::kept_samples(data.measurements.a).has_value();
  const Basis spectrum = is_complex(data.measurements.y) ? Basis::fourier : Basis::dct;
  return {
      .own_data = true, .basis = masked ? spectrum : Basis::identity, .stream = data.snapshots > 1};
}

/// Lines that name the options which such data may need as well.
inline std::string other_readings(const io::NodeData& data, std::int64_t columns) {
  std::string text;
  if (io::kept_samples(data.measurements.a)) {
    text += "The basis is a guess. If the mask picks from a spectrum, add --measure fourier.\n";
  }
  if (columns > 1 && data.snapshots == 1) {
    text += "The " + with_commas(columns) +
            " columns of y are snapshots with one support; if they are successive windows, add "
            "--stream.\n";
  }
  return text;
}

/// "n = 100" or "n = 64 x 48"
inline std::string length_text(std::int64_t n, const std::optional<ImageShape>& image) {
  return "n = " + (image ? image->text() : std::to_string(n));
}

/// "22" or "18 to 24"
inline std::string range_text(const std::vector<Eigen::Index>& counts) {
  const auto [least, most] = std::ranges::minmax(counts);
  return std::to_string(least) + (most > least ? " to " + std::to_string(most) : "");
}

/// The command that solves the problem in `folder`.
inline std::string run_advice(const std::string& program, const std::string& folder, int nodes,
                              const Needs& needs = {}) {
  std::string command = mpirun_command(nodes, program) + " run " + shell_quoted(folder);
  const bool has_model = needs.model != SignalModel::support;
  if (needs.own_data || has_model || needs.stream) command += " --algorithm dj-ep";
  if (has_model) command += " --model " + name_of(needs.model);
  if (needs.basis != Basis::identity) command += " --basis " + name_of(needs.basis);
  if (needs.measure != Domain::signal) command += " --measure " + name_of(needs.measure);
  if (needs.stream) command += " --stream";
  if (needs.detect) command += " --detect";
  if (needs.drop_missing) command += " --drop-missing";
  return command + " --out result";
}

}  // namespace djist::cli
