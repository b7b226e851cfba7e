#include <cstdio>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "cli/progress_line.hpp"
#include "cli/shared_options.hpp"
#include "cli/terminal_summary.hpp"
#include "djist/common/packing.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/solve.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/result_folder.hpp"
#include "djist/solvers/registry.hpp"
#include "runtime/problem_input.hpp"

namespace djist::cli {
namespace {

std::string algorithm_help() {
  std::string help = "One of these (dj-ist):";
  for (const Algorithm& algorithm : algorithms()) {
    help += "\n  " + algorithm.name + ": " + algorithm.description;
  }
  return help;
}

class RunCommand final : public Command {
 public:
  Description describe() const override {
    return {"run", "Recover the signals, with one MPI rank for each node",
            "  mpirun -n 10 djist run --preset paper\n"
            "  mpirun -n 10 djist run --m 18 --algorithm dj-ep --seed 3\n"
            "  mpirun -n 52 djist run problem --basis dct --out result --trace\n"
            "  mpirun -n 52 djist run problem --out result --checkpoint saved --resume\n"
            "With more ranks than cores, Open MPI's mpirun needs --oversubscribe.",
            true};
  }

  void declare(const Options& options) override {
    RunOptions& run = request_.options;
    options.add("DIR", "", request_.problem_folder,
                "The problem folder; without it, each rank generates its own part");
    options.add("--out", "OUT", out_, "Write the result to this folder (only print a summary)");
    options.flag("--force", force_, "Replace an earlier result, and earlier checkpoints");
    options.add("--format", "F", format_, "Beside .npy, also write the arrays as mat or csv");
    options.flag("--trace", trace_, "Write trace.csv: every round's bits, support, residual, cost");
    options.add("--algorithm", "NAME", run.settings.algorithm, algorithm_help());
    declare_basis(options, run.settings.basis);
    declare_graph(options, request_.graph_spec);
    options.add("--seed", "S", request_.generated.seed,
                "Seed of a generated problem, a random graph and the faults (0)");
    options.add("--threads", "N", threads_,
                "Threads on each rank (the cores that it has to itself)");
    options.add("--max-bits", "B", run.max_payload_bits, "Cap the whole run's payload (no cap)");
    declare_solving(options, run);
    declare_parameters(
        options, run.settings,
        [&run](const Options& group, const std::string& name, const Parameter& parameter) {
          group.call(name, parameter.kind == Parameter::Kind::count ? "N" : "X", parameter.help,
                     [&run, name, key = parameter.name](const std::string& text) {
                       run.settings.parameters[key] = parse_value<double>(name, text);
                     });
        });
    declare_problem(options.group("The problem, without DIR"), request_.generated);

    const Options saving = options.group("Checkpoints");
    saving.add("--checkpoint", "DIR", request_.checkpoint_folder,
               "Save each node's state here as the run goes, and on SIGUSR1");
    saving.add("--checkpoint-every", "ROUNDS", checkpoints_.every_rounds, "(by the clock)");
    saving.add("--checkpoint-seconds", "S", checkpoints_.every_seconds,
               "The clock's interval (60)");
    saving.flag("--resume", checkpoints_.resume, "Go on from the checkpoints, if there are any");

    const Options faults = options.group("Injected faults");
    faults.add("--loss", "P", run.faults.loss, "Lose each message with this probability (0)");
    faults.add("--silent-node", "V", run.faults.silent_node, "This node goes silent");
    faults.add("--silent-round", "R", run.faults.silent_round, "... after so many rounds (0)");
    faults.add("--fault-seed", "S", fault_seed_, "Seed of the losses (--seed)");

    const Options radio = options.group("The radio model");
    radio.add("--radio-overhead", "BITS", request_.radio.packet_overhead_bits,
              "Added to each packet (136)");
    radio.add("--radio-energy", "NJ", request_.radio.nanojoules_per_bit,
              "Nanojoules to transmit one bit (200)");
  }

  int run(const Invocation& invocation) override {
    const Communicator& ranks = *invocation.ranks;
    complete_request(invocation);
    check_rank_count(invocation);
    validate(request_.options, ranks.size());
    io::NodeData data = load(ranks);
    const Topology topology = share_topology(ranks);
    std::optional<ResultFolder> folder;
    if (!out_.empty()) {
      folder.emplace(ranks, out_,
                     ResultFolder::Policy{force_,
                                          checkpoints_.resume ? request_.checkpoint_folder : "",
                                          format_,
                                          {file_of_graph(request_.graph_spec)}});
    }

    const auto m = static_cast<Index>(rows_of(data.measurements.a));
    const NodeResult result = solve_watched(ranks, topology, data);
    std::optional<Score> own_score;
    if (data.truth)
      own_score = score(result.solution, *data.truth, request_.options.settings.basis);
    const Summary summary = Summary::gather(ranks, result, m, own_score);
    if (folder) folder->write(result, data.truth, summary, request_, topology);
    if (ranks.rank() == 0) {
      warn_about(summary);
      std::fputs(terminal_summary(summary, request_, topology, out_).c_str(), stdout);
    }
    return summary.total.converged() ? exit_status::success : exit_status::stopped_early;
  }

 private:
  void complete_request(const Invocation& invocation) {
    const Options& options = invocation.options;
    const auto needs = [&](const char* option, const char* other) {
      if (options.given(option) && !options.given(other)) {
        throw InputError(std::string(option) + " needs " + other);
      }
    };
    for (const char* option : {"--resume", "--checkpoint-every", "--checkpoint-seconds"}) {
      needs(option, "--checkpoint");
    }
    needs("--silent-round", "--silent-node");
    needs("--trace", "--out");
    needs("--format", "--out");
    if (options.given("--checkpoint-every") && checkpoints_.every_rounds < 1) {
      throw InputError("--checkpoint-every must be at least 1");
    }
    if (checkpoints_.every_seconds < 0 || request_.radio.packet_overhead_bits < 0 ||
        request_.radio.packet_overhead_bits > 1'000'000 || request_.radio.nanojoules_per_bit < 0) {
      throw InputError("--checkpoint-seconds, --radio-overhead or --radio-energy is out of range");
    }
    if (const auto option = given_problem_option(options); option && options.given("DIR")) {
      throw InputError(*option + " describes a generated problem, and cannot go with a folder");
    }

    RunOptions& run = request_.options;
    request_.command = invocation.arguments;
    request_.generated.basis = run.settings.basis;
    const bool launched = started_by_launcher() || invocation.ranks->size() > 1;
    if (launched && !options.given("--nodes")) request_.generated.nodes = invocation.ranks->size();
    run.faults.seed = fault_seed_.value_or(request_.generated.seed);
    run.recording = trace_ ? Recording::full : Recording::sampled;
    run.settings.threads = threads_ ? *threads_ : spare_threads(*invocation.ranks);
    checkpoints_.folder = request_.checkpoint_folder;
    checkpoints_.overwrite = force_;
  }

  void check_rank_count(const Invocation& invocation) const {
    const Communicator& ranks = *invocation.ranks;
    const std::string& folder = request_.problem_folder;
    int nodes = request_.generated.nodes;
    if (folder.empty()) {
      validate(request_.generated);
    } else {
      // Each host may hold only its own nodes' folders.
      ranks.together([&] { nodes = nodes_in_folder(folder); });
      for (const std::string& seen : ranks.all_gather(pack(nodes))) {
        nodes = std::max(nodes, unpack<int>(seen));
      }
      if (nodes == 0) throw no_nodes_error(folder);
    }
    if (nodes == ranks.size()) return;

    std::string command = mpirun_command(nodes, invocation.arguments[0]);
    for (std::size_t i = 1; i < invocation.arguments.size(); ++i) {
      command += " " + shell_quoted(invocation.arguments[i]);
    }
    std::string cause = (folder.empty() ? "the problem" : folder) + " has " +
                        std::to_string(nodes) + " nodes, but djist was started on " +
                        std::to_string(ranks.size()) + (ranks.size() == 1 ? " rank" : " ranks");
    if (!folder.empty() && nodes < ranks.size()) {
      cause += " (there is no " + io::node_folder(folder, nodes).string() + ")";
    }
    throw InputError(cause + ". One rank is one node; use:\n  " + command);
  }

  io::NodeData load(const Communicator& ranks) const {
    io::NodeData data;
    ranks.together([&] {
      data = request_.problem_folder.empty() ? generate_node(request_.generated, ranks.rank())
                                             : io::read_node(request_.problem_folder, ranks.rank());
    });
    if (!data.warning.empty()) log::warn(data.warning);
    log::debug("A is " + std::to_string(rows_of(data.measurements.a)) + " x " +
               std::to_string(cols_of(data.measurements.a)));
    return data;
  }

  /// Rank 0 reads the graph, so that only its host needs the file and all ranks have the same.
  Topology share_topology(const Communicator& ranks) {
    ChosenGraph chosen;
    ranks.together([&] {
      if (ranks.rank() != 0) return;
      chosen = choose_graph(request_.problem_folder, request_.graph_spec, ranks.size(),
                            request_.generated.seed);
    });
    chosen = unpack<ChosenGraph>(ranks.broadcast(pack(chosen)));
    request_.graph_spec = chosen.spec;
    Topology topology(std::move(chosen.graph));
    if (ranks.rank() == 0) warn_about(topology);
    return topology;
  }

  NodeResult solve_watched(const Communicator& ranks, const Topology& topology,
                           io::NodeData& data) const {
    ProgressLine line(ranks.rank() == 0);
    RunControl control;
    if (!request_.checkpoint_folder.empty()) control.checkpoints = checkpoints_;
    control.stop_requested = stop_requested;
    control.matrix_name = data.a_file.string();
    control.progress = [&line](std::int64_t rounds, std::int64_t steps) {
      if (!line.due()) return;
      line.show("solving: round " + with_commas(rounds) + ", step " + with_commas(steps) + ", " +
                std::to_string(static_cast<int>(line.seconds())) + " s");
    };
    log::info("solving with " + std::to_string(topology.neighbours(ranks.rank()).size()) +
              " neighbours and " + std::to_string(request_.options.settings.threads) + " threads");
    NodeResult result =
        solve(ranks, topology, std::move(data.measurements), request_.options, control);
    log::info(name_of(result.tally.outcome) + " after " + std::to_string(result.tally.rounds) +
              " rounds and " + std::to_string(result.tally.steps) + " steps");
    return result;
  }

  RunRequest request_;
  CheckpointOptions checkpoints_;
  std::string out_;
  std::string format_ = "npy";
  std::optional<int> threads_;
  std::optional<std::uint64_t> fault_seed_;
  bool force_ = false;
  bool trace_ = false;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<RunCommand>(); }

}  // namespace djist::cli
