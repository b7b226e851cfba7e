#include "flags/sweep_flags.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <sstream>
#include <utility>

#include "common/require.hpp"
#include "djist/common/random.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/problems/sense.hpp"
#include "engine/identity.hpp"
#include "flags/options.hpp"
#include "flags/sense_flags.hpp"
#include "flags/shared_options.hpp"
#include "runtime/rank_input.hpp"

namespace djist::flags {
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

/// All options that shape the cells.
void declare_cells(const Options& options, study::Grid& grid) {
  declare_grid(options.group("The grid; a LIST is like 18,22 or 4:32:2 (FIRST:LAST:STEP)"), grid);
  const Options every = options.group("In every cell");
  every.flag("--complex", grid.complex, "Complex signals, matrices and noise");
  declare_basis(every, grid.options.settings.basis);
  declare_measure(every, grid.options.settings.measure);
  declare_model(every, grid.options.settings.model);
  every.call("--shape", "HxW", "Make the signals images of this shape; it sets n",
             [&grid](const std::string& text) {
               const ImageShape shape = parse_image_shape(text);
               grid.options.settings.image = shape;
               grid.n = {shape.height * shape.width};
             });
  every.flag("--intercept", grid.options.settings.intercept, "Each y has a free constant");
  every.flag("--robust", grid.options.settings.robust, "Set a few gross errors aside");
  declare_scene(every, grid.scene);
  declare_solving(every, grid.options);
  declare_timing(every, grid.options.timing, grid.links_file, grid.links_start_seconds);
  declare_parameters(
      options, grid.options.settings,
      [&grid](const Options& group, const std::string& name, const Parameter& parameter) {
        group.call(name, "LIST", parameter.help, [&grid, name, parameter](const std::string& text) {
          std::vector<double>& values = grid.parameters[parameter.name] = {};
          for (const std::string& item : expand_list(name, text)) {
            values.push_back(value_of(parameter, item));
          }
        });
      });
}

std::vector<std::string> cell_options() {
  study::Grid unused;
  std::vector<std::string> names;
  for (const auto& entry : entries_of([&](const Options& all) { declare_cells(all, unused); }))
    names.push_back(entry.name);
  return names;
}

/// From "basis=dct,haar refit=0,1", each combination.
std::vector<Words> combinations_of(const std::string& text) {
  std::vector<Words> all(1);
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    const std::size_t sign = word.find('=');
    const std::string name = "--" + word.substr(0, sign);
    require(
        sign != std::string::npos && std::ranges::count(cell_options(), name) > 0,
        "--vary takes options that shape the cells, as in 'basis=dct,haar refit=0,1', and not '" +
            word + "'");
    std::vector<Words> more;
    for (const std::string& item : split_list("--vary", word.substr(sign + 1))) {
      for (const Words& others : all) more.emplace_back(others)[name] = item;
    }
    all = std::move(more);
  }
  return all;
}

}  // namespace

void SweepFlags::declare(const Options& options) {
  options.add("--out", "OUT", out, "Write the tables to this folder (only print a summary)");
  options.flag("--force", policy.overwrite, "Discard the sweep in OUT, and start afresh");
  options.add("--trials", "T", trials_, "Trials in each cell (100)");
  options.add("--seed", "S", seed_, "Trial t is the problem of 'run --seed S+t' (0)");
  options.add("--matrices", "M", matrices_,
              "Keep the signals and graph for M trials in a row, with new matrices (1)");
  options.flag("--paper", paper_, "All of the paper's studies: 50 sets of signals x 5 matrices");
  options.flag("--quick", quick_, "With --paper: the same cells, with few trials");
  options.flag("--real-ranks", real_ranks_,
               "Give each node a rank, as run does (each rank runs whole trials)");
  options.add("--threads", "N", threads_, "Threads on each rank (1)");
  options.add("--part", "I/N", policy.part, parse_part,
              "Run only share I of N, from 0; parts may run at the same time");
  options.flag("--merge", policy.merge, "Gather the parts in OUT, and list missing trials");
  declare_plugin(options);
  const Options data = options.group("Your own data, in the place of generated problems");
  data.add("--problem", "DIR", problem_folder_,
           "A problem folder with its truth; trials differ in faults and graphs");
  data.add("--recording", "FILE", recording_file_,
           "Recordings, as for sense; each trial measures them anew (basis: dct)");
  data.add("--columns", "LIST", columns_, "The sensors in that file (all)");
  options.add("--vary", "'NAME=LIST ...'", vary_,
              "Lists for options that take one value, such as 'basis=dct,haar refit=0,1'");
  declare_cells(options, grid_);
}

void SweepFlags::check_usage(const Options& options) const {
  options.needs({"--part", "--merge", "--force"}, "--out");
  options.needs({"--quick"}, "--paper");
  options.needs({"--silent-round"}, "--silent-node");
  options.needs({"--slow-factor"}, "--slow-node");
  options.needs({"--links-start"}, "--links");
  options.excludes("--turn-seconds", "--real-ranks");
  options.excludes("--merge", "--part");
  options.excludes("--shape", "--n");
  require(!options.given("--private") || !vary_.empty() ||
              has_private_parts(grid_.options.settings.model),
          "--private needs --model jsm1 or --model jsm3");
  options.excludes("--force", "--merge");
  // Each part would discard the others' work.
  options.excludes("--force", "--part");
  options.needs({"--columns"}, "--recording");
  options.excludes("--problem", "--recording");
  if (!paper_) return;
  options.refuse(cell_options(), " cannot go with --paper, which has its own settings");
  require(!has_own_data() && vary_.empty(), "--paper has its own problems and settings");
}

/// Makes the grid's problems the user's, and learns their sizes from those of the first seed.
void SweepFlags::adopt_own_data(const Options& options, const Communicator& ranks) {
  options.refuse({"--nodes", "--k", "--amplitudes", "--complex", "--snapshots", "--private",
                  "--block", "--fading", "--shadowing", "--hidden"},
                 " describes a generated problem, and cannot go with your own");
  if (!recording_file_.empty()) {
    ranks.together([&] {
      own.recording = io::read_recording({.file = recording_file_, .columns = columns_});
    });
  }
  if (!problem_folder_.empty()) {
    ranks.together([&] {
      own.nodes = nodes_in_folder(problem_folder_);
      if (own.nodes == 0) throw no_nodes_error(problem_folder_);
      if (!options.given("--graph"))
        own.graph = choose_graph(problem_folder_, "", own.nodes, 0).graph;
    });
    own.node = [folder = problem_folder_](const ProblemSpec& /*spec*/, int node) {
      return io::read_node(folder, node);
    };
  }
  study::OwnData data{own.graph ? own.graph->ids : std::vector<std::string>(), own.node};
  if (const auto& recording = own.recording) {
    own.nodes = static_cast<int>(recording->signals.size());
    if (!options.given("--n")) grid_.n = {static_cast<Index>(size_of(recording->signals.front()))};
    if (!options.given("--basis")) grid_.options.settings.basis = likely_basis(*recording);
    data = {recording->ids, [signals = recording->signals](ProblemSpec spec, int node) {
              const auto length = static_cast<std::uint64_t>(size_of(signals[node]));
              require(count_gaps(signals[node]) == 0,
                      "the recording has gaps, so it cannot serve as the truth");
              require(std::cmp_less_equal(spec.n, length), "--n is longer than the recording");
              validate(spec);
              const auto start = static_cast<Eigen::Index>(
                  Random(spec.seed, Purpose::support).below(length - spec.n + 1));
              const auto window = [&](const auto& all) -> AnyVector {
                return all.segment(start, spec.n).eval();
              };
              return sense_node(spec, node, std::visit(window, signals[node]));
            }};
  } else if (!own.takes_sizes) {
    options.refuse({"--n", "--m", "--snr", "--matrix"},
                   " cannot go with a problem that is measured already");
  }
  grid_.nodes = {own.nodes};
  grid_.k = {0};
  std::uint32_t sum = 0;
  ranks.together([&] {
    for (int node = 0; node < own.nodes; ++node) {
      if (own.recording) {
        sum = 31 * sum + checksum(AnyMatrix(), own.recording->signals[node]);
        continue;
      }
      const io::NodeData first = on_node(node, [&] {
        return data.node({.n = grid_.n.front(),
                          .m = grid_.m.front(),
                          .snr_db = grid_.snr_db.front(),
                          .seed = seed_.value_or(0)},
                         node);
      });
      sum = 31 * sum + checksum(first.measurements.a, first.measurements.y);
      if (node + 1 < own.nodes) continue;
      if (!options.given("--n")) grid_.n = {static_cast<Index>(cols_of(first.measurements.a))};
      if (!options.given("--m")) grid_.m = {static_cast<Index>(rows_of(first.measurements.a))};
      grid_.snapshots = {first.snapshots};
      if (first.image) grid_.options.settings.image = first.image;
    }
  });
  grid_.data = std::make_shared<const study::OwnData>(std::move(data));
  grid_.data_name = fmt::format("{} {:08x}", own.recording ? "recording" : "problem", sum);
}

void SweepFlags::make_plan(const Options& options, const Communicator& ranks) {
  if (has_own_data()) adopt_own_data(options, ranks);
  if (options.given("--detect") && !options.given("--algorithm")) grid_.algorithms = {"dj-ep"};
  grid_.graph_is_named = options.given("--graph");
  if (options.given("--links") && !options.given("--schedule"))
    grid_.schedules = {Schedule::events};
  if (paper_) plan = study::paper_plan(quick_);
  for (const Words& words : paper_ ? std::vector<Words>() : combinations_of(vary_)) {
    study::Grid grid = grid_;
    const Options varying = options_from(words);
    declare_cells(varying, grid);
    grid.timed = given_timing_option(options) || given_timing_option(varying);
    for (study::Cell& cell : study::expand(grid)) {
      for (const auto& [name, value] : words)
        cell.varied += (cell.varied.empty() ? "" : " ") + name.substr(2) + "=" + value;
      if (own.graph && !grid.graph_is_named && !varying.given("--graph") &&
          cell.links_file.empty()) {
        cell.graph = "given";
        cell.graph_digest = std::to_string(checksum(*own.graph));
        cell.topology = std::make_shared<const Topology>(*own.graph);
      }
      for (const Algorithm& known : algorithms()) {
        if (known.name == cell.options.settings.algorithm &&
            known.description.starts_with("Python"))
          cell.code = known.description;
      }
      plan.cells.push_back(std::move(cell));
    }
  }
  plan.trials = trials_.value_or(plan.trials);
  plan.matrices = std::min(matrices_.value_or(plan.matrices), plan.trials);
  plan.seed = seed_.value_or(plan.seed);
  for (study::Cell& cell : plan.cells) cell.options.settings.threads = threads_;
  if ((own.is_fixed || !problem_folder_.empty()) && plan.trials > 1 && ranks.rank() == 0 &&
      !options.first_given({"--loss", "--graph", "--schedule", "--links"})) {
    log::warn("every trial solves the same problem, so the intervals mean nothing; use --trials 1");
  }
  study::validate(plan);
  study::attach_graphs(ranks, plan);
}

std::vector<study::TrialId> SweepFlags::open(const Options& options, const Communicator& ranks) {
  check_usage(options);
  if (real_ranks_) execution.placement = study::Placement::real_ranks;
  const bool describes_a_plan = paper_ || trials_ || seed_ || matrices_ || has_own_data() ||
                                !vary_.empty() || options.first_given(cell_options());
  if (describes_a_plan || !policy.merge) make_plan(options, ranks);
  if (!policy.merge) study::rehearse(ranks, plan, execution);
  std::vector<study::TrialId> trials;
  study::on_first_rank(ranks, [&] {
    if (policy.merge) {
      // A merge must not start a sweep in a mistyped folder.
      study::Plan stored = study::SweepFolder::stored_plan(out);
      if (!describes_a_plan) plan = std::move(stored);
    }
    if (!out.empty()) {
      folder_ = std::make_unique<study::SweepFolder>(out, plan, policy);
    } else if (paper_) {
      log::warn("without --out, nothing is saved for a report or against an interruption");
    }
    trials = remaining();
  });
  return trials;
}

void SweepFlags::run(const Communicator& ranks, const std::vector<study::TrialId>& trials) {
  study::Execution recording = execution;
  recording.record = [this](study::TrialId id, const study::TrialResult& result) {
    folder_ ? folder_->record(id, result) : static_cast<void>(unsaved_.emplace(id, result));
    execution.record(id, result);
  };
  try {
    if (!policy.merge) study::run_trials(ranks, plan, trials, recording);
  } catch (const InputError&) {
    // The trials so far keep their tables. If those cannot be written, the first error says why.
    try {
      if (folder_) folder_->close();
    } catch (const InputError& second) {
      log::info(second.what());
    }
    throw;
  }
  study::on_first_rank(ranks, [&] {
    if (folder_) folder_->close();
    const auto cut_short = std::ranges::count_if(
        results(), [](const auto& trial) { return trial.second[study::Measure::converged] == 0; });
    if (cut_short > 0 && !policy.part)
      log::warn("trials that reached --max-steps, and count as they stood: " +
                with_commas(cut_short));
  });
}

}  // namespace djist::flags
