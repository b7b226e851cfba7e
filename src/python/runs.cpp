#include <pybind11/stl.h>
#include <unistd.h>

#include "common/require.hpp"
#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/results/result_folder.hpp"
#include "djist/study/tables.hpp"
#include "flags/cores.hpp"
#include "flags/options.hpp"
#include "flags/run_flags.hpp"
#include "flags/shared_options.hpp"
#include "flags/sweep_flags.hpp"
#include "python/call.hpp"
#include "python/given_node.hpp"
#include "results/result_tables.hpp"
#include "runtime/rank_input.hpp"

namespace djist::python {
namespace {

const pid_t importing_process = getpid();

/// A finished job. Its parts are handed over only when they are asked for, since that can
/// take as long as a small solve.
class Run {
 public:
  /// Collective.
  Run(const Communicator& ranks, HeldResult result) : result_(std::move(result)) {
    if (!ranks.uses_mpi()) return;
    const bool first = ranks.rank() == 0;
    summary_ = ranks.broadcast(first ? summary_text() : "");
    links_ = ranks.broadcast(first ? links_table(result_.summary) : "");
    Traffic& traffic = result_.summary.total.traffic;
    traffic = unpack<Traffic>(ranks.broadcast(pack(traffic)));
  }

  const HeldResult& result() const { return result_; }
  py::str summary() const { return text_of(summary_ ? *summary_ : summary_text()); }
  std::string links() const { return links_ ? *links_ : links_table(result_.summary); }

  std::map<std::string, std::int64_t> traffic() const {
    const Traffic& all = result_.summary.total.traffic;
    return {{"payload_bits", all.payload_bits},
            {"framing_bits", all.framing_bits()},
            {"control_bits", all.control_bits},
            {"total_bits", all.total_bits},
            {"messages", all.messages}};
  }

  /// One entry for each node that is held, or none if the result has no such array.
  py::list arrays(const std::string& name) const {
    py::list all;
    for (const NodeResult& node : result_.nodes) {
      const Solution& own = node.solution;
      const auto add = [&](const char* called, const Vector<double>& values) {
        if (name == called && values.size() > 0) all.append(packed(values.data(), values.size()));
      };
      if (name == "x") all.append(packed(own.signal));
      if (name == "support") all.append(packed(own.support));
      if (name == "coefficients") all.append(packed(own.coefficients));
      if (name == "common" && own.common) all.append(packed(*own.common));
      add("probability", own.probability);
      add("occupancy", own.detection.occupancy());
      add("log_odds", own.detection.log_odds);
      const Indicator& occupied = own.detection.occupied;
      add("occupied",
          Eigen::VectorX<std::uint8_t>::Map(occupied.data(), std::ssize(occupied)).cast<double>());
      add("deviation", own.deviation);
      add("signal_deviation", own.signal_deviation);
    }
    return all;
  }

  /// A signal's shape, and the snapshots.
  std::pair<std::vector<Eigen::Index>, Index> layout() const {
    const Solution& own = result_.nodes.front().solution;
    if (own.image) return {{own.image->height, own.image->width}, own.snapshots};
    return {{size_of(own.signal) / own.snapshots}, own.snapshots};
  }

 private:
  std::string summary_text() const {
    return result_.summary.json(result_.request, result_.topology);
  }

  HeldResult result_;
  /// Under MPI, rank 0's.
  std::optional<std::string> summary_;
  std::optional<std::string> links_;
};

/// The first interrupt ends the run at a ballot if something is to be kept, and otherwise at once.
void watch_signals(Job& job, Call& call) {
  const int patience = job.out.empty() && job.request.checkpoint_folder.empty() ? 0 : 1;
  job.control.stop_requested = [&call] { return call.interrupts() > 0; };
  job.control.before_turn = [&call, patience] {
    if (call.interrupts() > patience) throw std::runtime_error("interrupted");
  };
}

void warn_of(const HeldResult& result, bool has_summary) {
  if (result.request.graph_spec != "none") flags::warn_about(result.topology);
  if (!has_summary) return;
  for (const std::string& text : result.summary.warnings(result.request, result.topology))
    log::warn(text);
}

Run solve(flags::Words words, const py::list& nodes, const std::optional<py::tuple>& graph,
          std::vector<std::string> names, std::optional<MPI_Fint> comm, const std::string& command,
          const py::list& warnings, const std::string& log_level) {
  Call call(warnings, log_level);
  std::vector<GivenNode> views;
  views.reserve(nodes.size());
  for (const py::handle node : nodes) views.emplace_back(node.cast<py::tuple>(), call);
  GivenProblem given{.ids = std::move(names)};
  if (graph) given.graph = graph_from(*graph);
  // These are no options, and have no dashes.
  given.in_time = words.contains("in time");
  given.graph_is_default = words.contains("default graph");
  if (const auto links = words.find("links"); links != words.end()) given.links = links->second;
  if (!views.empty()) {
    given.node = [&](int node, const io::ReadOptions& options) {
      return views[comm ? 0 : node].load(options);
    };
  }

  std::optional<Run> run;
  call.run([&] {
    Communicator ranks = communicator_of(comm, 1);
    if (comm) flags::check_threads(ranks);
    flags::RunFlags run_flags;
    const flags::Options options = flags::options_from(std::move(words));
    ranks.together([&] { run_flags.declare(options); });
    if (given.node) flags::refuse_problem_options(options, "data");
    Job job = run_flags.job(options, ranks, comm.has_value());
    job.request.command = {command};
    // GCC's OpenMP hangs in a forked process, if the parent has used its threads.
    if (getpid() != importing_process) job.request.options.settings.threads = 1;
    require(!job.survive, "--survive is for the program, under launch/run.sh --survive");
    if (!comm) {
      ranks = Communicator::in_process(views.empty() ? count_nodes(job.request)
                                                     : static_cast<int>(views.size()));
    }
    watch_signals(job, call);
    run.emplace(ranks, run_held_job(ranks, std::move(job), given));
    warn_of(run->result(), !comm);
  });
  return *std::move(run);
}

/// `graph` is None, or makes one from the sensors' names and their number.
py::tuple fill(flags::Words words, const py::object& graph, std::optional<MPI_Fint> comm,
               const py::list& warnings) {
  Call call(warnings, "warn");
  std::optional<Run> run;
  std::optional<Filling> filling;
  call.run([&] {
    const Communicator ranks = communicator_of(comm, 1);
    const auto table = words.extract("table");
    flags::FillFlags fill_flags;
    const flags::Options options = flags::options_from(std::move(words));
    ranks.together([&] { fill_flags.declare(options); });
    FillJob job = fill_flags.job(options, ranks);
    job.run.request.command = {"djist.fill(log)"};
    if (table) options.refuse({"--layout"}, " is for files");
    if (table) job.table = io::TextTable::of_csv(table.mapped());
    if (!graph.is_none()) {
      job.make_graph = [&](const std::vector<std::string>& ids, int nodes) {
        Graph made;
        call.into_python("the graph", [&] { made = graph_from(graph(ids, nodes)); });
        return made;
      };
    }
    watch_signals(job.run, call);
    filling.emplace(ranks, std::move(job));
    run.emplace(ranks, std::move(filling->result));
  });
  return py::make_tuple(*std::move(run), *std::move(filling));
}

py::tuple layout_of(const Filling& filling) {
  const io::Log& log = filling.log();
  Indices sources;
  std::vector<double> times;
  for (const io::Log::Row& row : log.rows()) {
    sources.push_back(row.is_absent ? -1 : static_cast<Index>(row.source));
    if (!log.clock().times.empty()) times.push_back(log.clock().times[row.source] + row.time);
  }
  py::list names;
  for (const std::string& name : log.table().names) names.append(text_of(name));
  const char* kinds[] = {"none", "number", "time of day", "local", "utc"};
  return py::make_tuple(kinds[static_cast<int>(log.clock().kind)], names, log.clock().columns,
                        log.quantities, packed(sources), packed(times.data(), std::ssize(times)));
}

void save(const Run& run, const std::string& folder, bool force, const std::string& format,
          std::optional<MPI_Fint> comm) {
  Call(py::list(), "off").run([&] {
    const HeldResult& result = run.result();
    ResultFolder(communicator_of(comm, result.topology.nodes()), folder, {force, "", format})
        .write(result.nodes, result.truths, result.summary, result.request, result.topology);
  });
}

/// Returns the text of cells.csv.
py::bytes sweep(flags::Words words,
                const std::optional<std::pair<py::list, std::vector<std::string>>>& recording,
                const std::optional<std::tuple<py::function, bool, py::tuple, bool>>& problems,
                std::optional<MPI_Fint> comm, const std::string& command,
                const py::list& warnings) {
  Call call(warnings, "warn");
  flags::SweepFlags sweep;
  if (recording) sweep.own.recording = recording_of(recording->first, recording->second, call);
  if (problems) {
    std::tie(std::ignore, sweep.own.takes_sizes, std::ignore, sweep.own.is_fixed) = *problems;
    sweep.own.nodes = sweep.own.graph.emplace(graph_from(std::get<2>(*problems))).nodes;
    sweep.own.node = [&](const ProblemSpec& spec, int node) {
      io::NodeData data;
      call.into_python("the problem", [&] {
        const py::tuple parts = std::get<0>(*problems)(spec.matrix_seed.value_or(spec.seed), node,
                                                       spec.n, spec.m, spec.snr_db);
        NodeInput input = GivenNode(parts, call).load({});
        require(!input.products, "a sweep needs each A as a matrix or a mask");
        data = io::read_whole(std::move(input.data));
      });
      return data;
    };
  }
  sweep.policy.command = {command};
  sweep.execution.stop_requested = [&call] { return call.interrupts() > 0; };
  std::string table;
  call.run([&] {
    const Communicator ranks = communicator_of(comm, 1);
    const flags::Options options = flags::options_from(std::move(words));
    ranks.together([&] { sweep.declare(options); });
    sweep.run(ranks, sweep.open(options, ranks));
    table =
        ranks.broadcast(ranks.rank() == 0 ? study::cells_table(sweep.plan, sweep.results()) : "");
  });
  return {table};
}

}  // namespace

void bind_runs(py::module_& module) {
  py::class_<Run>(module, "Run")
      .def("outcome", [](const Run& run) { return name_of(run.result().summary.total.outcome); })
      .def("summary", &Run::summary)
      .def("traffic", &Run::traffic)
      .def("links", &Run::links)
      .def("arrays", &Run::arrays)
      .def("layout", &Run::layout)
      .def("save", save);
  py::class_<Filling>(module, "Filling")
      .def_readonly("notes", &Filling::notes)
      .def_readonly("warnings", &Filling::warnings)
      .def_readonly("account", &Filling::account)
      .def("text", [](const Filling& filling,
                      const std::string& kind) { return py::bytes(filling.text(kind, true)); })
      .def("layout", layout_of);
  module.def("solve", solve);
  module.def("fill", fill);
  module.def("sweep", sweep);
  module.def("mpi_is_running", mpi_is_running);
  module.def("mpi_version", mpi_version);
#ifdef OPEN_MPI
  module.attr("open_mpi_major") = OMPI_MAJOR_VERSION;
#endif
}

}  // namespace djist::python
