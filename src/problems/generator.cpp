#include "djist/problems/generator.hpp"

#include <array>
#include <cmath>

#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/memory.hpp"

namespace djist {
namespace {

constexpr std::array amplitude_names{"gaussian", "signs", "heavy"};
constexpr std::array matrix_kind_names{"gaussian", "signs", "partial-dct", "mask"};

void validate_columns(const ProblemSpec& spec) {
  constexpr std::int64_t most_columns = 1'000'000'000;
  require(spec.snapshots >= 1, "--snapshots must be at least 1");
  require(spec.windows.value_or(1) >= 1 && spec.windows.value_or(1) <= most_columns,
          "--windows must be from 1 to " + with_commas(most_columns));
  require(spec.drift >= 0 && spec.drift <= 1, "--drift must be from 0 to 1");
  require(spec.windows || (spec.drift == 0 && !spec.jump), "--drift and --jump need --windows");
  require(!spec.jump || (*spec.jump >= 1 && spec.jump < spec.windows),
          "--jump must be a window after the first: windows count from 0");
  require(spec.model != SignalModel::jsm3 || (spec.drift == 0 && !spec.jump),
          "under --model jsm3 the common part is dense, so it has no support to change");
}

void validate_memory(const ProblemSpec& spec) {
  const double limit = io::memory_limit_bytes();
  const double entry_bytes = spec.complex ? 16 : 8;
  if (spec.matrix != MatrixKind::mask) {
    require(entry_bytes * (spec.m + 1.0) * spec.n < limit,
            "one node's " + std::to_string(spec.m) + " x " + std::to_string(spec.n) +
                " matrix would not fit in this host's memory; " +
                (spec.matrix == MatrixKind::partial_dct
                     ? "--matrix mask --basis dct gives rows of a DCT without storing them"
                     : "a mask (--matrix mask, or --sensing samples in sense) is not stored"));
  }
  // A transform works on a few copies of a signal.
  require(entry_bytes * (spec.n + 1.0 * spec.m) * (spec.snapshots + 3.0) < limit,
          "one node's signals would not fit in this host's memory");
}

}  // namespace

Amplitudes parse_amplitudes(const std::string& name) {
  return parse_choice<Amplitudes>(amplitude_names, name, "--amplitudes");
}
MatrixKind parse_matrix_kind(const std::string& name) {
  return parse_choice<MatrixKind>(matrix_kind_names, name, "--matrix");
}
std::string name_of(Amplitudes amplitudes) {
  return amplitude_names.at(static_cast<std::size_t>(amplitudes));
}
std::string name_of(MatrixKind kind) {
  return matrix_kind_names.at(static_cast<std::size_t>(kind));
}

void validate(const ProblemSpec& spec) {
  const std::string n = "n = " + std::to_string(spec.n);
  require(spec.nodes >= 1 && spec.nodes <= 1'000'000, "--nodes must be from 1 to 1,000,000");
  require(spec.n >= 1, "--n must be at least 1");
  require(spec.m >= 1, "--m must be at least 1");
  require(spec.model == SignalModel::jsm3 || (spec.k >= 0 && spec.k <= spec.n),
          "--k is " + std::to_string(spec.k) + ", but must be from 0 to " + n);
  require(!has_private_parts(spec.model) || (spec.private_k >= 0 && spec.private_k <= spec.n),
          "--private must be from 0 to " + n);
  require(spec.matrix != MatrixKind::partial_dct || spec.m <= spec.n,
          "a partial DCT cannot have more rows than " + n);
  require(spec.matrix != MatrixKind::mask || spec.m <= spec.n,
          "a mask cannot keep more samples than " + n);
  if (spec.image) {
    require(spec.image->height >= 2 && spec.image->width >= 2,
            "each side of --shape must be at least 2");
    require(std::int64_t{spec.image->height} * spec.image->width == spec.n,
            "--shape does not have " + n + " samples; leave out --n");
  }
  require(std::abs(spec.snr_db.value_or(0)) <= 1000, "--snr must be from -1000 to 1000 dB");
  const Scene& scene = spec.scene;
  require(scene.block >= 1 && scene.block <= spec.n && spec.k % scene.block == 0,
          "--block must be from 1 to " + n + ", and divide --k");
  require(scene.shadowing_db >= 0 && scene.shadowing_db <= 100,
          "--shadowing must be from 0 to 100 dB");
  require(scene.hidden >= 0 && scene.hidden <= spec.nodes, "--hidden must be from 0 to --nodes");
  require(scene == Scene() || spec.model == SignalModel::support,
          "--block, --fading, --shadowing and --hidden do not go with --model");
  validate_columns(spec);
  validate_memory(spec);
}

}  // namespace djist
