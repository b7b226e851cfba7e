#include <utility>

#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/network_solver.hpp"
#include "djist/engine/solve.hpp"
#include "djist/network/mpi_transport.hpp"
#include "engine/checkpoint_store.hpp"
#include "engine/identity.hpp"
#include "engine/node_host.hpp"
#include "engine/stopwatch.hpp"

namespace djist {
namespace {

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

/// What ranks compare before the solve, since any difference would garble or stall it.
struct Introduction {
  std::int64_t n = 0;
  std::string matrix_name;
  std::string setup;
  std::string host;

  void transfer(Archive& archive) { archive(n, matrix_name, setup, host); }
};

/// Returns the number of ranks on this host.
int check_agreement(const Communicator& ranks, const Introduction& own) {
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
  return static_cast<int>(std::ranges::count(all, own.host, &Introduction::host));
}

/// The round after which this node resumes, if there is one.
std::optional<std::int64_t> agree_on_round(const Communicator& ranks, const Topology& topology,
                                           bool resume, const CheckpointStore::Holdings& own) {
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
  return round;
}

}  // namespace

class RankSolver::State {
 public:
  State(Communicator ranks, Topology topology, AnyOperator a, RunOptions options,
        const std::string& matrix_name)
      : ranks_(std::move(ranks)), topology_(std::move(topology)), options_(std::move(options)) {
    const Stopwatch stopwatch;
    const std::string setup =
        describe(options_) + pack(checksum(topology_.graph())) + pack(options_.settings.max_steps);
    const int here = check_agreement(ranks_, {shape_of(a).cols, matrix_name, setup, host_name()});
    check_node_count(topology_, ranks_.size(), "ranks");
    plan_ = std::make_unique<NetworkPlan>(topology_, options_);
    host_ = std::make_unique<NodeHost>(ranks_.rank(), std::move(a), *plan_, options_,
                                       memory_share_bytes(here, here));
    transport_ = std::make_unique<MpiTransport>(ranks_, plan_->topology(), options_.faults);
    setup_seconds_ = stopwatch.seconds();
  }

  NodeResult solve(AnyVector y, const RunControl& control) {
    return run(control, {describe(options_), [&] { return checksum(host_->given_operator(), y); },
                         [&](bool as_release_1) { host_->pose(std::move(y), as_release_1); }});
  }

  NodeResult solve(Stream& stream, Index batch, const RunControl& control) {
    const std::string described =
        " windows=" + std::to_string(stream.windows()) + " batch=" + std::to_string(batch);
    const std::vector<std::string> all = ranks_.all_gather(described);
    const auto odd = std::ranges::find_if(all, [&](const auto& other) { return other != all[0]; });
    if (odd != all.end()) {
      throw InputError("node " + std::to_string(odd - all.begin()) + ": its stream has" + *odd +
                       ", but node 0's has" + all.front());
    }
    const auto identify = [&] {
      std::uint32_t sum = checksum(host_->given_operator(), AnyVector());
      for (std::int64_t window = 0; window < stream.windows(); ++window) {
        std::visit(
            [&sum](const auto& y) {
              sum = checksum(std::as_bytes(std::span(y.data(), y.size())), sum);
            },
            stream.read(window));
      }
      return sum;
    };
    return run(control, {describe(options_) + described, identify,
                         [&](bool) { host_->pose(stream, batch); }});
  }

 private:
  struct Task {
    /// The options, and a checksum of the data, for checkpoints.
    std::string described;
    std::function<std::uint32_t()> identify;
    std::function<void(bool as_release_1)> pose;
  };

  NodeResult run(const RunControl& control, const Task& task) {
    const Stopwatch stopwatch;
    std::unique_ptr<CheckpointStore> store;
    if (control.checkpoints) {
      store = start_with_checkpoints(task, *control.checkpoints);
    } else {
      ranks_.together([&] { task.pose(false); });
    }

    RankSupervisor supervisor(control, store.get());
    Endpoint* const only = &host_->endpoint();
    mark_solve(true);
    run_rounds({&only, 1}, *transport_, supervisor);
    mark_solve(false);

    NodeResult result;
    ranks_.together([&] {
      result = only->result();
      result.tally.seconds = stopwatch.seconds() + std::exchange(setup_seconds_, 0);
    });
    return result;
  }

  std::unique_ptr<CheckpointStore> start_with_checkpoints(const Task& task,
                                                          const CheckpointOptions& checkpoints) {
    if (host_->has_started()) throw InputError("only a solver's first solve can have checkpoints");
    std::unique_ptr<CheckpointStore> store;
    CheckpointStore::Holdings own;
    ranks_.together([&] {
      store = std::make_unique<CheckpointStore>(
          checkpoints, CheckpointStore::Identity{ranks_.rank(), task.identify(),
                                                 checksum(topology_.graph()), task.described});
      if (checkpoints.resume) own = store->inspect();
      task.pose(store->began_in_format_1());
    });
    const auto round = agree_on_round(ranks_, plan_->topology(), checkpoints.resume, own);
    ranks_.together([&] { store->restore(host_->endpoint(), round); });
    return store;
  }

  Communicator ranks_;
  Topology topology_;
  RunOptions options_;
  std::unique_ptr<NetworkPlan> plan_;
  std::unique_ptr<NodeHost> host_;
  std::unique_ptr<MpiTransport> transport_;
  double setup_seconds_ = 0;
};

RankSolver::RankSolver(Communicator ranks, Topology topology, AnyOperator a, RunOptions options,
                       const std::string& matrix_name)
    : state_(std::make_unique<State>(std::move(ranks), std::move(topology), std::move(a),
                                     std::move(options), matrix_name)) {}
RankSolver::RankSolver(RankSolver&&) noexcept = default;
RankSolver& RankSolver::operator=(RankSolver&&) noexcept = default;
RankSolver::~RankSolver() = default;

NodeResult RankSolver::solve(AnyVector y, const RunControl& control) {
  return state_->solve(std::move(y), control);
}

NodeResult RankSolver::solve(Stream& stream, Index batch, const RunControl& control) {
  return state_->solve(stream, batch, control);
}

}  // namespace djist
