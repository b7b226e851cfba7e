#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <iterator>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "cli/terminal.hpp"
#include "common/require.hpp"
#include "djist/common/packing.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/solvers/registry.hpp"
#include "djist/study/execution.hpp"
#include "djist/study/sweep_folder.hpp"
#include "flags/shared_options.hpp"

namespace djist::cli {
namespace {

// Options that take several values, such as "18,22" or "4:32:2".

/// Splits at commas, but not at "\,". Throws InputError at an empty item.
std::vector<std::string> split_list(const std::string& option, const std::string& text) {
  std::vector<std::string> items(1);
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text.compare(at, 2, "\\,") == 0) {
      items.back() += text[++at];
    } else if (text[at] == ',') {
      items.emplace_back();
    } else {
      items.back() += text[at];
    }
  }
  require(std::ranges::none_of(items, &std::string::empty),
          option + " has an empty item in '" + text + "'");
  return items;
}

/// The numbers of FIRST:LAST or FIRST:LAST:STEP. Any other item stands for itself.
std::vector<std::string> expand_range(const std::string& option, const std::string& range) {
  if (range.find(':') == std::string::npos) return {range};
  const std::string about = option + " " + range + ": ";
  std::vector<double> bounds;
  for (std::size_t from = 0; from <= range.size();) {
    const std::size_t to = std::min(range.find(':', from), range.size());
    bounds.push_back(parse_value<double>(option, range.substr(from, to - from)));
    from = to + 1;
  }
  require(bounds.size() <= 3, about + "a range is FIRST:LAST or FIRST:LAST:STEP");
  const double step = bounds.size() == 3 ? bounds[2] : 1;
  require(
      step > 0 && bounds[1] >= bounds[0],
      about + "a range is FIRST:LAST:STEP (the step comes last, unlike MATLAB's), and must rise");
  // In binary 0.3 / 0.1 falls just short of 3, and 3 * 0.1 lies just past 0.3.
  const double steps = std::floor((bounds[1] - bounds[0]) / step + 1e-9);
  require(steps < 100'000, about + "the range has more than 100,000 values");
  std::vector<std::string> items;
  for (int i = 0; i <= static_cast<int>(steps); ++i) {
    double value = bounds[0] + i * step;
    if (i > 0 && std::abs(value) < 1e-9 * step) value = 0;
    items.push_back(fmt::format("{:.14g}", value));
  }
  return items;
}

/// The items of a list, with each range written out.
std::vector<std::string> expand_list(const std::string& option, const std::string& text) {
  std::vector<std::string> items;
  for (const std::string& item : split_list(option, text)) {
    std::ranges::move(expand_range(option, item), std::back_inserter(items));
  }
  return items;
}

/// Reads numbers or ranges, and "none" where the values are optional.
template <class Value>
std::vector<Value> parse_numbers(const std::string& option, const std::string& text) {
  std::vector<Value> values;
  for (const std::string& item : expand_list(option, text)) {
    if constexpr (requires { values.front().has_value(); }) {
      using Number = typename Value::value_type;
      values.push_back(item == "none" ? Value() : Value(parse_value<Number>(option, item)));
    } else {
      values.push_back(parse_value<Value>(option, item));
    }
  }
  return values;
}

template <class Value>
void declare_numbers(const Options& options, const std::string& name, std::vector<Value>& values,
                     const std::string& help) {
  options.add(name, "LIST", values, std::bind_front(parse_numbers<Value>, name), help);
}

/// Declares an option whose items are words, each read by `parse`.
template <class Value, class Parse>
void declare_words(const Options& options, const std::string& name, std::vector<Value>& values,
                   Parse parse, const std::string& help) {
  options.call(name, "LIST", help, [name, parse, &values](const std::string& text) {
    values.clear();
    for (const std::string& item : split_list(name, text)) values.push_back(parse(item));
  });
}

study::Part parse_part(const std::string& text) {
  const std::size_t slash = text.find('/');
  if (slash != std::string::npos) {
    const study::Part part{parse_value<int>("--part", text.substr(0, slash)),
                           parse_value<int>("--part", text.substr(slash + 1))};
    if (part.index >= 0 && part.index < part.count) return part;
  }
  throw InputError("--part must be I/N, with I from 0 to N - 1, not '" + text + "'");
}

void declare_grid(const Options& options, study::Grid& grid) {
  const auto as_is = [](const std::string& word) { return word; };
  std::string names;
  for (const Algorithm& algorithm : algorithms()) names += algorithm.name + ", ";
  declare_words(
      options, "--algorithm", grid.algorithms, as_is,
      names + "\nor a yardstick: dj-ep-alone, and somp or m-sbl at a fusion centre (dj-ist)");
  declare_words(options, "--graph", grid.graphs, as_is, "Graphs, as for run (ring:4)");
  declare_numbers(options, "--nodes", grid.nodes, "Numbers of nodes (10)");
  declare_numbers(options, "--n", grid.n, "Lengths of each signal (100)");
  declare_numbers(options, "--m", grid.m, "Measurements on each node (22)");
  declare_numbers(options, "--k", grid.k, "Sizes of the common support (10)");
  declare_numbers(options, "--snr", grid.snr_db, "Signal-to-noise ratios in dB, or none (none)");
  declare_words(options, "--amplitudes", grid.amplitudes, parse_amplitudes,
                "gaussian, signs, heavy (gaussian)");
  declare_words(options, "--matrix", grid.matrix, parse_matrix_kind,
                "gaussian, signs, partial-dct, mask (gaussian)");
  declare_numbers(options, "--snapshots", grid.snapshots,
                  "Signals on each node, with one support (1)");
  declare_numbers(options, "--private", grid.private_k,
                  "Each node's own non-zeros, under --model jsm1 or jsm3 (2)");
  declare_words(options, "--share", grid.share, parse_sharing,
                "For dj-ep: indices, values (indices)");
  declare_words(options, "--linear-stage", grid.linear_stage, parse_linear_stage,
                "For dj-ep: auto, exact, spectral, matrix-free (auto)");
  declare_numbers(options, "--loss", grid.loss, "Probabilities of losing a message (0)");
  declare_numbers(options, "--silent-node", grid.silent_node,
                  "The node that goes silent, or none (none)");
  declare_numbers(options, "--silent-round", grid.silent_round, "... after so many rounds (0)");
  declare_numbers(options, "--max-bits", grid.max_bits,
                  "Caps on a trial's payload, or none (none)");
  declare_words(
      options, "--schedule", grid.schedules, parse_schedule,
      "rounds, events; it adds times and energy to the tables (rounds; events with --links)");
  declare_numbers(options, "--slow-factor", grid.slow_factors,
                  "How many times longer the turns of --slow-node take (10)");
}

std::optional<std::string> given_timing_option(const Options& options) {
  return options.first_given(
      {"--schedule", "--links", "--slow-node", "--patience", "--give-up", "--turn-seconds"});
}

/// The first option given that shapes the cells, if any.
std::optional<std::string> given_cell_option(const Options& options, const study::Grid& grid) {
  const std::vector<std::string> names{
      "--algorithm", "--graph",      "--nodes",     "--n",       "--m",           "--k",
      "--snr",       "--amplitudes", "--matrix",    "--loss",    "--silent-node", "--max-bits",
      "--complex",   "--basis",      "--preset",    "--refit",   "--vote",        "--consensus",
      "--max-steps", "--codec",      "--snapshots", "--private", "--share",       "--linear-stage",
      "--shape",     "--measure",    "--model",     "--block",   "--fading",      "--shadowing",
      "--hidden"};
  if (auto name = options.first_given(names)) return name;
  if (auto name = given_timing_option(options)) return name;
  if (!grid.parameters.empty()) return "--" + grid.parameters.begin()->first;
  const auto& flags = grid.options.settings.parameters;
  if (flags.empty()) return std::nullopt;
  return "--" + flags.begin()->first;
}

class SweepCommand final : public Command {
 public:
  Description describe() const override {
    return {"sweep", "Run many generated problems over a grid of settings",
            "  djist sweep --algorithm dj-ist,dc-omp2,somp --m 14:26:4 --trials 50 --out study\n"
            "  mpirun -n 8 djist sweep --paper --out paper\n"
            "  djist sweep --snr 10:40:10,none --out study --part 3/16\n"
            "  djist sweep --out study --merge\n"
            "The same command continues a sweep that was interrupted, or adds to it with more "
            "--trials.",
            true};
  }

  void declare(const Options& options) override {
    options.add("--out", "OUT", out_, "Write the tables to this folder (only print a summary)");
    options.flag("--force", policy_.overwrite, "Discard the sweep in OUT, and start afresh");
    options.add("--trials", "T", trials_, "Trials in each cell (100)");
    options.add("--seed", "S", seed_, "Trial t is the problem of 'run --seed S+t' (0)");
    options.add("--matrices", "M", matrices_,
                "Keep the signals and graph for M trials in a row, with new matrices (1)");
    options.flag("--paper", paper_, "All of the paper's studies: 50 sets of signals x 5 matrices");
    options.flag("--quick", quick_, "With --paper: the same cells, with few trials");
    options.flag("--real-ranks", real_ranks_,
                 "Give each node a rank, as run does (each rank runs whole trials)");
    options.add("--threads", "N", threads_, "Threads on each rank (1)");
    options.add("--part", "I/N", policy_.part, parse_part,
                "Run only share I of N, from 0; parts may run at the same time");
    options.flag("--merge", policy_.merge, "Gather the parts in OUT, and list missing trials");
    declare_grid(options.group("The grid; a LIST is like 18,22 or 4:32:2 (FIRST:LAST:STEP)"),
                 grid_);
    const Options every = options.group("In every cell");
    every.flag("--complex", grid_.complex, "Complex signals, matrices and noise");
    declare_basis(every, grid_.options.settings.basis);
    declare_measure(every, grid_.options.settings.measure);
    declare_model(every, grid_.options.settings.model);
    every.call("--shape", "HxW", "Make the signals images of this shape; it sets n",
               [this](const std::string& text) {
                 const ImageShape shape = parse_image_shape(text);
                 grid_.options.settings.image = shape;
                 grid_.n = {shape.height * shape.width};
               });
    declare_scene(every, grid_.scene);
    declare_solving(every, grid_.options);
    declare_timing(every, grid_.options.timing, grid_.links_file, grid_.links_start_seconds);
    declare_parameters(
        options, grid_.options.settings,
        [this](const Options& group, const std::string& name, const Parameter& parameter) {
          group.call(name, "LIST", parameter.help,
                     [this, name, parameter](const std::string& text) {
                       std::vector<double>& values = grid_.parameters[parameter.name] = {};
                       for (const std::string& item : expand_list(name, text)) {
                         values.push_back(value_of(parameter, item));
                       }
                     });
        });
  }

  int run(const Invocation& invocation) override {
    const Communicator& ranks = *invocation.ranks;
    check_usage(invocation.options);
    policy_.command = invocation.arguments;
    study::Execution execution{
        real_ranks_ ? study::Placement::real_ranks : study::Placement::in_process, stop_requested};
    if (policy_.merge && !describes_a_plan(invocation.options)) {
      study::on_first_rank(ranks, [&] { plan_ = study::SweepFolder::stored_plan(out_); });
    } else {
      make_plan(invocation.options);
      study::attach_graphs(ranks, plan_);
    }
    if (!policy_.merge) study::rehearse(ranks, plan_, execution);

    std::vector<study::TrialId> remaining;
    study::on_first_rank(ranks, [&] { remaining = open(); });
    if (!policy_.merge) work(ranks, remaining, execution);
    int status = exit_status::success;
    study::on_first_rank(ranks, [&] { status = conclude(invocation.arguments[0]); });
    return unpack<int>(ranks.broadcast(pack(status)));
  }

 private:
  void check_usage(const Options& options) const {
    options.needs({"--part", "--merge", "--force"}, "--out");
    options.needs({"--quick"}, "--paper");
    options.needs({"--silent-round"}, "--silent-node");
    options.needs({"--slow-factor"}, "--slow-node");
    options.needs({"--links-start"}, "--links");
    options.excludes("--turn-seconds", "--real-ranks");
    options.excludes("--merge", "--part");
    options.excludes("--shape", "--n");
    require(!options.given("--private") || has_private_parts(grid_.options.settings.model),
            "--private needs --model jsm1 or --model jsm3");
    options.excludes("--force", "--merge");
    // Each part would discard the others' work.
    options.excludes("--force", "--part");
    if (const auto option = given_cell_option(options, grid_); option && paper_) {
      throw InputError(*option + " cannot go with --paper, which has its own settings");
    }
  }

  bool describes_a_plan(const Options& options) const {
    return paper_ || trials_ || seed_ || matrices_ || given_cell_option(options, grid_);
  }

  void make_plan(const Options& options) {
    grid_.timed = given_timing_option(options).has_value();
    if (options.given("--detect") && !options.given("--algorithm")) grid_.algorithms = {"dj-ep"};
    grid_.graph_is_named = options.given("--graph");
    if (options.given("--links") && !options.given("--schedule"))
      grid_.schedules = {Schedule::events};
    plan_ = paper_ ? study::paper_plan(quick_) : study::Plan{study::expand(grid_)};
    plan_.trials = trials_.value_or(plan_.trials);
    plan_.matrices = std::min(matrices_.value_or(plan_.matrices), plan_.trials);
    plan_.seed = seed_.value_or(plan_.seed);
    for (study::Cell& cell : plan_.cells) cell.options.settings.threads = threads_;
    study::validate(plan_);
  }

  const study::Results& results() const { return folder_ ? folder_->results() : unsaved_; }
  std::vector<study::TrialId> own_remaining_trials() const {
    return study::remaining_trials(plan_, results(), policy_.part.value_or(study::Part()));
  }
  std::int64_t own_trial_count() const {
    const study::Part part = policy_.part.value_or(study::Part());
    return (plan_.size() - part.index + part.count - 1) / part.count;
  }

  /// On rank 0. Returns the trials to run.
  std::vector<study::TrialId> open() {
    // A merge must not start a sweep in a mistyped folder.
    if (policy_.merge) study::SweepFolder::stored_plan(out_);
    if (!out_.empty()) {
      folder_ = std::make_unique<study::SweepFolder>(out_, plan_, policy_);
    } else if (paper_) {
      log::warn("without --out, nothing is saved for a report or against an interruption");
    }
    std::vector<study::TrialId> remaining = own_remaining_trials();
    const std::int64_t earlier = own_trial_count() - std::ssize(remaining);
    if (earlier > 0 && !policy_.merge) {
      std::fprintf(stderr, "sweep: continuing, with %s of %s trials done\n",
                   with_commas(earlier).c_str(), with_commas(own_trial_count()).c_str());
    }
    return remaining;
  }

  void work(const Communicator& ranks, const std::vector<study::TrialId>& remaining,
            study::Execution& execution) {
    SweepProgress progress(plan_, own_trial_count() - std::ssize(remaining), remaining);
    execution.record = [&](study::TrialId id, const study::TrialResult& result) {
      if (folder_) {
        folder_->record(id, result);
      } else {
        unsaved_.emplace(id, result);
      }
      progress.note(id, result);
    };
    try {
      study::run_trials(ranks, plan_, remaining, execution);
    } catch (const InputError&) {
      // The trials so far keep their tables. If those cannot be written, the first error says why.
      try {
        if (folder_) folder_->close();
      } catch (const InputError& second) {
        log::info(second.what());
      }
      throw;
    }
  }

  /// On rank 0. Returns the exit status.
  int conclude(const std::string& program) const {
    if (folder_) folder_->close();
    const std::int64_t missing = std::ssize(own_remaining_trials());
    const std::string out = shell_quoted(out_);
    std::string text = policy_.part ? "" : sweep_table(plan_, results());
    text += with_commas(own_trial_count() - missing) + " of " + with_commas(own_trial_count()) +
            (policy_.part ? " trials of this part are done" : " trials are done");
    if (missing > 0 && policy_.merge) {
      text += ". Missing:\n" + missing_trials(plan_, results()) +
              "Run their parts again, or the sweep without --part, which runs only these.\n";
    } else if (missing > 0) {
      text += folder_
                  ? ". Stopped early; the same command" +
                        std::string(policy_.overwrite ? ", without --force," : "") + " continues.\n"
                  : ". Stopped early.\n";
    } else if (policy_.part) {
      text += ". After all parts: " + shell_quoted(program) + " sweep --merge --out " + out + "\n";
    } else {
      text += folder_ ? ". For plots: " + shell_quoted(program) + " report " + out + "\n" : ".\n";
    }
    std::fputs(text.c_str(), stdout);
    const auto cut_short = std::ranges::count_if(
        results(), [](const auto& trial) { return trial.second[study::Measure::converged] == 0; });
    if (cut_short > 0 && !policy_.part) {
      log::warn("trials that reached --max-steps, and count as they stood: " +
                with_commas(cut_short));
    }
    return missing > 0 ? exit_status::stopped_early : exit_status::success;
  }

  study::Grid grid_;
  study::SweepFolder::Policy policy_;
  std::string out_;
  std::optional<std::int64_t> trials_;
  std::optional<std::int64_t> matrices_;
  std::optional<std::uint64_t> seed_;
  int threads_ = 1;
  bool paper_ = false;
  bool quick_ = false;
  bool real_ranks_ = false;

  study::Plan plan_;
  /// On rank 0, with --out; otherwise results are only kept in memory.
  std::unique_ptr<study::SweepFolder> folder_;
  study::Results unsaved_;
};

}  // namespace

std::unique_ptr<Command> make_sweep_command() { return std::make_unique<SweepCommand>(); }

}  // namespace djist::cli
