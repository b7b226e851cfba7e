#include "report/node_arrays.hpp"

#include <algorithm>
#include <array>

#include "djist/io/array_file.hpp"
#include "djist/io/problem_folder.hpp"
#include "io/failure.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

Values values_of(const AnyVector& vector) {
  return std::visit([](const auto& held) { return Values(held.data(), held.data() + held.size()); },
                    vector);
}

std::vector<double> real_values(SignalFile file, std::int64_t column) {
  std::vector<double> values;
  for (const Complex value : file.read(column)) values.push_back(value.real());
  return values;
}

FileError wrong_size(const std::filesystem::path& file, double size, double expected) {
  return {file.string(),
          "it has " + counted(size, "value") + ", and summary.json says " + grouped(expected)};
}

Indicator support_of(const Run& run, int node) {
  const std::filesystem::path file = io::node_folder(run.folder, node) / "support.npy";
  const int size = run.nodes[node].support_size;
  Indicator support(run.n);
  if (size == 0) return support;
  const Values indices = values_of(io::read_vector(file));
  if (std::ssize(indices) != size)
    throw wrong_size(file, static_cast<double>(indices.size()), size);
  for (const Complex index : indices) {
    if (index.real() < 0 || index.real() >= run.n) {
      throw FileError(file.string(), "it is damaged: " + exact(index.real()) + " is not an index");
    }
    support[static_cast<std::size_t>(index.real())] = 1;
  }
  return support;
}

}  // namespace

SignalFile::SignalFile(const Run& run, int node, const std::string& name, bool required)
    : file_(io::node_folder(run.folder, node) / (name + ".npy")) {
  if (!required && !std::filesystem::exists(file_)) return;
  const io::Shape shape = io::naming(file_, [this] { return reader_.emplace(file_).shape(); });
  if (run.window_snapshots > 1 && shape.size() == 3) snapshots_ = run.window_snapshots;
  auto layout = io::layout_of(shape, std::int64_t{run.n} * snapshots_, run.columns);
  if (!layout && !required) layout = io::layout_of(shape, run.n, 1);
  if (!layout) {
    double size = 1;
    for (const std::int64_t length : shape) size *= static_cast<double>(length);
    const double expected = run.n * static_cast<double>(run.columns);
    if (size != expected) throw wrong_size(file_, size, expected);
    throw FileError(file_.string(), "it is " + io::shape_text(shape) +
                                        ", which is not the shape that summary.json gives");
  }
  layout_ = *layout;
}

Values SignalFile::read(std::int64_t column, Index snapshot) {
  if (!reader_) return {};
  if (layout_.columns == 1) column = 0;
  Values values = values_of(io::naming(file_, [&] { return reader_->read(layout_, column, 1); }));
  if (!std::ranges::all_of(values, io::is_finite)) {
    throw FileError(file_.string(), "it is damaged: it has values that are not finite");
  }
  for (std::size_t i = 0; i < values.size() / snapshots_; ++i)
    values[i] = values[i * snapshots_ + snapshot];
  values.resize(values.size() / snapshots_);
  return values;
}

Analyser::Analyser(const Run& run) {
  if (run.basis == "identity") return;
  transform_ = BasisTransform(parse_basis(run.basis), run.image.value_or(ImageShape{1, run.n}),
                              {.fastest = true});
}

Values Analyser::operator()(Values signal) const {
  if (!transform_ || signal.empty()) return signal;
  const double rounding = 1e-12 * safe_norm(std::span<const Complex>(signal));
  transform_->analyse(signal.data(), signal.data());
  for (Complex& value : signal) {
    if (std::max(std::abs(value.real()), std::abs(value.imag())) <= rounding) value = 0;
  }
  return signal;
}

Indicator non_zeros(const Values& values) {
  Indicator on;
  for (const auto value : values) on.push_back(value != 0.0 ? 1 : 0);
  return on;
}

Supports read_supports(const Run& run, int node) {
  Supports supports{support_of(run, node)};
  SignalFile truth(run, node, "true_signal");
  if (!truth.present() || !run.truth_is_sparse) return supports;
  const Analyser analyse(run);
  supports.truth.resize(run.n);
  for (std::int64_t column = run.stream ? run.columns - 1 : 0; column < run.columns; ++column) {
    const Values coefficients = analyse(truth.read(column));
    for (Index i = 0; i < run.n; ++i) {
      if (coefficients[i] != 0.0) supports.truth[i] = 1;
    }
  }
  return supports;
}

NodeArrays read_node_arrays(const Run& run, int node, std::int64_t column) {
  SignalFile x(run, node, "x", true);
  SignalFile truth(run, node, "true_signal");
  const Analyser analyse(run);
  NodeArrays arrays{node, column};
  arrays.signal = {x.read(column), truth.read(column), x.complex() || truth.complex()};
  // A stream does not store its coefficients.
  SignalFile stored(run, node, "coefficients", run.basis != "identity" && !run.stream);
  arrays.coefficients = {stored.present() ? stored.read(column) : analyse(arrays.signal.values),
                         analyse(arrays.signal.truth),
                         arrays.signal.complex || run.basis == "fourier"};
  arrays.support = support_of(run, node);
  arrays.true_support = non_zeros(arrays.coefficients.truth);
  arrays.judged = run.truth_is_sparse && !arrays.true_support.empty();
  arrays.probability = real_values({run, node, "probability"}, column);
  arrays.deviation = real_values({run, node, "deviation"}, column);
  arrays.signal_deviation = real_values({run, node, "signal_deviation"}, column);
  return arrays;
}

Finding finding_of(const Supports& supports, std::size_t index) {
  const bool on = supports.found[index] != 0;
  if (supports.truth.empty() || on == (supports.truth[index] != 0))
    return on ? rightly_on : left_off;
  return on ? wrongly_on : wrongly_off;
}

Finding finding_in_cell(const Supports& supports, std::size_t first, std::size_t size) {
  std::array<int, wrongly_off + 1> counts{};
  Finding gravest = left_off;
  for (std::size_t i = first; i < std::min(first + size, supports.found.size()); ++i) {
    const Finding finding = finding_of(supports, i);
    ++counts[finding];
    gravest = std::max(gravest, finding);
  }
  if (size <= most_indices_for_any_error || gravest == left_off) return gravest;
  return static_cast<Finding>(std::max_element(counts.begin() + rightly_on, counts.end()) -
                              counts.begin());
}

}  // namespace djist::report
