#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cstdio>
#include <set>
#include <span>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "djist/common/packing.hpp"
#include "djist/common/wording.hpp"
#include "djist/solvers/registry.hpp"
#include "djist/study/statistics.hpp"
#include "djist/study/tables.hpp"
#include "flags/sweep_flags.hpp"

namespace djist::cli {
namespace {

// What a sweep tells the person who started it.

using study::Measure;
using TextRow = std::vector<std::string>;

std::string rough_duration(double seconds) {
  const std::int64_t whole = std::llround(seconds);
  if (whole < 100) return std::to_string(whole) + " s";
  const std::int64_t minutes = (whole + 30) / 60;
  if (minutes < 100) return std::to_string(minutes) + " min";
  return std::to_string(minutes / 60) + " h " + std::to_string(minutes % 60) + " min";
}

/// The algorithm, and whatever else is not the same in all cells.
std::vector<std::size_t> telling_columns(const study::Plan& plan) {
  std::set<std::size_t> columns{1};
  const auto first = study::all_keys_of(plan.cells.front());
  for (const study::Cell& cell : plan.cells) {
    const auto keys = study::all_keys_of(cell);
    for (std::size_t column = 0; column < keys.size(); ++column) {
      const bool implied = plan.paper && study::key_name(column) == "tau";
      const bool unset =
          study::is_usual_key(column, keys[column]) && study::is_usual_key(column, first[column]);
      if (keys[column] != first[column] && !implied && !unset) columns.insert(column);
    }
  }
  return {columns.begin(), columns.end()};
}

/// The first `text_columns` go to the left, and the others to the right.
std::string aligned_rows(const std::vector<TextRow>& rows, std::size_t text_columns) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const TextRow& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const TextRow& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - row[i].size(), ' ');
      text += (i > 0 ? "  " : "") + (i < text_columns ? row[i] + padding : padding + row[i]);
    }
    text += '\n';
  }
  return text;
}

/// The cell's missing trials, such as "0-3, 7, 11"; empty if there are none.
std::string gaps_in_cell(const study::Plan& plan, const study::Results& results,
                         study::TrialId first) {
  constexpr int most_gaps = 8;
  std::string text;
  int gaps = 0;
  for (std::int64_t from = 0; from < plan.trials; ++from) {
    if (results.contains(first + from)) continue;
    if (++gaps > most_gaps) return text + ", ...";
    const auto next = results.lower_bound(first + from);
    const std::int64_t to =
        std::min(plan.trials, next == results.end() ? plan.trials : next->first - first) - 1;
    text += (gaps > 1 ? ", " : "") + std::to_string(from);
    if (to > from) text += "-" + std::to_string(to);
    from = to;
  }
  return text;
}

/// Shows trials done and time left: in place on a terminal, and otherwise as a line every minute.
class SweepProgress {
 public:
  /// `earlier` trials were done before this run, and `remaining` are its work.
  SweepProgress(const study::Plan& plan, std::int64_t earlier,
                std::span<const study::TrialId> remaining)
      : trials_per_cell_(plan.trials),
        done_(earlier),
        total_(earlier + std::ssize(remaining)),
        cells_(plan.cells.size()) {
    for (const study::TrialId id : remaining) ++cells_[id / trials_per_cell_].left;
  }

  void note(study::TrialId id, const study::TrialResult& result) {
    CellWork& cell = cells_[id / trials_per_cell_];
    --cell.left;
    ++cell.done;
    // No trial is free: its problem must be drawn.
    cell.seconds += result[Measure::seconds] + 1e-4;
    ++done_;
    if (on_terminal_ ? !line_.due() : line_.seconds() < next_log_seconds_) return;
    const std::string text = "sweep: " + with_commas(done_) + " of " + with_commas(total_) +
                             " trials, about " + rough_duration(seconds_left()) + " left";
    if (on_terminal_) return line_.show(text);
    std::fprintf(stderr, "%s\n", text.c_str());
    next_log_seconds_ = line_.seconds() + 60;
  }

 private:
  struct CellWork {
    std::int64_t left = 0;
    std::int64_t done = 0;
    double seconds = 0;
  };

  double seconds_left() const {
    CellWork all;
    for (const CellWork& cell : cells_) {
      all.done += cell.done;
      all.seconds += cell.seconds;
    }
    // Each cell's trials are priced by its own so far, since cells differ widely.
    double work = 0;
    for (const CellWork& cell : cells_) {
      const CellWork& guide = cell.done > 0 ? cell : all;
      work += static_cast<double>(cell.left) * guide.seconds / static_cast<double>(guide.done);
    }
    return line_.seconds() * work / all.seconds;
  }

  std::int64_t trials_per_cell_;
  std::int64_t done_;
  std::int64_t total_;
  std::vector<CellWork> cells_;
  ProgressLine line_{true};
  bool on_terminal_ = error_output_is_terminal();
  double next_log_seconds_ = 10;
};

/// A row for each cell that has results, under the columns in which cells differ.
std::string sweep_table(const study::Plan& plan, const study::Results& results) {
  const std::vector<std::size_t> columns = telling_columns(plan);
  const bool detects = std::ranges::all_of(
      plan.cells, [](const study::Cell& cell) { return djist::detects(cell.options.settings); });
  std::vector<TextRow> rows(1);
  for (const std::size_t column : columns) rows[0].push_back(study::key_name(column));
  rows[0].insert(rows[0].end(), {"trials", detects ? "detected" : "PESR", detects ? "false" : "ASE",
                                 "RSE", "payload bits", "total bits", "rounds", "seconds"});
  const bool timed = std::ranges::any_of(plan.cells, &study::Cell::timed);
  const bool own = !plan.cells.front().data_name.empty();
  if (own) rows[0].emplace_back("error");
  if (timed) rows[0].insert(rows[0].end(), {"finish (s)", "busiest (mJ)"});
  std::string notes = "RSE is the median over the trials; the others are means.\n";
  bool charged = false;
  for (std::int64_t cell = 0; cell < std::ssize(plan.cells); ++cell) {
    const auto of = [&](Measure measure) {
      return study::summarise(plan, results, cell, measure).value_or(study::Statistics());
    };
    const auto whole = [&](Measure measure) { return with_commas(std::llround(of(measure).mean)); };
    const study::Statistics pesr = of(Measure::pesr);
    if (pesr.count == 0) continue;
    const bool central = plan.cells[cell].is_central();
    const std::string mark = central ? "*" : "";
    charged = charged || central;
    const auto keys = study::all_keys_of(plan.cells[cell]);
    TextRow& row = rows.emplace_back();
    for (const std::size_t column : columns)
      row.push_back(keys[column].empty() ? "-" : keys[column]);
    row.insert(row.end(),
               {with_commas(pesr.count),
                fmt::format("{:.3f}", detects ? of(Measure::detection_rate).mean : pesr.mean),
                fmt::format("{:.1e}", of(detects ? Measure::false_alarm_rate : Measure::ase).mean),
                fmt::format("{:.1e}", of(Measure::rse).median), mark + whole(Measure::payload_bits),
                mark + whole(Measure::total_bits), whole(Measure::rounds),
                fmt::format("{:.4f}", of(Measure::seconds).mean)});
    if (own) row.push_back(fmt::format("{:.3f}", of(Measure::error).mean));
    if (!timed) continue;
    row.push_back(central ? "-" : fmt::format("{:.4f}", of(Measure::finish_seconds).mean));
    row.push_back(central ? "-" : fmt::format("{:.3f}", 1e3 * of(Measure::busiest_joules).mean));
  }
  if (rows.size() == 1) return "";
  if (charged) notes += "* A charge for shipping A and y at 16 bits a value, not a count.\n";
  return aligned_rows(rows, columns.size()) + notes;
}

/// Which trials have no result, cell by cell.
std::string missing_trials(const study::Plan& plan, const study::Results& results) {
  constexpr int most_cells = 12;
  std::string text;
  int cells = 0;
  for (study::TrialId first = 0; first < plan.size(); first += plan.trials) {
    const std::string gaps = gaps_in_cell(plan, results, first);
    if (gaps.empty() || ++cells > most_cells) continue;
    text += "  " + plan.trial(first).name() + ": trials " + gaps + "\n";
  }
  if (cells > most_cells) {
    text += "  and in " + with_commas(cells - most_cells) + " more cells; see cells.csv\n";
  }
  return text;
}

/// On rank 0. Returns the exit status.
int conclude(const SweepFlags& sweep, std::int64_t own_trials, const std::string& program) {
  const study::SweepFolder::Policy& policy = sweep.policy;
  const std::int64_t missing = std::ssize(sweep.remaining());
  const std::string out = shell_quoted(sweep.out);
  std::string text = policy.part ? "" : sweep_table(sweep.plan, sweep.results());
  text += with_commas(own_trials - missing) + " of " + with_commas(own_trials) +
          (policy.part ? " trials of this part are done" : " trials are done");
  if (missing > 0 && policy.merge) {
    text += ". Missing:\n" + missing_trials(sweep.plan, sweep.results()) +
            "Run their parts again, or the sweep without --part, which runs only these.\n";
  } else if (missing > 0) {
    text += !sweep.out.empty()
                ? ". Stopped early; the same command" +
                      std::string(policy.overwrite ? ", without --force," : "") + " continues.\n"
                : ". Stopped early.\n";
  } else if (policy.part) {
    text += ". After all parts: " + shell_quoted(program) + " sweep --merge --out " + out + "\n";
  } else {
    text += !sweep.out.empty() ? ". For plots: " + shell_quoted(program) + " report " + out + "\n"
                               : ".\n";
  }
  std::fputs(text.c_str(), stdout);
  return missing > 0 ? exit_status::stopped_early : exit_status::success;
}

}  // namespace

int sweep_command(const Invocation& invocation) {
  SweepFlags sweep;
  sweep.declare(invocation.options);
  const Communicator& ranks = invocation.parse_on_ranks();

  sweep.policy.command = invocation.arguments;
  sweep.execution.stop_requested = stop_requested;
  const std::vector<study::TrialId> trials = sweep.open(invocation.options, ranks);
  const study::Part part = sweep.policy.part.value_or(study::Part());
  const std::int64_t own_trials = (sweep.plan.size() - part.index + part.count - 1) / part.count;
  const std::int64_t earlier = own_trials - std::ssize(trials);
  if (ranks.rank() == 0 && earlier > 0 && !sweep.policy.merge) {
    std::fprintf(stderr, "sweep: continuing, with %s of %s trials done\n",
                 with_commas(earlier).c_str(), with_commas(own_trials).c_str());
  }
  {
    SweepProgress progress(sweep.plan, earlier, trials);
    sweep.execution.record = std::bind_front(&SweepProgress::note, &progress);
    sweep.run(ranks, trials);
  }
  const int status = ranks.rank() == 0 ? conclude(sweep, own_trials, invocation.arguments[0]) : 0;
  return unpack<int>(ranks.broadcast(pack(status)));
}

}  // namespace djist::cli
