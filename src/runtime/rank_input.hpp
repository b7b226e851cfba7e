#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "djist/io/node_stream.hpp"
#include "djist/operators/linear_operator.hpp"
#include "djist/runtime/job.hpp"
#include "io/array/array.hpp"

// Gets each rank its part of a problem, and sees that the parts agree. Functions are collective.

namespace djist {

/// One node's part of a problem, as it was loaded.
struct NodeInput {
  io::NodeStream data;
  /// An A that is known by its products. The matrix in `data` then gives only its shape.
  std::optional<AnyOperator> products{};

  AnyOperator take_operator() {
    return products ? *products : AnyOperator(std::move(data.head.measurements.a));
  }
};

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

/// Throws InputError, naming the option, if the ranks were given different jobs. They
/// may differ in their threads, and in where their folders are.
void check_same_options(const Communicator& ranks, const Job& job);

/// Throws RankCountError unless there is a rank for each node.
void check_rank_count(const Communicator& ranks, const RunRequest& request);
/// The nodes that this rank holds. Unless the settings ask for a stream, each one's head holds all.
std::vector<NodeInput> load_nodes(const Communicator& ranks, const RunRequest& request,
                                  const GivenProblem& given);
/// Puts the signals' shape and the count of snapshots in `settings`. Throws InputError if the nodes
/// differ in them.
void agree_on_layout(const Communicator& ranks, std::span<const NodeInput> held,
                     Settings& settings);
/// Offers the Markov prior for samples of recordings, unless an option or a checkpoint is of the
/// sparse one.
void choose_prior(const Communicator& ranks, std::span<const NodeInput> held, bool in_time,
                  Job& job);
/// Rank 0 reads the graph, so that only its host needs the file and all ranks have the same. Its
/// name goes into the request.
Topology share_topology(const Communicator& ranks, RunRequest& request, const GivenProblem& given);

}  // namespace djist
