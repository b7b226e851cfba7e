#include <cstdio>

#include "cli/checking_options.hpp"
#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "cli/progress_line.hpp"
#include "cli/shared_options.hpp"
#include "cli/terminal_summary.hpp"
#include "djist/common/wording.hpp"
#include "djist/runtime/job.hpp"
#include "djist/solvers/registry.hpp"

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
    options.add("--out", "OUT", job_.out, "Write the result to this folder (only print a summary)");
    options.flag("--force", job_.overwrite, "Replace an earlier result, and earlier checkpoints");
    options.add("--format", "F", job_.format, "Beside .npy, also write the arrays as mat or csv");
    options.flag("--trace", trace_, "Write trace.csv: every round's bits, support, residual, cost");
    options.add("--algorithm", "NAME", run.settings.algorithm, algorithm_help());
    declare_basis(options, run.settings.basis);
    declare_measure(options, run.settings.measure);
    options.flag("--stream", run.settings.stream,
                 "y's columns are successive windows, whose support may drift");
    options.add("--batch", "B", request_.batch,
                "Windows of a stream that share their exchanges (1)");
    declare_drop_missing(options, request_.drop_missing);
    declare_graph(options, request_.graph_spec);
    options.add("--seed", "S", request_.generated.seed,
                "Seed of a generated problem, a random graph and the faults (0)");
    options.add("--threads", "N", threads_,
                "Threads on each rank (the cores that it has to itself)");
    options.add("--max-bits", "B", run.max_payload_bits, "Cap the whole run's payload (no cap)");
    declare_solving(options, run);
    declare_checking(options, request_);
    declare_parameters(
        options, run.settings,
        [&run](const Options& group, const std::string& name, const Parameter& parameter) {
          group.call(name, parameter.kind == Parameter::Kind::count ? "N" : "X", parameter.help,
                     [&run, name, key = parameter.name](const std::string& text) {
                       run.settings.parameters[key] = parse_value<double>(name, text);
                     });
        });
    const Options ep = options.group("Parameters of dj-ep");
    declare_model(ep, run.settings.model);
    ep.call("--share", "WHAT", "indices, or values: also a few quantised coefficients (indices)",
            [&run](const std::string& text) { run.settings.share = parse_sharing(text); });
    ep.call(
        "--linear-stage", "KIND", "exact, spectral or matrix-free (auto: the best that is cheap)",
        [&run](const std::string& text) { run.settings.linear_stage = parse_linear_stage(text); });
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
    radio.add("--radio-receive-energy", "NJ", request_.radio.receive_nanojoules_per_bit,
              "Nanojoules to receive one bit (200)");
  }

  int run(const Invocation& invocation) override {
    complete_request(invocation);
    const JobResult result = run_watched(invocation);
    if (invocation.ranks->rank() == 0) {
      warn_about(result.topology);
      warn_about(result.summary, result.request, result.topology);
      std::fputs(
          terminal_summary(result.summary, result.request, result.topology, job_.out).c_str(),
          stdout);
    }
    return result.summary.total.converged() ? exit_status::success : exit_status::stopped_early;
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
    needs("--batch", "--stream");
    needs("--trace", "--out");
    needs("--format", "--out");
    if (options.given("--checkpoint-every") && checkpoints_.every_rounds < 1) {
      throw InputError("--checkpoint-every must be at least 1");
    }
    if (checkpoints_.every_seconds < 0 || request_.radio.packet_overhead_bits < 0 ||
        request_.radio.packet_overhead_bits > 1'000'000 || request_.radio.nanojoules_per_bit < 0) {
      throw InputError("--checkpoint-seconds, --radio-overhead or --radio-energy is out of range");
    }
    if (request_.radio.receive_nanojoules_per_bit < 0) {
      throw InputError("--radio-receive-energy must not be negative");
    }
    if (const auto option = given_problem_option(options); option && options.given("DIR")) {
      throw InputError(*option + " describes a generated problem, and cannot go with a folder");
    }

    RunOptions& run = request_.options;
    request_.command = invocation.arguments;
    request_.generated.basis = run.settings.basis;
    request_.generated.measure = run.settings.measure;
    request_.generated.model = run.settings.model;
    const bool launched = started_by_launcher() || invocation.ranks->size() > 1;
    if (launched && !options.given("--nodes")) request_.generated.nodes = invocation.ranks->size();
    run.faults.seed = fault_seed_.value_or(request_.generated.seed);
    run.recording = trace_ ? Recording::full : Recording::sampled;
    run.settings.threads = threads_ ? *threads_ : spare_threads(*invocation.ranks);
    if (!request_.checkpoint_folder.empty()) job_.control.checkpoints = checkpoints_;
    if (!options.given("DIR")) check_problem_options(options, request_.generated);
  }

  JobResult run_watched(const Invocation& invocation) {
    ProgressLine line(invocation.ranks->rank() == 0);
    job_.control.stop_requested = stop_requested;
    job_.control.progress = [&line](std::int64_t rounds, std::int64_t steps) {
      if (!line.due()) return;
      line.show("solving: round " + with_commas(rounds) + ", step " + with_commas(steps) + ", " +
                std::to_string(static_cast<int>(line.seconds())) + " s");
    };
    job_.stream_progress = [&line](std::int64_t finished, std::int64_t windows) {
      if (!line.due()) return;
      line.show("solving: window " + with_commas(finished) + " of " + with_commas(windows) + ", " +
                std::to_string(static_cast<int>(line.seconds())) + " s");
    };
    try {
      return run_job(*invocation.ranks, job_);
    } catch (const RankCountError& error) {
      std::string command = mpirun_command(error.nodes(), invocation.arguments[0]);
      for (std::size_t i = 1; i < invocation.arguments.size(); ++i) {
        command += " " + shell_quoted(invocation.arguments[i]);
      }
      throw InputError(error.what() + ("; use:\n  " + command));
    }
  }

  Job job_;
  RunRequest& request_ = job_.request;
  CheckpointOptions checkpoints_;
  std::optional<int> threads_;
  std::optional<std::uint64_t> fault_seed_;
  bool trace_ = false;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<RunCommand>(); }

}  // namespace djist::cli
