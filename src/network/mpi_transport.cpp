#include "djist/network/mpi_transport.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "network/mpi_handle.hpp"

namespace djist {

/// The distributed-graph communicator of one connected component. Components cannot agree on when
/// to stop, and all ranks of a communicator must make the same calls, so each has its own.
class MpiTransport::Channel {
 public:
  /// `topology` may have fewer edges than the one whose slots, `all_neighbours`, the port uses.
  Channel(const Communicator& world, const Topology& topology,
          std::span<const int> all_neighbours) {
    const int node = world.rank();
    const int component = topology.component(node);
    const Communicator members = topology.components() > 1 ? world.split(component) : world;
    // Open MPI mishandles ranks without neighbours, and such a rank has nothing to send.
    if (topology.neighbours(node).empty()) return;

    std::vector<int> rank_of(topology.nodes());
    for (int v = 0, rank = 0; v < topology.nodes(); ++v) {
      if (topology.component(v) == component) rank_of[v] = rank++;
    }
    std::vector<int> ranks;
    for (const int neighbour : topology.neighbours(node)) {
      ranks.push_back(rank_of[neighbour]);
      slots_.push_back(std::ranges::lower_bound(all_neighbours, neighbour) -
                       all_neighbours.begin());
    }
    const auto degree = static_cast<int>(ranks.size());
    // MPI_UNWEIGHTED is a fake pointer that compilers warn about. Equal weights mean the same.
    const std::vector<int> weights(degree, 1);
    MPI_Comm graph = MPI_COMM_NULL;
    // Ranks are not reordered: rank v holds node v's data.
    check_mpi(MPI_Dist_graph_create_adjacent(members.handle().comm, degree, ranks.data(),
                                             weights.data(), degree, ranks.data(), weights.data(),
                                             MPI_INFO_NULL, 0, &graph),
              "MPI_Dist_graph_create_adjacent");
    graph_.emplace(graph);
    out_.sizes.resize(degree);
    out_.offsets.resize(degree);
    in_ = out_;
  }

  void exchange(Port& port) {
    port.flags_in = 0;
    if (!graph_) return;
    exchange_headers(port, graph_->comm);
    exchange_bodies(port, graph_->comm);
  }

 private:
  struct Buffers {
    /// Lays the bodies end to end. The spare byte keeps the pointer valid when all are empty.
    void arrange() {
      int end = 0;
      for (std::size_t i = 0; i < sizes.size(); ++i)
        offsets[i] = std::exchange(end, end + sizes[i]);
      bodies.assign(end + 1, 0);
    }

    Bytes headers;
    Bytes bodies;
    std::vector<int> sizes;
    std::vector<int> offsets;
  };

  void exchange_headers(Port& port, MPI_Comm comm) {
    const std::size_t width = port.format.bytes();
    out_.headers.resize(width * slots_.size());
    in_.headers.resize(width * slots_.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      const std::size_t size = port.format.padded(port.links[slots_[i]].out.bytes.size());
      out_.sizes[i] = static_cast<int>(size);
      port.format.write({port.flags_out, size}, &out_.headers[width * i]);
    }
    const auto count = static_cast<int>(width);
    check_mpi(MPI_Neighbor_alltoall(out_.headers.data(), count, MPI_BYTE, in_.headers.data(), count,
                                    MPI_BYTE, comm),
              "MPI_Neighbor_alltoall");
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      const HeaderFormat::Header header = port.format.read(&in_.headers[width * i]);
      port.flags_in |= header.flags;
      in_.sizes[i] = static_cast<int>(header.body_bytes);
    }
  }

  void exchange_bodies(Port& port, MPI_Comm comm) {
    out_.arrange();
    in_.arrange();
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      std::ranges::copy(port.links[slots_[i]].out.bytes, &out_.bodies[out_.offsets[i]]);
    }
    check_mpi(MPI_Neighbor_alltoallv(out_.bodies.data(), out_.sizes.data(), out_.offsets.data(),
                                     MPI_BYTE, in_.bodies.data(), in_.sizes.data(),
                                     in_.offsets.data(), MPI_BYTE, comm),
              "MPI_Neighbor_alltoallv");
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      Port::Link& link = port.links[slots_[i]];
      link.enter(port.format.bytes(), out_.sizes[i]);
      const auto body = in_.bodies.begin() + in_.offsets[i];
      link.in.assign(body, body + in_.sizes[i]);
    }
  }

  std::optional<Communicator::Handle> graph_;
  std::vector<std::size_t> slots_;
  Buffers out_;
  Buffers in_;
};

MpiTransport::MpiTransport(const Communicator& world, const Topology& topology,
                           const Faults& faults)
    : faults_(faults) {
  const auto neighbours = topology.neighbours(world.rank());
  whole_ = std::make_unique<Channel>(world, topology, neighbours);
  if (faults.silent_node) {
    survivors_ =
        std::make_unique<Channel>(world, topology.without(*faults.silent_node), neighbours);
  }
}

MpiTransport::~MpiTransport() = default;

void MpiTransport::exchange(std::span<Port* const> ports, std::int64_t round) {
  Port& port = *ports.front();
  (survivors_ && round >= faults_.silent_round ? survivors_ : whole_)->exchange(port);
  if (faults_.any()) port.lose_bodies(faults_, round);
}

}  // namespace djist
