#include "djist/engine/solve.hpp"

#include <chrono>
#include <map>

#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/network/local_transport.hpp"
#include "djist/network/mpi_transport.hpp"
#include "engine/checkpoint_store.hpp"
#include "engine/endpoint.hpp"
#include "engine/identity.hpp"

namespace djist {
namespace {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

class RankSupervisor final : public Supervisor {
 public:
  RankSupervisor(const RunControl& control, CheckpointStore* store)
      : control_(control),
        store_(store),
        schedule_(control.checkpoints.value_or(CheckpointOptions())) {}

  Ballot::Vote alerts() override {
    return {.halt = control_.stop_requested && control_.stop_requested(),
            .checkpoint = store_ != nullptr && schedule_.every_rounds == 0 &&
                          since_checkpoint_.seconds() >= schedule_.every_seconds};
  }

  void after_round(Endpoint& endpoint, bool checkpoint_agreed) override {
    if (control_.progress) control_.progress(endpoint.rounds(), endpoint.steps());
    if (store_ == nullptr) return;
    const bool due = schedule_.every_rounds > 0 && endpoint.rounds() % schedule_.every_rounds == 0;
    if (due || checkpoint_agreed || !endpoint.running()) {
      store_->save(endpoint);
      since_checkpoint_ = {};
    }
  }

 private:
  const RunControl& control_;
  CheckpointStore* store_;
  CheckpointOptions schedule_;
  Stopwatch since_checkpoint_;
};

/// Watches all nodes of a process. It asks once for each ballot rather than for each node, since
/// the question can cost as much as a node's step.
class ProcessSupervisor final : public Supervisor {
 public:
  ProcessSupervisor(const std::function<bool()>& stop_requested, int nodes)
      : stop_requested_(stop_requested), nodes_(nodes) {}

  Ballot::Vote alerts() override {
    if (--until_question_ <= 0) {
      until_question_ = nodes_;
      halt_ = halt_ || (stop_requested_ && stop_requested_());
    }
    return {.halt = halt_};
  }

 private:
  const std::function<bool()>& stop_requested_;
  int nodes_;
  int until_question_ = 0;
  bool halt_ = false;
};

/// What ranks compare before the solve, since any difference would garble or stall it.
struct Introduction {
  std::int64_t n = 0;
  std::string matrix_name;
  std::string setup;

  void transfer(Archive& archive) { archive(n, matrix_name, setup); }
};

void check_agreement(const Communicator& ranks, const Introduction& own) {
  std::vector<Introduction> all;
  std::vector<SignalLength> lengths;
  for (const std::string& bytes : ranks.all_gather(pack(own))) {
    all.push_back(unpack<Introduction>(bytes));
    lengths.push_back({all.back().n, all.back().matrix_name});
  }
  check_lengths_agree(lengths);
  for (std::size_t node = 0; node < all.size(); ++node) {
    if (all[node].setup != all[0].setup) {
      throw InputError("node " + std::to_string(node) +
                       ": its graph or options differ from those of node 0");
    }
  }
}

void start_from_checkpoints(const Communicator& ranks, const Topology& topology, bool resume,
                            CheckpointStore& store, Endpoint& endpoint) {
  CheckpointStore::Holdings own;
  ranks.together([&] {
    if (resume) own = store.inspect();
  });
  std::vector<CheckpointStore::Holdings> connected;
  const std::vector<std::string> all = ranks.all_gather(pack(own));
  for (int node = 0; node < ranks.size(); ++node) {
    if (topology.component(node) == topology.component(ranks.rank())) {
      connected.push_back(unpack<CheckpointStore::Holdings>(all[node]));
    }
  }
  auto round = newest_common_round(connected);
  if (resume && ranks.rank() == 0) {
    const auto has_any = [](const auto& held) { return !held.rounds.empty(); };
    if (round) {
      log::info("resuming after round " + std::to_string(*round));
    } else if (std::ranges::any_of(connected, has_any)) {
      log::warn("no round has a whole checkpoint on every node; starting from the beginning");
    } else {
      log::info("there is no checkpoint yet; starting from the beginning");
    }
  }
  if (round && own.final_round >= 0) round = std::min(*round, own.final_round);
  ranks.together([&] { store.restore(endpoint, round); });
}

void check_node_count(const Topology& topology, std::ptrdiff_t count, const char* what) {
  if (count == topology.nodes()) return;
  throw InputError("the graph has " + std::to_string(topology.nodes()) + " nodes, but there are " +
                   std::to_string(count) + " " + what);
}

}  // namespace

void check_lengths_agree(const std::vector<SignalLength>& nodes) {
  std::map<std::int64_t, int> counts;
  for (const SignalLength& node : nodes) ++counts[node.n];
  // The odd one out is the likelier mistake.
  const auto usual =
      std::ranges::max_element(nodes, {}, [&](const auto& node) { return counts[node.n]; });
  const auto odd =
      std::ranges::find_if(nodes, [&](const auto& node) { return node.n != usual->n; });
  if (odd == nodes.end()) return;
  throw InputError("node " + std::to_string(odd - nodes.begin()) + ": " + odd->matrix_name +
                   ": has " + std::to_string(odd->n) + " columns, but node " +
                   std::to_string(usual - nodes.begin()) + "'s A has " + std::to_string(usual->n) +
                   "; n must be the same on all nodes");
}

NodeResult solve(const Communicator& ranks, const Topology& topology, Measurements data,
                 const RunOptions& options, const RunControl& control) {
  const Stopwatch stopwatch;
  const std::uint32_t graph = checksum(topology.graph());
  const std::string described = describe(options);
  check_agreement(ranks, {cols_of(data.a), control.matrix_name,
                          described + pack(graph) + pack(options.settings.max_steps)});
  check_node_count(topology, ranks.size(), "ranks");
  const NetworkPlan plan(topology, options);

  std::unique_ptr<CheckpointStore> store;
  std::unique_ptr<Endpoint> endpoint;
  ranks.together([&] {
    if (control.checkpoints) {
      store = std::make_unique<CheckpointStore>(
          *control.checkpoints,
          CheckpointStore::Identity{ranks.rank(), checksum(data), graph, described});
    }
    endpoint = std::make_unique<Endpoint>(ranks.rank(), std::move(data), plan, options);
  });
  if (control.checkpoints) {
    start_from_checkpoints(ranks, plan.topology(), control.checkpoints->resume, *store, *endpoint);
  }

  MpiTransport transport(ranks, plan.topology(), options.faults);
  RankSupervisor supervisor(control, store.get());
  Endpoint* const only = endpoint.get();
  mark_solve(true);
  run_rounds({&only, 1}, transport, supervisor);
  mark_solve(false);

  NodeResult result;
  ranks.together([&] {
    result = endpoint->result();
    result.tally.seconds = stopwatch.seconds();
  });
  return result;
}

std::vector<NodeResult> solve_in_process(const Topology& topology, std::vector<Measurements> data,
                                         const RunOptions& options,
                                         const std::function<bool()>& stop_requested) {
  const Stopwatch stopwatch;
  check_node_count(topology, std::ssize(data), "sets of measurements");
  std::vector<SignalLength> lengths;
  lengths.reserve(data.size());
  for (const Measurements& node : data) lengths.push_back({cols_of(node.a), "A"});
  check_lengths_agree(lengths);
  const NetworkPlan plan(topology, options);

  std::vector<std::unique_ptr<Endpoint>> owned(data.size());
  std::vector<Endpoint*> endpoints;
  std::vector<Port*> ports;
  for (int node = 0; node < topology.nodes(); ++node) {
    on_node(node, [&] {
      owned[node] = std::make_unique<Endpoint>(node, std::move(data[node]), plan, options);
    });
    endpoints.push_back(owned[node].get());
    ports.push_back(&owned[node]->port());
  }

  LocalTransport transport(ports, options.faults);
  ProcessSupervisor supervisor(stop_requested, topology.nodes());
  run_rounds(endpoints, transport, supervisor);

  std::vector<NodeResult> results(owned.size());
  for (int node = 0; node < topology.nodes(); ++node) {
    on_node(node, [&] { results[node] = owned[node]->result(); });
  }
  const double seconds = stopwatch.seconds();
  for (NodeResult& result : results) result.tally.seconds = seconds;
  return results;
}

}  // namespace djist
