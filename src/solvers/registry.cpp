#include "djist/solvers/registry.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/solvers/settings.hpp"
#include "solvers/builtin.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist {
namespace {

std::vector<Algorithm>& registered_algorithms() {
  static std::vector<Algorithm> all{
      dj_ist_algorithm(),         dj_admm_algorithm(), dc_omp1_algorithm(),
      dc_omp2_algorithm(),        dj_ep_algorithm(),   alone_algorithm(),
      consensus_admm_algorithm(), energy_algorithm(),  group_lasso_algorithm()};
  return all;
}

const std::vector<Algorithm>& fusion_centres() {
  const auto centre = [](const char* name, std::vector<Parameter> parameters) {
    const auto refuse = [name](const auto&...) -> std::nullptr_t {
      throw InputError(name + std::string(" needs all nodes' data; only a job or a sweep runs it"));
    };
    return Algorithm{.name = name,
                     .description = "",
                     .parameters = std::move(parameters),
                     .make_real = refuse,
                     .make_complex = refuse,
                     .takes_snapshots = true,
                     .is_central = true};
  };
  static const std::vector<Algorithm> all{centre("m-sbl", {}),
                                          centre("somp", {{.name = "sparsity",
                                                           .help = "It is the size of the support",
                                                           .kind = Parameter::Kind::count,
                                                           .least = 1,
                                                           .required = true}})};
  return all;
}

void validate_value(const Parameter& parameter, double value) {
  if (std::ranges::any_of(parameter.names, [value](auto& name) { return name.second == value; }))
    return;
  const auto require = [&](bool holds, const std::string& what) {
    if (!holds || !std::isfinite(value))
      throw InputError("--" + parameter.name + " must be " + what);
  };
  switch (parameter.kind) {
    case Parameter::Kind::positive:
      return require(value > 0 && value <= parameter.most,
                     "a positive number" +
                         (parameter.most < 1e15 ? ", at most " + exact_text(parameter.most) : ""));
    case Parameter::Kind::non_negative:
      return require(value >= 0, "a number, zero or more");
    case Parameter::Kind::flag:
      return require(value == 0 || value == 1, "0 or 1");
    case Parameter::Kind::count:
      const auto whole = [](double bound) { return std::to_string(std::llround(bound)); };
      const double most = std::min(parameter.most, 1e15);
      return require(value == std::floor(value) && value >= parameter.least && value <= most,
                     "a whole number from " + whole(parameter.least) + " to " + whole(most));
  }
}

/// Throws InputError at options that are DJ-EP's alone, or that do not go with the signal model.
void validate_model(const Settings& settings) {
  using Use = std::pair<bool, const char*>;
  const std::string& name = settings.algorithm;
  const std::vector<Use> for_ep{
      {settings.share != Sharing::indices, "--share values"},
      {settings.linear_stage != LinearStageKind::automatic, "--linear-stage"}};
  const auto refuse = [](const std::vector<Use>& uses, const std::string& why) {
    for (const auto& [used, option] : uses) {
      if (used) throw InputError(option + why);
    }
  };
  const bool is_ep = find_algorithm(name).uses_ep;
  if (!is_ep) refuse(for_ep, " is not an option of " + name);
  const bool is_yardstick = name == "consensus-admm" || (find_algorithm(name).is_central &&
                                                         settings.model == SignalModel::common);
  if (is_yardstick && settings.model != SignalModel::common) {
    throw InputError("consensus-admm recovers one signal for all nodes; add --model common");
  }
  require(!settings.parameter("false-alarm") || detects(settings), "--false-alarm needs --detect");
  const bool shares_a_part = settings.model != SignalModel::support;
  if (!shares_a_part && !detects(settings)) return;

  const std::string model = shares_a_part ? "--model " + name_of(settings.model) : "--detect";
  if (shares_a_part && !is_ep && !is_yardstick)
    throw InputError(model + " needs --algorithm dj-ep, not " + name);
  refuse({{shares_a_part && detects(settings), "--detect"},
          {settings.refit, "--refit"},
          {settings.vote, "--vote"},
          {settings.consensus, "--consensus"},
          {settings.share != Sharing::indices, "--share values"},
          {settings.parameter("search-effort").has_value(), "--search-effort"}},
         " does not go with " + model);
}

constexpr std::array sharing_names{"indices", "values"};
constexpr std::array model_names{"support", "common", "jsm1", "jsm3"};
constexpr std::array linear_stage_names{"auto", "exact", "spectral", "matrix-free"};

}  // namespace

const std::vector<Algorithm>& algorithms() { return registered_algorithms(); }

void register_algorithm(Algorithm algorithm) {
  require(std::ranges::count(algorithms(), algorithm.name, &Algorithm::name) == 0,
          "an algorithm named '" + algorithm.name + "' is registered already");
  registered_algorithms().push_back(std::move(algorithm));
}

void replace_algorithm(Algorithm algorithm) {
  const auto found = std::ranges::find(registered_algorithms(), algorithm.name, &Algorithm::name);
  if (found == algorithms().end()) return register_algorithm(std::move(algorithm));
  *found = std::move(algorithm);
}

std::vector<std::string> load_plugin(const std::string& file) {
  // It is never closed, since its code must outlast every solver.
  void* const library = dlopen(std::filesystem::absolute(file).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr)
    throw InputError(std::string("the plugin cannot be loaded: ") + dlerror());
  using Entry = bool (*)(const char*, std::size_t, std::vector<Algorithm>*);
  const auto entry = reinterpret_cast<Entry>(dlsym(library, "djist_plugin"));
  require(entry != nullptr, file, "it is no plugin: it does not use DJIST_PLUGIN");
  std::vector<Algorithm> found;
  require(entry(std::string(version()).c_str(), sizeof(Algorithm) + sizeof(Settings), &found), file,
          "it was built against another version of djist; build it again");
  static std::map<void*, std::vector<std::string>> loaded;
  const auto [known, is_new] = loaded.try_emplace(library);
  for (std::size_t i = 0; is_new && i < found.size(); ++i) {
    register_algorithm(found[i]);
    known->second.push_back(found[i].name);
  }
  return known->second;
}

const Algorithm& find_algorithm(const std::string& name) {
  std::string known;
  for (const auto* some : {&algorithms(), &fusion_centres()}) {
    for (const Algorithm& algorithm : *some) {
      if (algorithm.name == name) return algorithm;
      known += (known.empty() ? "" : ", ") + algorithm.name;
    }
  }
  throw InputError("unknown algorithm '" + name + "'; use one of " + known);
}

std::optional<std::string> name_of_value(const Settings& settings, const std::string& name) {
  for (const Algorithm& algorithm : algorithms()) {
    for (const Parameter& parameter : algorithm.parameters) {
      for (const auto& [word, value] : parameter.names) {
        if (parameter.name == name && settings.parameter(name) == value) return word;
      }
    }
  }
  return std::nullopt;
}

bool detects(const Settings& settings) {
  return settings.parameter("detect") == 1.0 ||
         std::ranges::any_of(algorithms(), [&](const Algorithm& algorithm) {
           return algorithm.always_detects && algorithm.name == settings.algorithm;
         });
}

void validate(const Settings& settings) {
  const Algorithm& algorithm = find_algorithm(settings.algorithm);
  for (const auto& given : settings.parameters) {
    require(std::ranges::count(algorithm.parameters, given.first, &Parameter::name) > 0,
            "--" + given.first + " is not an option of " + algorithm.name);
  }
  for (const Parameter& parameter : algorithm.parameters) {
    if (const auto value = settings.parameter(parameter.name)) {
      validate_value(parameter, *value);
    } else
      require(!parameter.required,
              algorithm.name + " needs --" + parameter.name + ". " + parameter.help);
  }
  if (settings.snapshots < 1) throw InputError("y must have at least one snapshot");
  require(settings.snapshots <= 1 || algorithm.takes_snapshots,
          algorithm.name + " takes one snapshot, but y has " + std::to_string(settings.snapshots));
  validate_model(settings);
  if (const char* other = series::is_wanted(settings) ? series::obstacle(settings) : nullptr) {
    throw InputError("--prior auto and markov cannot go with " + std::string(other));
  }
  if (settings.max_steps < 1) throw InputError("--max-steps must be at least 1");
  if (settings.threads < 1) throw InputError("--threads must be at least 1");
}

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
