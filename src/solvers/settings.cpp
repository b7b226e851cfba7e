#include "djist/solvers/settings.hpp"

#include "common/choice.hpp"

namespace djist {
namespace {

constexpr std::array sharing_names{"indices", "values"};
constexpr std::array model_names{"support", "common", "jsm1", "jsm3"};
constexpr std::array linear_stage_names{"auto", "exact", "spectral", "matrix-free"};

}  // namespace

Sharing parse_sharing(const std::string& name) {
  return parse_choice<Sharing>(sharing_names, name, "--share");
}
SignalModel parse_signal_model(const std::string& name) {
  return parse_choice<SignalModel>(model_names, name, "--model");
}
LinearStageKind parse_linear_stage(const std::string& name) {
  return parse_choice<LinearStageKind>(linear_stage_names, name, "--linear-stage");
}

std::string name_of(Sharing sharing) { return sharing_names.at(static_cast<std::size_t>(sharing)); }
std::string name_of(SignalModel model) { return model_names.at(static_cast<std::size_t>(model)); }
std::string name_of(LinearStageKind kind) {
  return linear_stage_names.at(static_cast<std::size_t>(kind));
}

}  // namespace djist
