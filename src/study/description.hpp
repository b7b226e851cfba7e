#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "common/require.hpp"
#include "djist/common/version.hpp"
#include "djist/study/plan.hpp"

// The text of sweep.json. Functions that read it throw InputError if it is no sweep's.

namespace djist::study {

using Json = nlohmann::ordered_json;
inline constexpr int sweep_format = 1;
/// A file name need not be valid UTF-8.
inline std::string dumped(const Json& json, int indent = -1) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

/// Calls `field(name, member)` for all that decides a cell's results, with the parser of a member
/// that is stored by its name. One list serves for writing and for reading.
template <class Field>
void for_each_field(Cell& cell, const Field& field) {
  ProblemSpec& problem = cell.problem;
  RunOptions& options = cell.options;
  Settings& settings = options.settings;
  field("study", cell.study);
  field("algorithm", settings.algorithm);
  field("paper_preset", settings.paper_preset);
  field("graph", cell.graph);
  field("graph_digest", cell.graph_digest);
  field("nodes", problem.nodes);
  field("n", problem.n);
  field("m", problem.m);
  field("k", problem.k);
  field("snr_db", problem.snr_db);
  field("complex", problem.complex);
  field("loss", options.faults.loss);
  field("silent_node", options.faults.silent_node);
  field("silent_round", options.faults.silent_round);
  field("max_bits", options.max_payload_bits);
  field("refit", settings.refit);
  field("vote", settings.vote);
  field("consensus", settings.consensus);
  field("max_steps", settings.max_steps);
  field("parameters", settings.parameters);
  field("amplitudes", problem.amplitudes, parse_amplitudes);
  field("matrix", problem.matrix, parse_matrix_kind);
  field("basis", problem.basis, parse_basis);
  field("codec", options.coding.emplace(options.chosen_coding()), parse_coding);
  // Earlier releases lack some or all of the rest.
  field("snapshots", problem.snapshots);
  field("shape", problem.image);
  field("measure", problem.measure, parse_domain);
  field("model", problem.model, parse_signal_model);
  field("private", problem.private_k);
  field("solved_as", settings.model, parse_signal_model);
  field("share", settings.share, parse_sharing);
  field("linear_stage", settings.linear_stage, parse_linear_stage);
  field("schedule", options.schedule, parse_schedule);
  field("timed", cell.timed);
  field("links", cell.links_file);
  field("links_start", cell.links_start_seconds);
  field("slow_node", options.timing.slow_node);
  field("slow_factor", options.timing.slow_factor);
  field("turn_seconds", options.timing.turn_seconds);
  field("patience", options.timing.patience_seconds);
  field("give_up", options.timing.give_up_seconds);
  field("block", problem.scene.block);
  field("fading", problem.scene.fading);
  field("shadowing", problem.scene.shadowing_db);
  field("hidden", problem.scene.hidden);
  field("intercept", settings.intercept);
  field("robust", settings.robust);
  field("data", cell.data_name);
  field("varied", cell.varied);
  field("code", cell.code);
}

inline Json cell_json(Cell cell) {
  Json json;
  for_each_field(cell, [&]<class Value>(const char* name, const Value& value, auto... parse) {
    if constexpr (sizeof...(parse) > 0) {
      json[name] = name_of(value);
    } else if constexpr (std::is_same_v<Value, std::optional<ImageShape>>) {
      json[name] = value ? Json{value->height, value->width} : Json();
    } else if constexpr (requires { value.has_value(); }) {
      json[name] = value ? Json(*value) : Json();
    } else {
      json[name] = value;
    }
  });
  return json;
}

inline Cell cell_in(const Json& json) {
  Cell cell;
  bool is_later = false;
  for_each_field(cell, [&]<class Value>(const std::string& name, Value& value, auto... parse) {
    is_later = is_later || name == "snapshots";
    if (is_later && !json.contains(name)) return;
    const Json& stored = json.at(name);
    if constexpr (sizeof...(parse) > 0) {
      ((value = parse(stored.get<std::string>())), ...);
    } else if constexpr (std::is_same_v<Value, std::optional<ImageShape>>) {
      if (!stored.is_null())
        value = ImageShape{stored.at(0).get<Index>(), stored.at(1).get<Index>()};
    } else if constexpr (requires { value.has_value(); }) {
      if (!stored.is_null()) stored.get_to(value.emplace());
    } else {
      stored.get_to(value);
    }
  });
  Settings& settings = cell.options.settings;
  std::tie(settings.basis, settings.snapshots, settings.image, settings.measure) = std::tie(
      cell.problem.basis, cell.problem.snapshots, cell.problem.image, cell.problem.measure);
  return cell;
}

inline Json outline_json(const Plan& plan) {
  return {{"paper", plan.paper},
          {"trials", plan.trials},
          {"matrices", plan.matrices},
          {"seed", plan.seed},
          {"cell_count", plan.cells.size()}};
}

inline Json parse_description(const std::string& text) {
  Json json = Json::parse(text, nullptr, false);
  require(json.is_object() && json["kind"] == "sweep", "it does not describe a djist sweep");
  require(json["format"] == sweep_format, "it has format " + dumped(json["format"]) +
                                              ", and this djist reads format " +
                                              std::to_string(sweep_format));
  return json;
}

/// Both have the same names.
inline std::string first_difference(const Json& there, const Json& here) {
  for (const auto& item : here.items()) {
    const std::string old_value = dumped(there.at(item.key()));
    if (old_value != dumped(item.value())) {
      return item.key() + " is " + old_value + " there, and " + dumped(item.value()) + " here";
    }
  }
  return "";
}

inline std::string describe_sweep(const Plan& plan, const std::vector<std::string>& command) {
  Json json{{"format", sweep_format}, {"kind", "sweep"},   {"version", std::string(version())},
            {"command", command},     {"complete", false}, {"trials_planned", plan.size()},
            {"trials_done", 0}};
  json.update(outline_json(plan));
  for (const Cell& cell : plan.cells) json["cells"].push_back(cell_json(cell));
  return dumped(json, 1) + "\n";
}

/// The same text, brought up to date.
inline std::string with_trials_done(const std::string& description, std::int64_t done) {
  Json json = parse_description(description);
  json["trials_done"] = done;
  json["complete"] = json["trials_planned"] == done;
  return dumped(json, 1) + "\n";
}

inline Plan plan_in(const std::string& description) {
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

inline std::string version_in(const std::string& description) {
  Json json = parse_description(description);
  return json["version"].is_string() ? json["version"].get<std::string>() : "";
}

/// The first way in which the described plan differs from `plan`, other than by having
/// fewer trials; empty if there is none.
inline std::string difference_from(const std::string& description, const Plan& plan) {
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
