#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "djist/io/problem_folder.hpp"
#include "djist/operators/basis.hpp"

namespace djist {

/// The law of the non-zero coefficients. Each has variance 1.
enum class Amplitudes : std::uint8_t {
  gaussian,
  signs,
  /// Student's t with 3 degrees of freedom.
  heavy
};

/// The kind of A. In each, a column's mean squared norm is 1.
enum class MatrixKind : std::uint8_t {
  gaussian,
  signs,
  /// m random rows of the DCT.
  partial_dct
};

Amplitudes parse_amplitudes(const std::string& name);
MatrixKind parse_matrix_kind(const std::string& name);
std::string name_of(Amplitudes amplitudes);
std::string name_of(MatrixKind kind);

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
};

/// Throws InputError if there is no such problem, or a node's A would not fit in memory.
void validate(const ProblemSpec& spec);

/// One node's A, y and truth. No other node's numbers are drawn.
io::NodeData generate_node(const ProblemSpec& spec, int node);

/// Measures a given signal with the matrix and noise of `spec`, whose n must be the signal's.
Measurements measure(const ProblemSpec& spec, int node, const AnyVector& signal);

}  // namespace djist
