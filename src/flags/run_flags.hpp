#pragma once

#include "common/require.hpp"
#include "djist/runtime/job.hpp"
#include "flags/options.hpp"
#include "flags/sense_flags.hpp"
#include "runtime/filling.hpp"

namespace djist::flags {

/// The options of `run`.
class RunFlags {
 public:
  void declare(const Options& options);
  /// After parsing, and collective. With `node_for_each_rank`, that is the default of --nodes.
  /// Throws InputError at options that do not go together.
  Job job(const Options& options, const Communicator& ranks, bool node_for_each_rank) const;

 private:
  Job job_;
  CheckpointOptions checkpoints_;
  std::optional<int> threads_;
  std::optional<std::uint64_t> fault_seed_;
  std::optional<Schedule> schedule_;
  bool trace_ = false;
};

/// The options of `fill`: its own, and those of `run` that bear on the network.
class FillFlags {
 public:
  void declare(const Options& options) {
    options.add("LOG", "", job_.file, "A table of readings, with gaps");
    options.add("--out", "FILE", job_.out,
                "The filled table; beside NAME.csv go NAME.deviation.csv and NAME.flags.csv");
    options.add("--result", "DIR", result_,
                "Also write a result folder, for the report and the ledger");
    options.add("--columns", "LIST", job_.columns,
                "The sensors, or a long table's quantity (all with numbers)");
    declare_missing(options, job_.missing);
    options.add("--layout", "L", job_.layout, parse_layout, "As for sense, for a file of numbers");
    options.call("--bounds", "LOW:HIGH", "Limits on the filled values; either may be left out",
                 [this](const std::string& text) {
                   const std::size_t colon = text.find(':');
                   require(colon != std::string::npos, "--bounds must be like 0:100, 0: or :100");
                   if (colon > 0) job_.low = parse_value<double>("--bounds", text.substr(0, colon));
                   if (colon + 1 < text.size())
                     job_.high = parse_value<double>("--bounds", text.substr(colon + 1));
                   require(job_.low <= job_.high, "--bounds must give the lower one first");
                 });
    options.add("--longest-gap", "N", job_.longest_gap,
                "Leave gaps of more rows than this empty (fill all)");
    options.add("--graph", "G", graph_,
                "As for run (each sensor with the 4 that move most like it)");
    options.add("--positions", "FILE", job_.positions, "Link each sensor to the 4 nearest instead");
    options.add("--share", "WHAT", share_, parse_sharing,
                "values: neighbours get a coarse copy of each recording; or indices (values)");
    run_.declare(of_run(options));
  }

  /// After parsing, and collective.
  FillJob job(const Options& options, const Communicator& ranks) const {
    options.excludes("--positions", "--graph");
    require(job_.longest_gap >= 0, "--longest-gap must not be negative");
    FillJob job = job_;
    job.run = run_.job(of_run(options), ranks, false);
    job.run.out = result_;
    job.run.request.graph_spec = graph_;
    Settings& settings = job.run.request.options.settings;
    settings.algorithm = "dj-ep";
    settings.share = share_;
    job.run.request.generated.basis = Basis::dct;
    return job;
  }

 private:
  static Options of_run(const Options& options) {
    return options.only({"--force", "--seed", "--max-bits", "--prior", "--schedule", "--links",
                         "--links-start", "--loss", "--fault-seed"});
  }

  FillJob job_;
  RunFlags run_;
  std::string result_;
  std::string graph_;
  Sharing share_ = Sharing::values;
};

}  // namespace djist::flags
