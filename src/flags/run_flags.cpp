#include "flags/run_flags.hpp"

#include "common/require.hpp"
#include "flags/cores.hpp"
#include "flags/shared_options.hpp"

namespace djist::flags {
namespace {

std::string algorithm_help() {
  std::string help = "One of these (dj-ist):";
  for (const Algorithm& algorithm : algorithms()) {
    help += "\n  " + algorithm.name + ": " + algorithm.description;
  }
  return help + "\n  m-sbl, somp: yardsticks at a fusion centre, which sees all data";
}

void declare_checking(const Options& options, RunRequest& request) {
  const Options group = options.group("Checking a result, and awkward data");
  Settings& settings = request.options.settings;
  group.add("--validate", "SHARE", request.validation_share,
            "Hold back this share of each node's rows, and report the error on them");
  group.flag("--intercept", settings.intercept, "Each y has a free constant: y = A x + c");
  group.flag("--robust", settings.robust, "Each y may have a few gross errors; set them aside");
}

}  // namespace

void RunFlags::declare(const Options& options) {
  RunRequest& request = job_.request;
  RunOptions& run = request.options;
  options.add("DIR", "", request.problem_folder,
              "The problem folder; without it, each rank generates its own part");
  options.add("--out", "OUT", job_.out, "Write the result to this folder (only print a summary)");
  options.flag("--force", job_.overwrite, "Replace an earlier result, and earlier checkpoints");
  options.add("--format", "F", job_.format, "Beside .npy, also write the arrays as mat or csv");
  options.flag("--trace", trace_, "Write trace.csv: every round's bits, support, residual, cost");
  options.add("--algorithm", "NAME", run.settings.algorithm, algorithm_help());
  declare_plugin(options);
  declare_basis(options, run.settings.basis);
  declare_measure(options, run.settings.measure);
  options.flag("--stream", run.settings.stream,
               "y's columns are successive windows, whose support may drift");
  options.add("--batch", "B", request.batch, "Windows of a stream that share their exchanges (1)");
  declare_drop_missing(options, request.drop_missing);
  declare_band(options, request.band);
  declare_graph(options, request.graph_spec);
  options.add("--seed", "S", request.generated.seed,
              "Seed of a generated problem, a random graph and the faults (0)");
  options.add("--threads", "N", threads_, "Threads on each rank (the cores that it has to itself)");
  options.add("--max-bits", "B", run.max_payload_bits, "Cap the whole run's payload (no cap)");
  declare_solving(options, run);
  declare_checking(options, request);
  declare_parameters(
      options, run.settings,
      [&run](const Options& group, const std::string& name, const Parameter& parameter) {
        group.call(name, parameter.kind == Parameter::Kind::count ? "N" : "X", parameter.help,
                   [&run, parameter](const std::string& text) {
                     run.settings.parameters[parameter.name] = value_of(parameter, text);
                   });
      });
  const Options ep = options.group("Parameters of dj-ep");
  declare_model(ep, run.settings.model);
  ep.add("--share", "WHAT", run.settings.share, parse_sharing,
         "indices, or values: also a few quantised coefficients (indices)");
  ep.add("--linear-stage", "KIND", run.settings.linear_stage, parse_linear_stage,
         "exact, spectral or matrix-free (auto: the best that is cheap)");
  declare_problem(options.group("The problem, without DIR"), request.generated);

  const Options saving = options.group("Checkpoints");
  saving.add("--checkpoint", "DIR", request.checkpoint_folder,
             "Save each node's state here as the run goes, and on SIGUSR1");
  saving.add("--checkpoint-every", "ROUNDS", checkpoints_.every_rounds,
             "Save after every so many rounds, or turns under events (by the clock)");
  saving.add("--checkpoint-seconds", "S", checkpoints_.every_seconds, "The clock's interval (60)");
  saving.flag("--resume", checkpoints_.resume, "Go on from the checkpoints, if there are any");

  const Options timing = options.group("Schedules and links");
  timing.add("--schedule", "KIND", schedule_, parse_schedule,
             "rounds in lockstep, or events: nodes go at their own pace and send only news\n"
             "(rounds; events with --links, --survive, --record-order or --replay)");
  declare_timing(timing, run.timing, request.links_file, request.links_start_seconds);
  timing.add("--slow-factor", "F", run.timing.slow_factor, "How many times longer those take (10)");
  timing.add("--window-seconds", "S", run.timing.window_seconds,
             "A stream's windows arrive so many seconds apart (all at once)");
  timing.flag("--record-order", job_.control.record_order,
              "Write the order of each node's events, for --replay");
  timing.add("--replay", "OUT", job_.replay_folder, "Repeat the run in OUT, in one process");
  timing.flag("--survive", job_.survive, "Finish without ranks that die; see launch/run.sh");

  const Options faults = options.group("Injected faults");
  faults.add("--loss", "P", run.faults.loss, "Lose each message with this probability (0)");
  faults.add("--silent-node", "V", run.faults.silent_node, "This node goes silent");
  faults.add("--silent-round", "R", run.faults.silent_round, "... after so many rounds (0)");
  faults.add("--fault-seed", "S", fault_seed_, "Seed of the losses (--seed)");

  const Options radio = options.group("The radio model");
  radio.add("--radio-overhead", "BITS", request.radio.packet_overhead_bits,
            "Added to each packet (136)");
  radio.add("--radio-energy", "NJ", request.radio.nanojoules_per_bit,
            "Nanojoules to transmit one bit (200)");
  radio.add("--radio-receive-energy", "NJ", request.radio.receive_nanojoules_per_bit,
            "Nanojoules to receive one bit (200)");
}

Job RunFlags::job(const Options& options, const Communicator& ranks,
                  bool node_for_each_rank) const {
  Job job = job_;
  RunRequest& request = job.request;
  options.needs({"--resume", "--checkpoint-every", "--checkpoint-seconds"}, "--checkpoint");
  options.needs({"--silent-round"}, "--silent-node");
  options.needs({"--slow-factor"}, "--slow-node");
  options.needs({"--links-start"}, "--links");
  options.needs({"--centre-frequency"}, "--sample-rate");
  require(!options.given("--sample-rate") || request.band.sample_rate > 0,
          "--sample-rate must be positive");
  options.needs({"--batch"}, "--stream");
  options.needs({"--trace", "--record-order", "--format"}, "--out");
  require(!options.given("--checkpoint-every") || checkpoints_.every_rounds >= 1,
          "--checkpoint-every must be at least 1");
  require(checkpoints_.every_seconds >= 0 && request.radio.packet_overhead_bits >= 0 &&
              request.radio.packet_overhead_bits <= 1'000'000 &&
              request.radio.nanojoules_per_bit >= 0,
          "--checkpoint-seconds, --radio-overhead or --radio-energy is out of range");
  require(request.radio.receive_nanojoules_per_bit >= 0,
          "--radio-receive-energy must not be negative");
  if (options.given("DIR")) refuse_problem_options(options, "a folder");

  RunOptions& run = request.options;
  if (run.settings.parameter("detect") && !options.given("--algorithm"))
    run.settings.algorithm = "dj-ep";
  if (run.settings.algorithm == "somp" || run.settings.algorithm == "m-sbl")
    options.refuse({"--preset"}, " is not an option of a fusion centre");
  describe_as_in(request.generated, run.settings);
  if (node_for_each_rank && !options.given("--nodes")) request.generated.nodes = ranks.size();
  const bool needs_events = !request.links_file.empty() || job.survive ||
                            job.control.record_order || !job.replay_folder.empty();
  run.schedule = schedule_.value_or(needs_events ? Schedule::events : Schedule::rounds);
  run.faults.seed = fault_seed_.value_or(request.generated.seed);
  run.recording = trace_ ? Recording::full : Recording::sampled;
  // Collective, so also where --threads is given: other ranks may be without it.
  run.settings.threads = threads_.value_or(spare_threads(ranks));
  if (!request.checkpoint_folder.empty()) job.control.checkpoints = checkpoints_;
  if (!options.given("DIR")) check_problem_options(options, request.generated);
  return job;
}

}  // namespace djist::flags
