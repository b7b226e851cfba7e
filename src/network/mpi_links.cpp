#include "network/mpi_links.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <utility>

#include "network/mpi_handle.hpp"

namespace djist {
namespace {

/// The neighbours of `node` by their edges' colours, an order in which all nodes can meet theirs in
/// pairs. Edges of one colour share no node, so distant pairs meet at the same time.
std::map<int, int> meeting_order(const Topology& topology, int node) {
  std::vector<std::map<int, int>> met(topology.nodes());
  for (const auto& [u, v] : topology.graph().edges) {
    int colour = 0;
    while (met[u].contains(colour) || met[v].contains(colour)) ++colour;
    met[u][colour] = v;
    met[v][colour] = u;
  }
  return met[node];
}

Communicator::Handle pair_of(MPI_Comm world, const std::array<int, 2>& ranks) {
  MPI_Group all = MPI_GROUP_NULL;
  MPI_Group two = MPI_GROUP_NULL;
  MPI_Comm pair = MPI_COMM_NULL;
  DJIST_MPI(MPI_Comm_group, world, &all);
  DJIST_MPI(MPI_Group_incl, all, 2, ranks.data(), &two);
  const int code = MPI_Comm_create_group(world, two, 0, &pair);
  MPI_Group_free(&two);
  MPI_Group_free(&all);
  check_mpi(code, "MPI_Comm_create_group");
  return Communicator::Handle(pair);
}

}  // namespace

struct MpiLinks::State {
  struct Direction {
    std::unique_ptr<Communicator::Handle> graph;
    Bytes bytes;
    /// MPI reads the count until the collective ends.
    int size = 0;
  };

  /// Position 2 slot is outgoing, and the next is incoming.
  void start(std::size_t at, const std::function<void(Bytes&)>& fill) {
    static constexpr int zero = 0;
    if (requests[at] != MPI_REQUEST_NULL || dead.contains(at / 2)) return;
    Direction& own = directions[at];
    fill(own.bytes);
    if (!std::in_range<int>(own.bytes.size())) throw std::length_error("a frame exceeds 2 GiB");
    own.size = static_cast<int>(own.bytes.size());
    const bool sends = at % 2 == 0;
    const int code = MPI_Ineighbor_alltoallv(
        sends ? own.bytes.data() : &unused, sends ? &own.size : &zero, &zero, MPI_BYTE,
        sends ? &unused : own.bytes.data(), sends ? &zero : &own.size, &zero, MPI_BYTE,
        own.graph->comm, &requests[at]);
    if (code != MPI_SUCCESS) end(at, code);
  }

  void end(std::size_t at, int code) {
    if (!survives) check_mpi(code, "MPI_Ineighbor_alltoallv");
    requests[at] = MPI_REQUEST_NULL;
    if (dead.contains(at / 2)) return;
    if (code != MPI_SUCCESS) dead.insert(at / 2);
    Bytes* const frame = at % 2 == 1 ? &directions[at].bytes : nullptr;
    ended.push_back({static_cast<int>(at / 2), frame, code != MPI_SUCCESS});
  }

  bool survives = false;
  std::vector<Direction> directions;
  std::vector<MPI_Request> requests;
  std::vector<int> places;
  std::vector<MPI_Status> statuses;
  std::set<std::size_t> dead;
  std::vector<Completion> ended;
  /// Open MPI refuses a null pointer, even for no neighbours.
  std::uint8_t unused = 0;
};

MpiLinks::MpiLinks(const Communicator& world, const Topology& topology)
    : state_(std::make_unique<State>()) {
  const int node = world.rank();
  const auto neighbours = topology.neighbours(node);
  state_->survives = world.handle().survives;
  state_->directions.resize(2 * neighbours.size());
  state_->requests.assign(2 * neighbours.size(), MPI_REQUEST_NULL);
  state_->places.resize(2 * neighbours.size());
  state_->statuses.resize(2 * neighbours.size());
  for (const auto& [colour, neighbour] : meeting_order(topology, node)) {
    const auto slot = std::ranges::lower_bound(neighbours, neighbour) - neighbours.begin();
    const Communicator::Handle pair =
        pair_of(world.handle().comm, {std::min(node, neighbour), std::max(node, neighbour)});
    const int other = neighbour > node ? 1 : 0;
    const int weight = 1;
    for (const int sender : {0, 1}) {
      const int incoming = sender == other ? 1 : 0;
      MPI_Comm graph = MPI_COMM_NULL;
      DJIST_MPI(MPI_Dist_graph_create_adjacent, pair.comm, incoming, &other, &weight, 1 - incoming,
                &other, &weight, MPI_INFO_NULL, 0, &graph);
      state_->directions[2 * slot + incoming].graph = std::make_unique<Communicator::Handle>(graph);
    }
  }
}

MpiLinks::~MpiLinks() = default;

bool MpiLinks::is_busy() const {
  return std::ranges::any_of(state_->requests,
                             [](auto request) { return request != MPI_REQUEST_NULL; });
}

void MpiLinks::send(int slot, const std::function<void(Bytes&)>& fill) {
  state_->start(std::size_t{2} * slot, fill);
}

void MpiLinks::receive(int slot, std::size_t bytes) {
  state_->start(std::size_t{2} * slot + 1, [bytes](Bytes& frame) { frame.resize(bytes); });
}

std::vector<MpiLinks::Completion> MpiLinks::poll() {
  State& state = *state_;
  // A call that finds nothing makes progress, which only the next one sees.
  for (int call = 0; call < 2 && state.ended.empty() && is_busy(); ++call) {
    int count = 0;
    const int code = MPI_Testsome(static_cast<int>(state.requests.size()), state.requests.data(),
                                  &count, state.places.data(), state.statuses.data());
    if (count <= 0) check_mpi(code, "MPI_Testsome");
    for (int i = 0; i < count; ++i) {
      state.end(state.places[i], code == MPI_SUCCESS ? code : state.statuses[i].MPI_ERROR);
    }
  }
  return std::exchange(state.ended, {});
}

}  // namespace djist
