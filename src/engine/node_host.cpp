#include "engine/node_host.hpp"

#include <sys/resource.h>

#include <utility>

#include "djist/io/memory.hpp"
#include "engine/event_endpoint.hpp"
#include "engine/round_endpoint.hpp"

namespace djist {

NodeHost::NodeHost(int node, AnyOperator a, const NetworkPlan& plan, const RunOptions& options,
                   double memory_bytes)
    : node_(node), a_(std::move(a)), plan_(plan), options_(options), memory_bytes_(memory_bytes) {}

void NodeHost::make_solver(AnyVector y, bool as_release_1) {
  started_ = true;
  Place place = plan_.place(node_);
  place.memory_bytes = memory_bytes_;
  solver_ = make_local_solver(std::move(a_), std::move(y), place, options_.settings, as_release_1);
}

void NodeHost::make_endpoint(LocalSolver& solver) {
  if (options_.schedule == Schedule::rounds) {
    endpoint_ = std::make_unique<RoundEndpoint>(node_, solver, plan_, options_);
  } else {
    endpoint_ =
        std::make_unique<EventEndpoint>(node_, solver, stream_solver_.get(), plan_, options_);
  }
}

void NodeHost::pose(AnyVector y, bool as_release_1) {
  if (stream_solver_) throw InputError("this solver has run a stream; make a new one");
  if (!started_) {
    make_solver(std::move(y), as_release_1);
  } else if (!solver_) {
    throw InputError("the first solve could not be set up, and A went with it; make a new solver");
  } else if (solver_->pose(std::move(y))) {
    return endpoint_->reopen();
  }
  make_endpoint(*solver_);
}

void NodeHost::pose(Stream& stream, Index batch) {
  if (started_) throw InputError("a stream needs a new solver");
  if (stream.windows() < 1) throw InputError("the stream has no windows");
  if (batch < 1) throw InputError("--batch must be at least 1");
  if (batch > 1 && options_.schedule == Schedule::events) {
    throw InputError("--batch saves rounds, and --schedule events has none; leave one out");
  }
  if (batch > 1 && options_.max_payload_bits) {
    throw InputError("--max-bits would cut a batch's messages apart; leave it or --batch out");
  }
  if (batch > 1 && options_.settings.robust) {
    throw InputError("--robust sets other rows aside in each window, and cannot go with --batch");
  }
  make_solver(stream.read(0), false);
  if (options_.faults.any() && options_.schedule == Schedule::rounds &&
      solver_->node().protocol().meaning == Protocol::Meaning::list) {
    throw InputError(
        "under faults, nodes may begin a window a turn apart, and this algorithm needs them in "
        "step; "
        "leave out the faults or --stream");
  }
  stream_solver_ = std::make_unique<StreamSolver>(*solver_, stream, batch, [this] {
    return Stream::Cost{endpoint_->rounds(), endpoint_->sent()};
  });
  make_endpoint(*stream_solver_);
}

double memory_share_bytes(int nodes, int processes) {
  const double limit = io::memory_limit_bytes();
  // A limit on the address space is each process's own.
  rlimit own{};
  const bool private_limit =
      getrlimit(RLIMIT_AS, &own) == 0 && static_cast<double>(own.rlim_cur) <= limit;
  return limit / nodes * (private_limit ? processes : 1);
}

void check_node_count(const Topology& topology, std::ptrdiff_t count, const char* what) {
  if (count == topology.nodes()) return;
  throw InputError("the graph has " + std::to_string(topology.nodes()) + " nodes, but there are " +
                   std::to_string(count) + " " + what);
}

}  // namespace djist
