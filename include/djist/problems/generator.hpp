#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "djist/io/node_stream.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/operators/basis.hpp"
#include "djist/solvers/settings.hpp"

namespace djist {

/// The law of the non-zero coefficients. Each has variance 1.
enum class Amplitudes : std::uint8_t {
  gaussian,
  signs,
  /// Student's t with 3 degrees of freedom.
  heavy
};

/// The kind of A. In each but a mask, a column's mean squared norm is 1.
enum class MatrixKind : std::uint8_t {
  gaussian,
  signs,
  /// m random rows of the DCT.
  partial_dct,
  /// m random samples, held as a sparse matrix.
  mask
};

Amplitudes parse_amplitudes(const std::string& name);
MatrixKind parse_matrix_kind(const std::string& name);
std::string name_of(Amplitudes amplitudes);
std::string name_of(MatrixKind kind);

/// What makes a problem a radio scene. Its noise is then the same at all nodes, and the SNR is that
/// of the mean power before fading and shadowing.
struct Scene {
  /// The adjacent indices that a transmitter fills.
  Index block = 1;
  /// Each path from a transmitter to a node has Rayleigh fading, and log-normal shadowing with this
  /// deviation. They last as long as the problem.
  bool fading = false;
  double shadowing_db = 0;
  /// So many nodes, from node 0 on, receive everything 30 dB weaker.
  int hidden = 0;

  bool operator==(const Scene&) const = default;
};

/// A synthetic problem. The defaults are the paper's setting.
struct ProblemSpec {
  int nodes = 10;
  Index n = 100;
  Index m = 22;
  Index k = 10;
  /// Of each node's own A x against its Gaussian noise; none means no noise.
  std::optional<double> snr_db{};
  std::uint64_t seed = 0;
  /// Draws the matrices and the noise, so that one set of signals can meet several. By default it
  /// is `seed`.
  std::optional<std::uint64_t> matrix_seed{};
  Amplitudes amplitudes = Amplitudes::gaussian;
  MatrixKind matrix = MatrixKind::gaussian;
  /// Circular complex coefficients, matrix entries and noise.
  bool complex = false;
  /// The basis in which the signals are sparse. Fourier makes them complex.
  Basis basis = Basis::identity;
  Domain measure = Domain::signal;
  /// Of 2-D signals; n must be its area.
  std::optional<ImageShape> image{};
  /// Signals on each node, with one support and one level of noise.
  Index snapshots = 1;
  /// Under any model but `support`, k counts the non-zeros of the common part; jsm3 has n of them.
  SignalModel model = SignalModel::support;
  /// The non-zeros of each node's own part under jsm1 and jsm3. They may fall on common ones.
  Index private_k = 2;
  /// The length of a stream. Each window has fresh amplitudes, and noise at `snr_db` against its
  /// own A x. The first is the problem that there would be without a stream.
  std::optional<std::int64_t> windows{};
  /// The probability, in each later window, that one index of the common support is replaced.
  double drift = 0;
  /// The window in which all of them are.
  std::optional<std::int64_t> jump{};
  Scene scene{};
};

inline bool has_private_parts(SignalModel model) {
  return model == SignalModel::jsm1 || model == SignalModel::jsm3;
}

/// Makes the problem one of the kind that these settings solve.
inline void describe_as_in(ProblemSpec& spec, const Settings& settings) {
  spec.basis = settings.basis;
  spec.measure = settings.measure;
  spec.model = settings.model;
}

/// Throws InputError if there is no such problem, or a node's A would not fit in memory.
void validate(const ProblemSpec& spec);

/// One node's A, y and truth. No other node's numbers are drawn.
io::NodeData generate_node(const ProblemSpec& spec, int node);

/// The same, window by window, in memory that does not grow with their number.
io::NodeStream generate_stream(const ProblemSpec& spec, int node);

/// Measures a given signal with the matrix and noise of `spec`, whose n must be the signal's. With
/// snapshots, `signal` holds them one after another.
Measurements measure(const ProblemSpec& spec, int node, const AnyVector& signal);

}  // namespace djist
