#include <cstdlib>
#include <nlohmann/json.hpp>

#include "djist/common/version.hpp"
#include "djist/results/summary.hpp"
#include "djist/solvers/registry.hpp"

namespace djist {
namespace {

using Json = nlohmann::ordered_json;

constexpr int summary_format = 1;

template <class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

Json traffic_json(const Traffic& traffic) {
  return {{"payload_bits", traffic.payload_bits},
          {"framing_bits", traffic.framing_bits()},
          {"control_bits", traffic.control_bits},
          {"total_bits", traffic.total_bits},
          {"messages", traffic.messages}};
}

Json radio_json(const RadioModel& radio, const RadioTraffic& traffic) {
  const Traffic& broadcast = traffic.sent;
  return {{"note", "a model, not a measurement: one broadcast reaches all neighbours"},
          {"packet_overhead_bits", radio.packet_overhead_bits},
          {"nanojoules_per_bit", radio.nanojoules_per_bit},
          {"payload_bits", broadcast.payload_bits},
          {"total_bits", broadcast.total_bits},
          {"packets", broadcast.messages},
          {"bits_on_air", radio.bits_on_air(broadcast)},
          {"joules", radio.joules(broadcast)},
          {"receive_nanojoules_per_bit", radio.receive_nanojoules_per_bit},
          {"frame_data_bytes", Traffic::radio_frame_bytes},
          {"frames", broadcast.radio_frames},
          {"bits_sent", radio.bits_sent(traffic)},
          {"bits_received", radio.bits_received(traffic)},
          {"send_joules", radio.send_joules(traffic)},
          {"receive_joules", radio.receive_joules(traffic)},
          {"total_joules", radio.total_joules(traffic)}};
}

Json metrics_json(const Metrics& metrics, int nodes) {
  Json json{{"ase", metrics.ase},
            {"pesr", metrics.pesr},
            {"rse", metrics.rse},
            {"centred_error", metrics.centred_error}};
  if (metrics.ase_after_vote) {
    json["ase_after_vote"] = or_null(metrics.ase_after_vote);
    json["pesr_after_vote"] = or_null(metrics.pesr_after_vote);
  }
  if (metrics.detection_rate) json["detection_rate"] = *metrics.detection_rate;
  if (metrics.false_alarm_rate) json["false_alarm_rate"] = *metrics.false_alarm_rate;
  json["truth_is_sparse"] = metrics.truth_is_sparse;
  json["nodes"] = nodes;
  return json;
}

Json parameters_json(const RunOptions& options) {
  const Settings& settings = options.settings;
  Json json{{"preset", settings.paper_preset ? Json("paper") : Json()},
            {"basis", name_of(settings.basis)},
            {"codec", name_of(options.chosen_coding())},
            {"refit", settings.refit},
            {"vote", settings.vote},
            {"consensus", settings.consensus},
            {"max_steps", settings.max_steps},
            {"max_bits", or_null(options.max_payload_bits)},
            {"threads", settings.threads},
            {"intercept", settings.intercept},
            {"robust", settings.robust},
            {"measure", name_of(settings.measure)},
            {"model", name_of(settings.model)},
            {"share", name_of(settings.share)},
            {"linear_stage", name_of(settings.linear_stage)}};
  for (const auto& [given, value] : settings.parameters) {
    std::string name = given;
    std::ranges::replace(name, '-', '_');
    const auto word = name_of_value(settings, given);
    json[name] = word ? Json(*word) : Json(value);
  }
  return json;
}

Json schedule_json(const RunRequest& request) {
  const Timing& timing = request.options.timing;
  return {{"schedule", name_of(request.options.schedule)},
          {"links", request.links_file.empty() ? Json() : Json(request.links_file)},
          {"links_start", request.links_start_seconds},
          {"slow_node", or_null(timing.slow_node)},
          {"slow_factor", timing.slow_node ? Json(timing.slow_factor) : Json()},
          {"turn_seconds", timing.turn_seconds},
          {"patience", or_null(timing.patience_seconds)},
          {"window_seconds", timing.window_seconds},
          {"give_up", timing.give_up_seconds}};
}

Json problem_json(const RunRequest& request) {
  if (request.given_data) return {{"given", true}};
  if (!request.problem_folder.empty()) return {{"folder", request.problem_folder}};
  const ProblemSpec& spec = request.generated;
  return {{"nodes", spec.nodes},
          {"n", spec.n},
          {"m", spec.m},
          {"k", spec.k},
          {"snr_db", or_null(spec.snr_db)},
          {"matrix_seed", spec.matrix_seed.value_or(spec.seed)},
          {"amplitudes", name_of(spec.amplitudes)},
          {"matrix", name_of(spec.matrix)},
          {"complex", spec.complex},
          {"private", has_private_parts(spec.model) ? Json(spec.private_k) : Json()}};
}

Json graph_json(const std::string& spec, const Topology& topology) {
  int diameter = 0;
  for (int node = 0; node < topology.nodes(); ++node) {
    diameter = std::max(diameter, topology.diameter(node));
  }
  const Graph& graph = topology.graph();
  Json json{{"spec", spec},
            {"components", topology.components()},
            {"diameter", diameter},
            {"edges", Json::array()}};
  for (const Edge& edge : graph.edges) json["edges"].push_back({edge.u, edge.v});
  if (!graph.ids.empty()) json["ids"] = graph.ids;
  for (const Point& point : graph.positions) json["positions"].push_back({point.x, point.y});
  return json;
}

Json job_json(const std::vector<NodeSummary>& nodes, bool in_process) {
  Json json{{"scheduler", nullptr}, {"id", nullptr}};
  for (const auto& [scheduler, variable] :
       {std::pair("pbs", "PBS_JOBID"), {"slurm", "SLURM_JOB_ID"}}) {
    if (const char* id = std::getenv(variable)) json = {{"scheduler", scheduler}, {"id", id}};
  }
  std::vector<std::string> hosts;
  for (const NodeSummary& node : nodes) {
    if (!node.host.empty() && std::ranges::count(hosts, node.host) == 0) hosts.push_back(node.host);
  }
  json["hosts"] = hosts;
  json["mpi_version"] = in_process ? "none: all nodes in one process" : mpi_version();
  json["in_process"] = in_process;
  return json;
}

/// A number for one snapshot, and a list for several.
Json intercept_json(const std::vector<Complex>& constants, bool imaginary) {
  Json json;
  for (const Complex constant : constants)
    json.push_back(imaginary ? constant.imag() : constant.real());
  return constants.size() == 1 ? json.front() : json;
}

void add_findings(const Findings& findings, const Settings& settings, Json& json) {
  if (!findings.intercept.empty()) json["intercept"] = intercept_json(findings.intercept, false);
  if (std::ranges::any_of(findings.intercept, [](Complex value) { return value.imag() != 0; })) {
    json["intercept_imaginary"] = intercept_json(findings.intercept, true);
  }
  if (settings.robust) json["outlier_rows"] = findings.outlier_rows;
  if (findings.weak_indices > 0) json["weak_indices"] = findings.weak_indices;
  if (const auto& held = findings.validation) {
    json["validation"] = {
        {"rows", held->rows}, {"error", held->error}, {"error_alone", held->error_alone}};
  }
}

Json node_json(std::size_t index, const NodeSummary& node, const Settings& settings) {
  Json json{{"node", index},
            {"host", node.host},
            {"m", node.m},
            {"outcome", name_of(node.tally.outcome)},
            {"steps", node.tally.steps},
            {"rounds", node.tally.rounds},
            {"support_size", node.support_size},
            {"unsure", node.unsure},
            {"relative_residual", node.relative_residual},
            {"agreement", or_null(node.agreement)},
            {"dropped", node.tally.dropped},
            {"learned", node.learned},
            {"seconds", node.tally.seconds},
            {"finish_seconds", node.tally.finish_seconds},
            {"waiting_seconds", node.tally.waiting_seconds},
            {"peak_memory_bytes", node.peak_memory_bytes}};
  if (node.linear_stage) json["linear_stage"] = name_of(*node.linear_stage);
  json["expected_error"] = std::min(node.findings.expected_error, 1e9);
  for (const auto& [first, last] : node.unsure_windows)
    json["unsure_windows"].push_back({first, last});
  for (const auto& [what, decision] : node.plan) {
    json["plan"][what] = {{"choice", decision.choice}, {"reason", decision.reason}};
  }
  add_findings(node.findings, settings, json);
  if (node.score) {
    json["support_errors"] = node.score->support_errors;
    json["rse"] = combine({&*node.score, 1}).rse;
  }
  return json;
}

}  // namespace

std::string Summary::json(const RunRequest& request, const Topology& topology) const {
  const RunOptions& options = request.options;
  const auto& image = options.settings.image;
  Json json{{"format", summary_format},
            {"version", version()},
            {"algorithm", options.settings.algorithm},
            {"nodes", nodes.size()},
            {"n", nodes.front().n},
            {"shape", image ? Json{image->height, image->width} : Json{nodes.front().n}},
            {"snapshots", options.settings.snapshots},
            {"converged", total.converged()},
            {"outcome", name_of(total.outcome)},
            {"steps", total.steps},
            {"rounds", total.rounds},
            {"traffic", traffic_json(total.traffic)},
            {"traffic_by_host",
             {{"within_hosts_bits", total.traffic.total_bits - between_hosts.total_bits},
              {"between_hosts_bits", between_hosts.total_bits}}},
            {"budget_reached", total.budget_reached},
            {"radio_model", radio_json(request.radio, radio_traffic())}};
  const std::vector<double> joules = joules_by_node(request.radio);
  json["radio_model"]["busiest_node_joules"] = std::ranges::max(joules);
  json["centralized"] = find_algorithm(options.settings.algorithm).is_central;
  json["lost_nodes"] = lost_nodes;
  json["stalled_nodes"] = stalled_nodes(options.schedule);
  json["warnings"] = warnings(request, topology);
  if (const auto held = validation()) {
    json["validation"] = {{"share", or_null(request.validation_share)},
                          {"error", held->error},
                          {"error_alone", held->error_alone}};
  }
  json["fit"] = {{"relative_residual", relative_residual}, {"agreement", or_null(agreement)}};
  if (metrics) json["metrics"] = metrics_json(*metrics, scored_nodes);
  if (windows) json["stream"] = {{"windows", *windows}, {"batch", request.batch}};
  if (const Band& band = request.band; band.sample_rate > 0) {
    const double samples = 1.0 * nodes.front().n * options.settings.snapshots;
    json["band"] = {{"sample_rate", band.sample_rate},
                    {"centre_frequency", band.centre_frequency},
                    {"start_seconds", band.start_seconds},
                    {"window_seconds", samples / band.sample_rate}};
  }
  json["seconds"] = {{"solve", total.seconds}, {"finish", total.finish_seconds}};
  json["command"] = request.command;
  json["seed"] = request.generated.seed;
  json["problem"] = problem_json(request);
  json["parameters"] = parameters_json(options);
  json["parameters"]["drop_missing"] = request.drop_missing;
  json["parameters"]["validate"] = or_null(request.validation_share);
  json["parameters"]["earlier_max_steps"] = nodes.front().tally.earlier_max_steps;
  json["parameters"].update(schedule_json(request));
  if (options.faults.any()) {
    json["faults"] = {{"loss", options.faults.loss},
                      {"silent_node", or_null(options.faults.silent_node)},
                      {"silent_round", options.faults.silent_round},
                      {"seed", options.faults.seed}};
  }
  if (!request.checkpoint_folder.empty()) json["checkpoint_folder"] = request.checkpoint_folder;
  json["job"] = job_json(nodes, in_process);
  json["graph"] = graph_json(request.graph_spec, topology);
  for (std::size_t index = 0; index < nodes.size(); ++index) {
    json["per_node"].push_back(node_json(index, nodes[index], options.settings));
    json["per_node"].back()["joules"] = joules[index];
  }
  for (const int node : lost_nodes) json["per_node"][node]["outcome"] = "lost";
  // A file name need not be valid UTF-8.
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

bool Summary::tell_of_one_run(const std::string& json, const std::string& other) {
  const auto lasting_part = [](const std::string& text) {
    Json parsed = Json::parse(text, nullptr, false);
    if (!parsed.is_object()) return Json();
    for (const char* name : {"seconds", "command", "job", "traffic_by_host", "stalled_nodes"})
      parsed.erase(name);
    for (Json& node : parsed["per_node"]) {
      for (const char* name :
           {"seconds", "finish_seconds", "waiting_seconds", "host", "peak_memory_bytes"})
        node.erase(name);
    }
    return parsed;
  };
  return lasting_part(json) == lasting_part(other);
}

std::string Summary::checkpoint_folder_in(const std::string& json) {
  const Json parsed = Json::parse(json, nullptr, false);
  const auto found = parsed.find("checkpoint_folder");
  return found != parsed.end() && found->is_string() ? found->get<std::string>() : "";
}

}  // namespace djist
