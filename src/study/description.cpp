#include "study/description.hpp"

#include <nlohmann/json.hpp>

#include "djist/common/version.hpp"

namespace djist::study {
namespace {

using Json = nlohmann::ordered_json;

constexpr int sweep_format = 1;

/// A file name need not be valid UTF-8.
std::string dumped(const Json& json, int indent = -1) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

/// Calls `field(name, member)` for all that decides a cell's results. One list serves for writing
/// and for reading.
template <class AnyCell, class Field>
void for_each_field(AnyCell& cell, const Field& field) {
  auto& settings = cell.options.settings;
  field("study", cell.study);
  field("algorithm", settings.algorithm);
  field("paper_preset", settings.paper_preset);
  field("graph", cell.graph);
  field("graph_digest", cell.graph_digest);
  field("nodes", cell.problem.nodes);
  field("n", cell.problem.n);
  field("m", cell.problem.m);
  field("k", cell.problem.k);
  field("snr_db", cell.problem.snr_db);
  field("complex", cell.problem.complex);
  field("loss", cell.options.faults.loss);
  field("silent_node", cell.options.faults.silent_node);
  field("silent_round", cell.options.faults.silent_round);
  field("max_bits", cell.options.max_payload_bits);
  field("refit", settings.refit);
  field("vote", settings.vote);
  field("consensus", settings.consensus);
  field("max_steps", settings.max_steps);
  field("parameters", settings.parameters);
}

/// The same for the fields that releases 1 and 2 did not write.
template <class AnyCell, class Field>
void for_each_later_field(AnyCell& cell, const Field& field) {
  auto& timing = cell.options.timing;
  field("timed", cell.timed);
  field("links", cell.links_file);
  field("links_start", cell.links_start_seconds);
  field("slow_node", timing.slow_node);
  field("slow_factor", timing.slow_factor);
  field("turn_seconds", timing.turn_seconds);
  field("patience", timing.patience_seconds);
  field("give_up", timing.give_up_seconds);
  field("block", cell.problem.scene.block);
  field("fading", cell.problem.scene.fading);
  field("shadowing", cell.problem.scene.shadowing_db);
  field("hidden", cell.problem.scene.hidden);
  field("intercept", cell.options.settings.intercept);
  field("robust", cell.options.settings.robust);
  field("data", cell.data_name);
  field("varied", cell.varied);
}

Json cell_json(const Cell& cell) {
  Json json;
  const auto write = [&](const char* name, const auto& value) {
    if constexpr (requires { value.has_value(); }) {
      json[name] = value ? Json(*value) : Json();
    } else {
      json[name] = value;
    }
  };
  for_each_field(cell, write);
  json["amplitudes"] = name_of(cell.problem.amplitudes);
  json["matrix"] = name_of(cell.problem.matrix);
  json["basis"] = name_of(cell.problem.basis);
  json["codec"] = name_of(cell.options.chosen_coding());
  const ProblemSpec& problem = cell.problem;
  const Settings& settings = cell.options.settings;
  json["snapshots"] = problem.snapshots;
  json["shape"] = problem.image ? Json{problem.image->height, problem.image->width} : Json();
  json["measure"] = name_of(problem.measure);
  json["model"] = name_of(problem.model);
  json["private"] = problem.private_k;
  json["solved_as"] = name_of(settings.model);
  json["share"] = name_of(settings.share);
  json["linear_stage"] = name_of(settings.linear_stage);
  json["schedule"] = name_of(cell.options.schedule);
  for_each_later_field(cell, write);
  return json;
}

Cell cell_in(const Json& json) {
  Cell cell;
  const auto read = [&](const char* name, auto& value) {
    if constexpr (requires { value.has_value(); }) {
      if (!json.at(name).is_null()) json.at(name).get_to(value.emplace());
    } else {
      json.at(name).get_to(value);
    }
  };
  for_each_field(cell, read);
  const auto text = [&](const char* name) { return json.at(name).get<std::string>(); };
  cell.problem.amplitudes = parse_amplitudes(text("amplitudes"));
  cell.problem.matrix = parse_matrix_kind(text("matrix"));
  cell.problem.basis = cell.options.settings.basis = parse_basis(text("basis"));
  cell.options.coding = parse_coding(text("codec"));
  // Release 1 wrote none of the rest.
  if (!json.contains("snapshots")) return cell;
  ProblemSpec& problem = cell.problem;
  Settings& settings = cell.options.settings;
  problem.snapshots = settings.snapshots = json.at("snapshots").get<Index>();
  if (const Json& shape = json.at("shape"); !shape.is_null()) {
    problem.image = settings.image = ImageShape{shape.at(0).get<Index>(), shape.at(1).get<Index>()};
  }
  problem.measure = settings.measure = parse_domain(text("measure"));
  problem.model = parse_signal_model(text("model"));
  problem.private_k = json.at("private").get<Index>();
  settings.model = parse_signal_model(text("solved_as"));
  settings.share = parse_sharing(text("share"));
  settings.linear_stage = parse_linear_stage(text("linear_stage"));
  if (!json.contains("schedule")) return cell;
  cell.options.schedule = parse_schedule(text("schedule"));
  for_each_later_field(cell, read);
  return cell;
}

Json outline_json(const Plan& plan) {
  return {{"paper", plan.paper},
          {"trials", plan.trials},
          {"matrices", plan.matrices},
          {"seed", plan.seed},
          {"cell_count", plan.cells.size()}};
}

Json parse_description(const std::string& text) {
  Json json = Json::parse(text, nullptr, false);
  if (!json.is_object() || json["kind"] != "sweep") {
    throw InputError("it does not describe a djist sweep");
  }
  if (json["format"] != sweep_format) {
    throw InputError("it has format " + dumped(json["format"]) + ", and this djist reads format " +
                     std::to_string(sweep_format));
  }
  return json;
}

/// Both have the same names.
std::string first_difference(const Json& there, const Json& here) {
  for (const auto& item : here.items()) {
    const std::string old_value = dumped(there.at(item.key()));
    if (old_value != dumped(item.value())) {
      return item.key() + " is " + old_value + " there, and " + dumped(item.value()) + " here";
    }
  }
  return "";
}

}  // namespace

std::string describe_sweep(const Plan& plan, const std::vector<std::string>& command) {
  Json json{{"format", sweep_format}, {"kind", "sweep"},   {"version", std::string(version())},
            {"command", command},     {"complete", false}, {"trials_planned", plan.size()},
            {"trials_done", 0}};
  json.update(outline_json(plan));
  for (const Cell& cell : plan.cells) json["cells"].push_back(cell_json(cell));
  return dumped(json, 1) + "\n";
}

std::string with_trials_done(const std::string& description, std::int64_t done) {
  Json json = parse_description(description);
  json["trials_done"] = done;
  json["complete"] = json["trials_planned"] == done;
  return dumped(json, 1) + "\n";
}

Plan plan_in(const std::string& description) {
  const Json json = parse_description(description);
  Plan plan;
  try {
    json.at("paper").get_to(plan.paper);
    json.at("trials").get_to(plan.trials);
    json.at("matrices").get_to(plan.matrices);
    json.at("seed").get_to(plan.seed);
    for (const Json& cell : json.at("cells")) plan.cells.push_back(cell_in(cell));
  } catch (const Json::exception& error) {
    throw InputError(std::string("its plan is damaged: ") + error.what());
  }
  validate_size(plan);
  return plan;
}

std::string version_in(const std::string& description) {
  Json json = parse_description(description);
  return json["version"].is_string() ? json["version"].get<std::string>() : "";
}

std::string difference_from(const std::string& description, const Plan& plan) {
  Plan stored = plan_in(description);
  // Trials do not depend on how many follow, so a sweep may be given more. Fewer trials than
  // matrices all share their signals, however many matrices are asked for later.
  if (stored.trials < plan.trials) {
    if (stored.matrices == stored.trials)
      stored.matrices = std::max(stored.matrices, plan.matrices);
    stored.trials = plan.trials;
  }
  std::string difference;
  const std::size_t common = std::min(stored.cells.size(), plan.cells.size());
  for (std::size_t cell = 0; difference.empty() && cell < common; ++cell) {
    difference = first_difference(cell_json(stored.cells[cell]), cell_json(plan.cells[cell]));
  }
  if (difference.empty()) difference = first_difference(outline_json(stored), outline_json(plan));
  return difference;
}

}  // namespace djist::study
