#include "djist/results/result_folder.hpp"

#include <array>
#include <deque>

#include "common/require.hpp"
#include "djist/io/array_file.hpp"
#include "djist/io/file.hpp"
#include "io/output_file.hpp"
#include "results/folder_lock.hpp"
#include "results/result_tables.hpp"
#include "results/stream_record.hpp"

namespace djist {
namespace {

namespace fs = std::filesystem;
using io::is_there;

/// summary.json comes first, so that what remains never passes for a whole result.
constexpr std::array network_files{"summary.json", "links.csv",   "history.csv", "trace.csv",
                                   "report.html",  "windows.csv", "timeline.csv"};
constexpr std::array node_arrays{"x",         "support",     "coefficients",     "probability",
                                 "deviation", "true_signal", "signal_deviation", "common",
                                 "private",   "occupancy",   "log_odds",         "occupied"};
constexpr std::array array_formats{"npy", "mat", "csv"};

/// Only the files that a result has: anything else in the folder is the user's.
std::vector<fs::path> node_result_files(const fs::path& folder) {
  std::vector<fs::path> files{folder / "switches.csv", folder / "support_by_window.npy",
                              folder / "windows.npy", folder / "order.csv"};
  for (const std::string name : node_arrays) {
    for (const char* format : array_formats) files.push_back(folder / (name + '.').append(format));
  }
  return files;
}

AnyVector difference(const AnyVector& whole, const AnyVector& part) {
  return std::visit(
      [&]<class Held>(const Held& held) { return AnyVector(Held(held - std::get<Held>(part))); },
      whole);
}

void write_order(const fs::path& folder, const NodeResult& result) {
  if (!result.order.empty()) io::write_file(folder / "order.csv", order_table(result.order));
}

void remove_node_files(const fs::path& folder) {
  for (const fs::path& file : node_result_files(folder)) io::remove_file(file);
}

}  // namespace

ResultFolder::ResultFolder(Communicator ranks, fs::path folder, Policy policy)
    : ranks_(std::move(ranks)), folder_(std::move(folder)), policy_(std::move(policy)) {
  ranks_.together([this] {
    require(std::ranges::count(array_formats, policy_.format) > 0,
            "--format must be npy, mat or csv, not '" + policy_.format + "'");
    require(!is_there(folder_ / "sweep.json"), folder_, "holds a sweep; choose another --out");
  });
  lock_ = std::make_shared<FolderLock>(ranks_, folder_, "out");
  ranks_.together([this] {
    std::vector<fs::path> files;
    files.reserve(network_files.size());
    for (const char* name : network_files) files.push_back(folder_ / name);
    for (int place = 0; place < ranks_.held(); ++place) {
      std::ranges::copy(node_result_files(node_folder(place)), std::back_inserter(files));
    }
    for (const fs::path& file : files) io::refuse_to_replace_input(file, policy_.inputs);
    if (!policy_.overwrite) refuse_to_overwrite(files);
    for (int place = 0; place < ranks_.held(); ++place) {
      if (is_there(node_folder(place))) io::prepare_folder(node_folder(place));
    }
  });
}

fs::path ResultFolder::node_folder(int place) const {
  return io::node_folder(folder_, ranks_.rank() + place);
}

void ResultFolder::refuse_to_overwrite(const std::vector<fs::path>& files) const {
  const fs::path summary = folder_ / network_files.front();
  if (!policy_.resumed_checkpoints.empty() &&
      (!is_there(summary) ||
       Summary::checkpoint_folder_in(io::read_file(summary)) == policy_.resumed_checkpoints)) {
    return;
  }
  const auto found = std::ranges::find_if(files, is_there);
  if (found == files.end()) return;
  throw FileError(folder_.string(), "holds an earlier result (" +
                                        found->lexically_relative(folder_).string() +
                                        "); choose another --out, or replace it with --force");
}

void ResultFolder::remove_earlier_result() const {
  ranks_.together([&] {
    if (!ranks_.leads()) return;
    for (const char* name : network_files) io::remove_file(folder_ / name);
    for (const int node : io::list_nodes(folder_)) {
      if (node < ranks_.nodes() && std::ranges::count(ranks_.lost(), node) == 0) continue;
      remove_node_files(io::node_folder(folder_, node));
      std::error_code kept_if_not_empty;
      fs::remove(io::node_folder(folder_, node), kept_if_not_empty);
    }
  });
  ranks_.for_each_node([&](int place) { remove_node_files(node_folder(place)); });
}

void ResultFolder::write_summary(const fs::path& folder, const Summary& summary,
                                 const RunRequest& request, const Topology& topology) const {
  io::write_file(folder / "links.csv", links_table(summary));
  if (const std::string timeline = timeline_table(summary); !timeline.empty()) {
    io::write_file(folder / "timeline.csv", timeline);
  }
  std::string text = summary.json(request, topology);
  // A finished job that is run again keeps the times of the run that did the work.
  const fs::path earlier = folder_ / network_files.front();
  if (!policy_.resumed_checkpoints.empty() && is_there(earlier)) {
    if (std::string kept = io::read_file(earlier); Summary::tell_of_one_run(text, kept)) {
      text = std::move(kept);
    }
  }
  io::write_file(folder / network_files.front(), text);
}

void ResultFolder::write_summary_again(const Summary& summary, const RunRequest& request,
                                       const Topology& topology) const {
  ranks_.together([&] {
    if (!ranks_.leads()) return;
    const io::Staging staging(folder_);
    write_summary(staging.path(), summary, request, topology);
    staging.commit(network_files.front());
  });
}

void ResultFolder::replace(const std::function<void(int, const fs::path&)>& write_node,
                           const std::function<void(const fs::path&)>& write_network,
                           const std::function<void(int)>& commit) const {
  std::deque<io::Staging> nodes;
  std::optional<io::Staging> network;
  ranks_.for_each_node(
      [&](int place) { write_node(place, nodes.emplace_back(node_folder(place)).path()); });
  ranks_.together([&] {
    if (ranks_.leads()) network.emplace(folder_);
  });
  write_network(network ? network->path() : fs::path());
  remove_earlier_result();
  ranks_.for_each_node([&](int place) {
    commit(place);
    nodes[place].commit();
  });
  ranks_.together([&] {
    if (network) network->commit(network_files.front());
  });
}

void ResultFolder::write(std::vector<StreamRecord>& streams, std::span<const NodeResult> results,
                         const Summary& summary, const RunRequest& request,
                         const Topology& topology) const {
  const auto write_node = [&](int place, const fs::path& folder) {
    streams[place].finish(results[place], summary.total.outcome == Outcome::interrupted);
    const Indices& latest = results[place].solution.support;
    io::write_integers(folder / "support.npy",
                       std::vector<std::int64_t>(latest.begin(), latest.end()));
    write_order(folder, results[place]);
  };
  const auto write_network = [&](const fs::path& folder) {
    StreamRecord::write_table(ranks_, streams, folder / "windows.csv");
    ranks_.together([&] {
      if (!folder.empty()) write_summary(folder, summary, request, topology);
    });
  };
  replace(write_node, write_network, [&](int place) { streams[place].commit(); });
}

void ResultFolder::write(const NodeResult& result, const std::optional<AnyVector>& truth,
                         const Summary& summary, const RunRequest& request,
                         const Topology& topology) const {
  write(std::span(&result, 1), std::span(&truth, 1), summary, request, topology);
}

void ResultFolder::write(std::span<const NodeResult> results,
                         std::span<const std::optional<AnyVector>> truths, const Summary& summary,
                         const RunRequest& request, const Topology& topology) const {
  const auto histories =
      history_tables(ranks_, results, request.options.recording, summary.total.rounds);
  const auto write_network = [&](const fs::path& folder) {
    ranks_.together([&] {
      if (folder.empty()) return;
      for (const auto& [name, text] : histories) io::write_file(folder / name, text);
      write_summary(folder, summary, request, topology);
    });
  };
  const auto write_own = [&](int place, const fs::path& folder) {
    write_node(folder, results[place], truths[place], request.options);
  };
  replace(write_own, write_network, [](int /*place*/) {});
}

void ResultFolder::write_node(const fs::path& folder, const NodeResult& result,
                              const std::optional<AnyVector>& truth,
                              const RunOptions& options) const {
  const Solution& solution = result.solution;
  const std::vector<std::int64_t> support(solution.support.begin(), solution.support.end());
  const auto write_arrays = [&](const std::string& format) {
    const auto file = [&](const std::string& name) { return folder / (name + "." + format); };
    const auto write_signals = [&](const std::string& name, const AnyVector& values) {
      io::write_signal(file(name), values, solution.image, solution.snapshots);
    };
    const auto write_per_index = [&](const std::string& name, const Vector<double>& values) {
      if (values.size() > 0) io::write_signal(file(name), values, solution.image);
    };
    write_signals("x", solution.signal);
    io::write_integers(file("support"), support);
    if (options.settings.basis != Basis::identity) {
      write_signals("coefficients", solution.coefficients);
    }
    write_per_index("probability", solution.probability);
    write_per_index("deviation", solution.deviation);
    write_per_index("signal_deviation", solution.signal_deviation);
    const Detection& detection = solution.detection;
    write_per_index("occupancy", detection.occupancy());
    write_per_index("log_odds", detection.log_odds);
    if (!detection.occupied.empty())
      io::write_mask(file("occupied"), detection.occupied, solution.image);
    if (solution.common) {
      write_signals("common", *solution.common);
      write_signals("private", difference(solution.signal, *solution.common));
    }
  };
  write_order(folder, result);
  write_arrays("npy");
  if (policy_.format != "npy") write_arrays(policy_.format);
  if (truth)
    io::write_signal(folder / "true_signal.npy", *truth, solution.image, solution.snapshots);
  // A detector's switches are reports, and not indices of the signal.
  if (!result.history.switches.empty() && solution.detection.occupied.empty()) {
    io::write_file(folder / "switches.csv", switches_table(result.history));
  }
}

}  // namespace djist
