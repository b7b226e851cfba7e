#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "common/require.hpp"
#include "djist/common/link_table.hpp"
#include "djist/common/packing.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/graph_file.hpp"
#include "djist/io/node_stream.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/operators/linear_operator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/runtime/job.hpp"
#include "engine/identity.hpp"
#include "io/array/array.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/graph/node_ids.hpp"
#include "io/problem/folder_files.hpp"
#include "io/source.hpp"
#include "solvers/series/series_solver.hpp"

// Gets each rank its part of a problem, and sees that the parts agree. Those that take
// the ranks are collective.

namespace djist {

/// One more than the highest node whose folder this host can see.
inline int nodes_in_folder(const std::string& folder) {
  std::error_code ignored;
  if (std::filesystem::is_regular_file(folder, ignored)) {
    throw FileError(folder,
                    "it is a file; `djist split` or `djist sense` makes a problem folder of it");
  }
  const std::vector<int> nodes = io::list_nodes(folder);
  return nodes.empty() ? 0 : nodes.back() + 1;
}

inline FileError no_nodes_error(const std::string& folder) {
  return {folder, "is not a problem folder: it holds no node-0, node-1 and so on"};
}

struct ChosenGraph {
  std::string spec;
  Graph graph;
  LinkTable links{};

  /// Reads links from `text`. A trace, or a table with links that the graph lacks, becomes the
  /// graph, unless the user has named that. Throws FileError.
  void add_links(const std::string& file, std::string_view text, double start_seconds,
                 bool graph_is_named) {
    links = io::parse_links(file, text, graph.nodes, graph.ids, start_seconds);
    io::simplify_edges(graph.edges);
    std::vector<Edge> listed = links.edges();
    const auto others = std::ranges::count_if(listed, [this](Edge edge) {
      return !std::binary_search(graph.edges.begin(), graph.edges.end(), edge);
    });
    if (!graph_is_named && (others > 0 || links.is_complete())) {
      graph.edges = std::move(listed);
      spec = file;
    } else if (others > 0) {
      log::warn(file + " has " + counted(others, "link") +
                " outside the graph, which carry nothing");
    }
  }

  void transfer(Archive& archive) {
    std::uint64_t edges = graph.edges.size();
    std::uint64_t positions = graph.positions.size();
    archive(spec, graph.nodes, graph.ids, edges, positions, links);
    graph.edges.resize(edges);
    graph.positions.resize(positions);
    for (Edge& edge : graph.edges) archive(edge.u, edge.v);
    for (Point& point : graph.positions) archive(point.x, point.y);
  }
};

/// What the folder's own graph calls the nodes, so that another graph can be matched to them.
inline std::vector<std::string> stored_ids(const std::string& folder, int nodes) {
  try {
    const auto file = io::find_graph(folder);
    if (file) return io::read_graph(*file, nodes).ids;
  } catch (const InputError& error) {
    // --graph overrides that graph, whatever is wrong with it.
    log::info(error.what());
  }
  return {};
}

/// The graph that `spec` names; if that is empty, the folder's; without a folder, the default.
/// Without a folder, `ids` may say what the nodes are called.
inline ChosenGraph choose_graph(const std::string& folder, const std::string& spec, int nodes,
                                std::uint64_t seed, const std::vector<std::string>& ids = {}) {
  if (folder.empty()) {
    const std::string chosen = spec.empty() ? default_graph_spec : spec;
    return {chosen, make_graph(chosen, nodes, seed, ids)};
  }
  if (!spec.empty()) return {spec, make_graph(spec, nodes, seed, stored_ids(folder, nodes))};
  if (const auto file = io::find_graph(folder))
    return {file->string(), io::read_graph(*file, nodes)};
  if (nodes == 1) return {"none", Graph{1}};
  throw FileError((std::filesystem::path(folder) / "graph.edges").string(),
                  "is missing; add it, or name a graph with --graph");
}

/// One node's part of a problem, as it was loaded.
struct NodeInput {
  io::NodeStream data;
  /// An A that is known by its products. The matrix in `data` then gives only its shape.
  std::optional<AnyOperator> products{};

  AnyOperator take_operator() {
    return products ? *products : AnyOperator(std::move(data.head.measurements.a));
  }
};

/// The parts of a problem that the caller has in memory. They stand for those that the request
/// names.
struct GivenProblem {
  /// Called once for each node that this rank holds. Its columns are still to be read.
  std::function<NodeInput(int node, const io::ReadOptions&)> node{};
  std::optional<Graph> graph{};
  /// What the nodes are called, for matching a graph file to them.
  std::vector<std::string> ids{};
  /// The graph came with the problem, and a table of links may replace it.
  bool graph_is_default = false;
  /// The content of the request's file of links.
  std::optional<std::string> links{};
  /// The signals are recordings in time.
  bool in_time = false;
};

struct NodeLayout {
  std::optional<ImageShape> image;
  Index snapshots = 1;
  std::string file;

  void transfer(Archive& archive) { archive(image, snapshots, file); }
};

inline NodeInput load_node(const RunRequest& request, const GivenProblem& given, int node) {
  const std::string& folder = request.problem_folder;
  const io::ReadOptions options{request.drop_missing, request.generated.image,
                                request.options.settings.gaps};
  const bool stream = request.options.settings.stream;
  if (given.node) {
    NodeInput input = given.node(node, options);
    if (!stream && input.data.read) input.data = {io::read_whole(std::move(input.data))};
    return input;
  }
  if (stream) {
    return {folder.empty() ? generate_stream(request.generated, node)
                           : io::open_stream(folder, node, options)};
  }
  return {{folder.empty() ? generate_node(request.generated, node)
                          : io::read_node(folder, node, options)}};
}

/// A checkpoint holds its run's options as text.
inline bool resumes_without_prior(const Job& job, int node) {
  if (!job.control.checkpoints || !job.control.checkpoints->resume) return false;
  std::error_code none;
  for (const auto& entry : std::filesystem::directory_iterator(
           io::node_folder(job.request.checkpoint_folder, node), none)) {
    if (entry.path().extension() != ".ckpt") continue;
    const std::string head = io::FileSource(entry.path()).head(4096);
    if (head.find("algorithm=") != std::string::npos)
      return head.find(" prior=") == std::string::npos;
  }
  return false;
}

/// Words of the form NAME or NAME=VALUE.
inline std::string options_of(const Job& job) {
  const RunRequest& request = job.request;
  const ProblemSpec& spec = request.generated;
  std::ostringstream text;
  text << describe(request.options) << describe(request.options.timing)
       << " survive=" << job.survive << " links=" << !request.links_file.empty()
       << " record-order=" << job.control.record_order
       << " max-steps=" << request.options.settings.max_steps
       << " stream=" << request.options.settings.stream << " batch=" << request.batch
       << " validate=" << exact_text(request.validation_share.value_or(0))
       << " drop-missing=" << request.drop_missing << " seed=" << spec.seed
       << " out=" << !job.out.empty() << " format=" << job.format << " force=" << job.overwrite
       << " checkpoint=" << (!request.checkpoint_folder.empty() || job.control.checkpoints);
  if (const auto& checkpoints = job.control.checkpoints) {
    text << " resume=" << checkpoints->resume << " checkpoint-every=" << checkpoints->every_rounds;
  }
  if (request.problem_folder.empty() && !request.given_data) {
    text << " nodes=" << spec.nodes << " n=" << spec.n << " k=" << spec.k
         << " windows=" << spec.windows.value_or(0);
  }
  return text.str();
}

inline std::map<std::string, std::string> by_name(const std::string& options) {
  std::map<std::string, std::string> values;
  std::istringstream words(options);
  for (std::string word; words >> word;) values[word.substr(0, word.find('='))] = word;
  return values;
}

inline AnyOperator only_rows(const AnyOperator& a, const Indices& rows) {
  const auto of = [&rows]<class Scalar>(const OperatorPointer<Scalar>& all) -> AnyOperator {
    return chain(sampling_operator<Scalar>(all->rows(), rows), all);
  };
  if (const auto* stored = std::get_if<AnyMatrix>(&a)) return io::only_rows(*stored, rows);
  const auto* real = std::get_if<OperatorPointer<double>>(&a);
  return real != nullptr ? of(*real) : of(std::get<OperatorPointer<Complex>>(a));
}

/// What a node's solver is given.
struct NodeProblem {
  AnyOperator a;
  AnyVector y;
  /// What messages call A.
  std::string matrix_name = "A";
};

/// Throws InputError, naming the option, if the ranks were given different jobs. They
/// may differ in their threads, and in where their folders are.
inline void check_same_options(const Communicator& ranks, const Job& job) {
  if (ranks.size() == 1) return;
  const std::string own = options_of(job);
  auto first = by_name(ranks.broadcast(own));
  ranks.together([&] {
    auto mine = by_name(own);
    for (const auto& [name, word] : first) mine.try_emplace(name);
    // A preset changes other options too, and a problem's folder those of the generator.
    std::string odd = mine["preset"] != first["preset"]                 ? "--preset"
                      : mine["nodes"].empty() != first["nodes"].empty() ? "problem"
                                                                        : "";
    for (const auto& [name, word] : mine) {
      if (odd.empty() && word != first[name]) odd = "--" + name;
    }
    if (!odd.empty()) throw InputError("its " + odd + " differs from that of node 0");
  });
}

/// Throws RankCountError unless there is a rank for each node.
inline void check_rank_count(const Communicator& ranks, const RunRequest& request) {
  const std::string& folder = request.problem_folder;
  int nodes = request.generated.nodes;
  if (folder.empty()) {
    validate(request.generated);
  } else {
    // Each host may hold only its own nodes' folders.
    ranks.together([&] { nodes = nodes_in_folder(folder); });
    for (const std::string& seen : ranks.all_gather(pack(nodes))) {
      nodes = std::max(nodes, unpack<int>(seen));
    }
    if (nodes == 0) throw no_nodes_error(folder);
  }
  if (nodes == ranks.nodes()) return;

  std::string cause = (folder.empty() ? "the problem" : folder) + " has " + std::to_string(nodes) +
                      " nodes, but djist was started on " + std::to_string(ranks.size()) +
                      (ranks.size() == 1 ? " rank" : " ranks");
  if (!folder.empty() && nodes < ranks.size()) {
    cause += " (there is no " + io::node_folder(folder, nodes).string() + ")";
  }
  throw RankCountError(cause + ". One rank is one node", nodes);
}

/// The nodes that this rank holds. Unless the settings ask for a stream, each one's head holds all.
inline std::vector<NodeInput> load_nodes(const Communicator& ranks, const RunRequest& request,
                                         const GivenProblem& given) {
  std::vector<NodeInput> held(ranks.held());
  ranks.for_each_node(
      [&](int place) { held[place] = load_node(request, given, ranks.rank() + place); });
  for (int place = 0; place < ranks.held(); ++place) {
    const io::NodeData& data = held[place].data.head;
    // Under MPI, the log names the rank.
    const std::string node = ranks.uses_mpi() ? "" : "node " + std::to_string(place) + ": ";
    if (!data.warning.empty()) log::warn(node + data.warning);
    if (data.dropped_rows > 0) {
      log::warn(node + counted(data.dropped_rows, "row") + " with missing values left out");
    }
    log::debug(node + "A is " + std::to_string(rows_of(data.measurements.a)) + " x " +
               std::to_string(cols_of(data.measurements.a)));
  }
  return held;
}

/// Puts the signals' shape and the count of snapshots in `settings`. Throws InputError if the nodes
/// differ in them.
inline void agree_on_layout(const Communicator& ranks, std::span<const NodeInput> held,
                            Settings& settings) {
  std::vector<std::string> own;
  for (const NodeInput& input : held) {
    const io::NodeData& data = input.data.head;
    own.push_back(pack(NodeLayout{data.image, data.snapshots, data.a_file.string()}));
  }
  const auto all = ranks.all_gather_nodes(std::move(own));
  settings.snapshots = unpack<NodeLayout>(all.front()).snapshots;
  std::string contrast = settings.image ? ", but the settings give " + settings.image->text() : "";
  for (std::size_t node = 0; node < all.size(); ++node) {
    const auto layout = unpack<NodeLayout>(all[node]);
    const std::string name = "node " + std::to_string(node);
    require(layout.snapshots == settings.snapshots,
            name + ": the y beside " + layout.file + " has " +
                counted(layout.snapshots, "snapshot") + ", but node 0's has " +
                std::to_string(settings.snapshots));
    if (!layout.image || layout.image == settings.image) continue;
    if (settings.image) {
      throw FileError(name + ": " + layout.file,
                      "its signal is " + layout.image->text().append(contrast));
    }
    settings.image = layout.image;
    contrast = ", but " + name + "'s is " + layout.image->text();
  }
}

/// Offers the Markov prior for samples of recordings, unless an option or a checkpoint is of the
/// sparse one.
inline void choose_prior(const Communicator& ranks, std::span<const NodeInput> held, bool in_time,
                         Job& job) {
  Settings& settings = job.request.options.settings;
  if (settings.parameter("prior") || series::obstacle(settings) != nullptr) return;
  const std::string& folder = job.request.problem_folder;
  bool suits = true;
  ranks.for_each_node([&](int place) {
    in_time = in_time || (!folder.empty() && std::filesystem::exists(std::filesystem::path(folder) /
                                                                     io::recording_mark));
    const auto& [a, y] = held[place].data.head.measurements;
    suits = suits && series::samples_of(a, y) && !resumes_without_prior(job, ranks.rank() + place);
  });
  // Each host may have only a part of the folder.
  for (const std::string& word :
       ranks.all_gather({static_cast<char>(in_time), static_cast<char>(suits)})) {
    in_time = in_time || word[0] != 0;
    suits = suits && word[1] != 0;
  }
  if (in_time && suits) settings.parameters["prior"] = series::either_prior;
}

/// Rank 0 reads the graph, so that only its host needs the file and all ranks have the same. Its
/// name goes into the request.
inline Topology share_topology(const Communicator& ranks, RunRequest& request,
                               const GivenProblem& given) {
  ChosenGraph chosen;
  ranks.together([&] {
    if (ranks.rank() != 0) return;
    const std::string& file = request.links_file;
    const std::string& folder = request.problem_folder;
    // With links, a folder needs no graph.
    const bool has_none =
        !file.empty() && request.graph_spec.empty() && !folder.empty() && !io::find_graph(folder);
    chosen = given.graph ? ChosenGraph{"given", *given.graph}
                         : choose_graph(folder, has_none ? "none" : request.graph_spec,
                                        ranks.nodes(), request.generated.seed, given.ids);
    if (file.empty()) return;
    chosen.add_links(file, given.links ? *given.links : io::read_perhaps_gzipped(file),
                     request.links_start_seconds,
                     given.graph ? !given.graph_is_default : !request.graph_spec.empty());
  });
  if (ranks.uses_mpi()) chosen = unpack<ChosenGraph>(ranks.broadcast(pack(chosen)));
  request.graph_spec = chosen.spec;
  if (!request.links_file.empty()) request.options.links = chosen.links;
  return Topology(std::move(chosen.graph));
}

/// A JobResult, for any number of nodes on a rank.
struct HeldResult {
  RunRequest request;
  Topology topology;
  std::vector<NodeResult> nodes{};
  /// One for each node, except in a stream.
  std::vector<std::optional<AnyVector>> truths{};
  Summary summary{};
};

/// The nodes of the request's folder or generated problem, for a job in one process.
int count_nodes(const RunRequest& request);

/// run_job() for the nodes that `ranks` holds: one on each rank, or all in this process.
HeldResult run_held_job(const Communicator& ranks, Job job, const GivenProblem& given);

}  // namespace djist
