#include "engine/held_network.hpp"

#include <sys/resource.h>

#include <map>
#include <set>
#include <utility>

#include "common/require.hpp"
#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/solve.hpp"
#include "djist/io/memory.hpp"
#include "djist/network/local_transport.hpp"
#include "engine/checkpoint_store.hpp"
#include "engine/event_loops.hpp"
#include "engine/identity.hpp"
#include "engine/round_endpoint.hpp"

namespace djist {
namespace {

/// What ranks compare before the solve, since any difference would garble or stall it.
struct Introduction {
  std::int64_t n = 0;
  std::string matrix_name;
  std::string setup;
  std::string host;

  void transfer(Archive& archive) { archive(n, matrix_name, setup, host); }
};

/// For each part of the graph, the round after which it resumes, if there is one.
std::vector<std::optional<std::int64_t>> agree_on_rounds(const Communicator& ranks,
                                                         const Topology& topology, bool resume,
                                                         const std::vector<std::string>& own) {
  std::vector<std::vector<CheckpointStore::Holdings>> parts(topology.components());
  const std::vector<std::string> all = ranks.all_gather_nodes(own);
  for (int node = 0; node < topology.nodes(); ++node) {
    parts[topology.component(node)].push_back(unpack<CheckpointStore::Holdings>(all[node]));
  }
  std::vector<std::optional<std::int64_t>> rounds(parts.size());
  std::ranges::transform(parts, rounds.begin(), newest_common_round);
  if (!resume || ranks.rank() != 0) return rounds;
  const auto has_any = [](const auto& held) { return !held.rounds.empty(); };
  if (const auto round = rounds[topology.component(0)]) {
    log::info("resuming after round " + std::to_string(*round));
  } else if (std::ranges::any_of(parts[topology.component(0)], has_any)) {
    log::warn("no round has a whole checkpoint on every node; starting from the beginning");
  } else {
    log::info("there is no checkpoint yet; starting from the beginning");
  }
  return rounds;
}

/// What each of `nodes` nodes may use of this host's memory, if `processes` processes hold them.
double memory_share_bytes(int nodes, int processes) {
  const double limit = io::memory_limit_bytes();
  // A limit on the address space is each process's own.
  rlimit own{};
  const bool private_limit =
      getrlimit(RLIMIT_AS, &own) == 0 && static_cast<double>(own.rlim_cur) <= limit;
  return limit / nodes * (private_limit ? processes : 1);
}

/// Throws InputError unless there are as many of `what` as the graph has nodes.
void check_node_count(const Topology& topology, std::ptrdiff_t count, const char* what) {
  if (count == topology.nodes()) return;
  throw InputError("the graph has " + std::to_string(topology.nodes()) + " nodes, but there are " +
                   std::to_string(count) + " " + what);
}

}  // namespace

HeldNetwork::HeldNetwork(Communicator ranks, Topology topology, std::vector<NamedOperator> a,
                         RunOptions options)
    : ranks_(std::move(ranks)), topology_(std::move(topology)), options_(std::move(options)) {
  const Stopwatch stopwatch;
  const bool mpi = ranks_.uses_mpi();
  if (!mpi) check_node_count(topology_, std::ssize(a), "sets of measurements");
  const int here = check_agreement(a);
  check_node_count(topology_, ranks_.nodes(), "ranks");
  if (options_.settings.threads > 1 && !ranks_.allows_threads()) {
    if (ranks_.rank() == 0)
      log::warn("--threads is 1, since MPI has not granted MPI_THREAD_FUNNELED");
    options_.settings.threads = 1;
  }
  plan_ = std::make_unique<NetworkPlan>(topology_, options_);
  memory_bytes_ = memory_share_bytes(here, mpi ? here : 1);
  for (int place = 0; place < ranks_.held(); ++place) {
    nodes_.push_back({ranks_.rank() + place, std::move(a[place].a)});
  }
  if (mpi && options_.schedule == Schedule::events) {
    links_ = std::make_unique<MpiLinks>(ranks_, plan_->topology());
  } else if (mpi) {
    transport_ = std::make_unique<MpiTransport>(ranks_, plan_->topology(), options_.faults);
  }
  setup_seconds_ = stopwatch.seconds();
}

int HeldNetwork::check_agreement(const std::vector<NamedOperator>& a) const {
  std::vector<SignalLength> lengths;
  if (!ranks_.uses_mpi()) {
    for (const NamedOperator& own : a) lengths.push_back({shape_of(own.a).cols, own.name});
    check_lengths_agree(lengths);
    return ranks_.held();
  }
  const Introduction own{shape_of(a.front().a).cols, a.front().name,
                         describe(options_) + describe(options_.timing) +
                             pack(checksum(topology_.graph())) + pack(options_.settings.max_steps),
                         host_name()};
  std::vector<Introduction> all;
  for (const std::string& bytes : ranks_.all_gather(pack(own))) {
    all.push_back(unpack<Introduction>(bytes));
    lengths.push_back({all.back().n, all.back().matrix_name});
  }
  check_lengths_agree(lengths);
  for (std::size_t node = 0; node < all.size(); ++node) {
    require(all[node].setup == all[0].setup,
            "node " + std::to_string(node) + ": its graph or options differ from those of node 0");
  }
  return static_cast<int>(std::ranges::count(all, own.host, &Introduction::host));
}

void HeldNetwork::make_solver(HeldNode& node, AnyVector y, bool as_release_1) {
  node.has_started = true;
  Place place = plan_->place(node.id);
  place.memory_bytes = memory_bytes_;
  if (const auto links = 2 * std::ssize(topology_.graph().edges); options_.max_payload_bits) {
    place.link_budget_bits = std::floor(static_cast<double>(*options_.max_payload_bits) /
                                        std::max(1.0, static_cast<double>(links)));
  }
  node.solver =
      make_local_solver(std::move(node.a), std::move(y), place, options_.settings, as_release_1);
}

void HeldNetwork::make_endpoint(HeldNode& node, LocalSolver& solver) {
  if (options_.schedule == Schedule::rounds) {
    node.endpoint = std::make_unique<RoundEndpoint>(node.id, solver, *plan_, options_);
  } else {
    node.endpoint = std::make_unique<EventEndpoint>(node.id, solver, node.stream_solver.get(),
                                                    *plan_, options_);
  }
}

void HeldNetwork::pose(HeldNode& node, AnyVector y, bool as_release_1) {
  if (node.stream_solver) throw InputError("this solver has run a stream; make a new one");
  if (!node.has_started) {
    make_solver(node, std::move(y), as_release_1);
  } else if (!node.solver) {
    throw InputError("the first solve could not be set up, and A went with it; make a new solver");
  } else if (node.solver->pose(std::move(y))) {
    return node.endpoint->reopen();
  }
  make_endpoint(node, *node.solver);
}

void HeldNetwork::pose(HeldNode& node, Stream& stream, Index batch) {
  require(!node.has_started, "a stream needs a new solver");
  require(stream.windows() >= 1, "the stream has no windows");
  require(batch >= 1, "--batch must be at least 1");
  const bool in_rounds = options_.schedule == Schedule::rounds;
  require(batch == 1 || in_rounds,
          "--batch saves rounds, and --schedule events has none; leave one out");
  require(batch == 1 || !options_.max_payload_bits,
          "--max-bits would cut a batch's messages apart; leave it or --batch out");
  require(batch == 1 || !options_.settings.robust,
          "--robust sets other rows aside in each window, and cannot go with --batch");
  make_solver(node, stream.read(0), false);
  const bool sends_lists = node.solver->node().protocol().meaning == Protocol::Meaning::list;
  require(!(options_.faults.any() && in_rounds && sends_lists),
          "under faults, nodes may begin a window a turn apart, and this algorithm needs them in "
          "step; leave out the faults or --stream");
  node.stream_solver = std::make_unique<StreamSolver>(*node.solver, stream, batch, [&node] {
    return Stream::Cost{node.endpoint->rounds(), node.endpoint->sent()};
  });
  make_endpoint(node, *node.stream_solver);
}

std::vector<NodeResult> HeldNetwork::solve(std::vector<AnyVector> y, const RunControl& control) {
  if (!ranks_.uses_mpi()) check_node_count(topology_, std::ssize(y), "sets of measurements");
  return run({"", [&](int place) { return checksum(nodes_[place].a, y[place]); },
              [&](int place, bool as_release_1) {
                pose(nodes_[place], std::move(y[place]), as_release_1);
              }},
             control);
}

std::vector<NodeResult> HeldNetwork::solve(const std::vector<Stream*>& streams, Index batch,
                                           const RunControl& control) {
  if (!ranks_.uses_mpi()) check_node_count(topology_, std::ssize(streams), "sets of measurements");
  std::vector<std::string> all(streams.size());
  std::ranges::transform(streams, all.begin(), [batch](const Stream* stream) {
    return " windows=" + std::to_string(stream->windows()) + " batch=" + std::to_string(batch);
  });
  all = ranks_.all_gather_nodes(std::move(all));
  const auto odd = std::ranges::find_if(all, [&](const auto& other) { return other != all[0]; });
  if (odd != all.end()) {
    throw InputError("node " + std::to_string(odd - all.begin()) + ": its stream has" + *odd +
                     ", but node 0's has" + all.front());
  }
  const auto identify = [&](int place) {
    std::uint32_t sum = checksum(nodes_[place].a, AnyVector());
    const auto add = [&sum](const auto& y) {
      sum = checksum(std::as_bytes(std::span(y.data(), y.size())), sum);
    };
    for (std::int64_t window = 0; window < streams[place]->windows(); ++window) {
      std::visit(add, streams[place]->read(window));
    }
    return sum;
  };
  return run({all.front(), identify,
              [&](int place, bool) { pose(nodes_[place], *streams[place], batch); }},
             control);
}

std::vector<NodeResult> HeldNetwork::run(const Task& task, const RunControl& control) {
  const Stopwatch stopwatch;
  validate(control, options_, ranks_.uses_mpi());
  RunSupervisor supervisor(ranks_, control,
                           control.checkpoints ? start_with_checkpoints(task, *control.checkpoints)
                                               : std::vector<CheckpointStore>());
  if (!control.checkpoints) {
    ranks_.for_each_node([&](int place) {
      supervisor.before_turn();
      task.pose(place, false);
    });
  }
  const Timer add_times = options_.schedule == Schedule::rounds
                              ? run_in_rounds(supervisor)
                              : run_by_events(supervisor, control);

  std::vector<NodeResult> results(nodes_.size());
  double seconds = 0;
  ranks_.for_each_node([&](int place) {
    supervisor.before_turn();
    results[place] = nodes_[place].endpoint->result();
    add_times(place, results[place].tally);
    seconds = stopwatch.seconds();
  });
  seconds += std::exchange(setup_seconds_, 0);
  for (NodeResult& result : results) result.tally.seconds = seconds;
  return results;
}

auto HeldNetwork::run_in_rounds(Supervisor& supervisor) -> Timer {
  const Timing& timing = options_.timing;
  if (transport_) {
    auto* const only = &dynamic_cast<RoundEndpoint&>(*nodes_.front().endpoint);
    only->slow_down(timing.slowness(only->id()));
    std::set<int> late;
    transport_->on_stall([&](const std::vector<int>& neighbours) {
      if (std::ranges::includes(late, neighbours) && !late.empty()) return;
      late.insert(neighbours.begin(), neighbours.end());
      warn_of_stall(only->id(), neighbours, "is in a long turn, or waits for another");
    });
    const double earlier = transport_->waiting_seconds();
    const Stopwatch clock;
    mark_solve(true);
    run_rounds({&only, 1}, *transport_, supervisor);
    mark_solve(false);
    return [late, seconds = clock.seconds(), waited = transport_->waiting_seconds() - earlier](
               int /*place*/, NodeTally& tally) {
      tally.finish_seconds = seconds;
      tally.waiting_seconds = waited;
      tally.stalled.assign(late.begin(), late.end());
    };
  }
  // Parts of the graph that go on from different rounds must each meet the faults of their own.
  std::map<std::int64_t, std::vector<RoundEndpoint*>> by_round;
  std::vector<Port*> ports;
  for (const HeldNode& node : nodes_) {
    auto& endpoint = dynamic_cast<RoundEndpoint&>(*node.endpoint);
    by_round[endpoint.rounds()].push_back(&endpoint);
    ports.push_back(&endpoint.port());
  }
  LocalTransport transport(ports, options_.faults);
  for (const auto& group : by_round) run_rounds(group.second, transport, supervisor);
  // On the simulated clock, every round waits for the slowest node and then for its frames.
  return [&timing, &graph = plan_->topology()](int node, NodeTally& tally) {
    const int slow = timing.slow_node.value_or(node);
    const double turn =
        timing.slowness(graph.component(slow) == graph.component(node) ? slow : node);
    const double turns = static_cast<double>(tally.rounds) * timing.turn_seconds;
    tally.finish_seconds = turns * (turn + Timing::latency_in_turns);
    tally.waiting_seconds = tally.finish_seconds - turns * timing.slowness(node);
  };
}

auto HeldNetwork::run_by_events(Supervisor& supervisor, const RunControl& control) -> Timer {
  std::vector<EventEndpoint*> endpoints;
  for (const HeldNode& node : nodes_) {
    endpoints.push_back(&dynamic_cast<EventEndpoint&>(*node.endpoint));
    endpoints.back()->open(supervisor, control.record_order);
  }
  double stopped_seconds = 0;
  if (links_) {
    ranks_.go_on_without_the_dead();
    mark_solve(true);
    stopped_seconds = run_on_rank(*endpoints.front(), *links_, options_.timing, supervisor);
    mark_solve(false);
  } else if (control.replay) {
    replay(endpoints, *control.replay);
  } else {
    simulate(endpoints, options_.timing, options_.faults.seed, supervisor);
  }
  return [stopped_seconds](int /*place*/, NodeTally& tally) {
    tally.waiting_seconds = std::max(tally.waiting_seconds - stopped_seconds, 0.0);
  };
}

std::vector<CheckpointStore> HeldNetwork::start_with_checkpoints(
    const Task& task, const CheckpointOptions& checkpoints) {
  require(!nodes_.front().has_started, "only a solver's first solve can have checkpoints");
  const std::uint32_t graph = checksum(topology_.graph());
  const std::string described = describe(options_) + task.described;
  std::vector<CheckpointStore> stores;
  std::vector<std::string> holdings;
  ranks_.for_each_node([&](int place) {
    CheckpointStore& store = stores.emplace_back(
        checkpoints, CheckpointStore::Identity{ranks_.rank() + place, task.identify(place), graph,
                                               described, options_.settings.gaps});
    holdings.push_back(pack(checkpoints.resume ? store.inspect() : CheckpointStore::Holdings()));
    task.pose(place, store.began_in_format_1());
  });
  const auto rounds = agree_on_rounds(ranks_, plan_->topology(), checkpoints.resume, holdings);
  ranks_.for_each_node([&](int place) {
    auto round = rounds[plan_->topology().component(ranks_.rank() + place)];
    const std::int64_t last = unpack<CheckpointStore::Holdings>(holdings[place]).final_round;
    if (round && last >= 0) round = std::min(*round, last);
    stores[place].restore(*nodes_[place].endpoint, round);
    holdings[place] = pack(nodes_[place].endpoint->finished());
  });
  holdings = ranks_.all_gather_nodes(std::move(holdings));
  const bool all_finished = std::ranges::all_of(holdings, unpack<bool>);
  for (const HeldNode& node : nodes_) {
    if (const auto round = rounds[plan_->topology().component(node.id)]) {
      node.endpoint->go_on_from(*round, all_finished);
    }
  }
  return stores;
}

}  // namespace djist
