#include "engine/identity.hpp"

#include <zlib.h>

#include <array>

#include "djist/common/wording.hpp"
#include "operators/parts.hpp"

namespace djist {
namespace {

template <class Value>
std::uint32_t checksum_array(const Value* values, std::ptrdiff_t count, std::uint32_t before) {
  return checksum(std::as_bytes(std::span(values, count)), before);
}

template <class Scalar>
Matrix<Scalar> fingerprint(const OperatorPointer<Scalar>& a) {
  if (!a) return {};
  Random random(0, Purpose::other);
  Matrix<Scalar> image(a->rows(), 1);
  a->forward(random_signs<Scalar>(a->cols(), 1, random), image);
  return image;
}

}  // namespace

std::uint32_t checksum(std::span<const std::byte> bytes, std::uint32_t before) {
  // zlib takes a null pointer as a request for the initial value.
  if (bytes.empty()) return before;
  return static_cast<std::uint32_t>(
      crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

std::uint32_t checksum(const AnyOperator& a, const AnyVector& y) {
  const std::array<std::int64_t, 2> shape{shape_of(a).rows, shape_of(a).cols};
  std::uint32_t sum = checksum_array(shape.data(), 2, 0);
  const auto add = [&sum](const auto& held) {
    if constexpr (requires { held.valuePtr(); }) {
      sum = checksum_array(held.outerIndexPtr(), held.cols() + 1, sum);
      sum = checksum_array(held.innerIndexPtr(), held.nonZeros(), sum);
      sum = checksum_array(held.valuePtr(), held.nonZeros(), sum);
    } else {
      sum = checksum_array(held.data(), held.size(), sum);
    }
  };
  if (const auto* stored = std::get_if<AnyMatrix>(&a)) std::visit(add, *stored);
  if (const auto* real = std::get_if<OperatorPointer<double>>(&a)) add(fingerprint(*real));
  if (const auto* complex = std::get_if<OperatorPointer<Complex>>(&a)) add(fingerprint(*complex));
  std::visit(add, y);
  return sum;
}

std::uint32_t checksum(const Graph& graph) {
  return checksum_array(graph.edges.data(), std::ssize(graph.edges),
                        checksum_array(&graph.nodes, 1, 0));
}

std::string describe(const RunOptions& options) {
  const Settings& settings = options.settings;
  std::string text = "algorithm=" + settings.algorithm + " basis=" + name_of(settings.basis) +
                     " codec=" + name_of(options.chosen_coding());
  if (settings.paper_preset) text += " preset=paper";
  if (settings.refit) text += " refit";
  if (settings.vote) text += " vote";
  if (settings.consensus) text += " consensus";
  if (settings.measure != Domain::signal) text += " measure=" + name_of(settings.measure);
  if (settings.image) text += " shape=" + settings.image->text("x");
  if (settings.snapshots != 1) text += " snapshots=" + std::to_string(settings.snapshots);
  if (settings.intercept) text += " intercept";
  if (settings.robust) text += " robust";
  if (settings.model != SignalModel::support) text += " model=" + name_of(settings.model);
  if (settings.share != Sharing::indices) text += " share=" + name_of(settings.share);
  if (settings.linear_stage != LinearStageKind::automatic) {
    text += " linear-stage=" + name_of(settings.linear_stage);
  }
  if (options.recording == Recording::full) text += " trace";
  if (options.recording == Recording::none) text += " unrecorded";
  for (const auto& [name, value] : settings.parameters)
    text += " " + name + "=" + exact_text(value);
  if (options.max_payload_bits) text += " max-bits=" + std::to_string(*options.max_payload_bits);
  const Faults& faults = options.faults;
  if (faults.loss > 0) {
    text += " loss=" + exact_text(faults.loss) + " fault-seed=" + std::to_string(faults.seed);
  }
  if (faults.silent_node) {
    text += " silent-node=" + std::to_string(*faults.silent_node) +
            " silent-round=" + std::to_string(faults.silent_round);
  }
  if (options.schedule != Schedule::rounds) text += " schedule=" + name_of(options.schedule);
  if (!options.links.empty()) {
    text += " links=" + std::to_string(checksum(std::as_bytes(options.links.rows())));
  }
  return text;
}

std::string describe(const Timing& timing) {
  return " slow-node=" + std::to_string(timing.slow_node.value_or(-1)) +
         " slow-factor=" + exact_text(timing.slow_factor) +
         " patience=" + exact_text(timing.patience_seconds.value_or(-1)) +
         " window-seconds=" + exact_text(timing.window_seconds) +
         " give-up=" + exact_text(timing.give_up_seconds);
}

}  // namespace djist
