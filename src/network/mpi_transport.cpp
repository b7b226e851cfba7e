#include "djist/network/mpi_transport.hpp"

#include <algorithm>
#include <utility>

#include "network/clock.hpp"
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
    DJIST_MPI(MPI_Dist_graph_create_adjacent, members.handle().comm, degree, ranks.data(),
              weights.data(), degree, ranks.data(), weights.data(), MPI_INFO_NULL, 0, &graph);
    graph_ = std::make_unique<Communicator::Handle>(graph);
    out_.sizes.resize(degree);
    out_.offsets.resize(degree);
    in_ = out_;
  }

  void exchange(Port& port) {
    port.flags_in = 0;
    if (graph_) port.framed() ? exchange_frames(port) : exchange_headers_and_bodies(port);
  }

  StallListener stall_listener;
  Napper napper{0.01};

 private:
  /// What a buffer holds until its bytes arrive. Hardly any frame begins so.
  static constexpr std::uint8_t unfilled = 0xFF;

  /// One buffer for each neighbour, end to end.
  struct Buffers {
    /// Lays out zeros of `sizes`. The spare byte keeps the pointer valid when all are empty.
    void arrange() {
      std::int64_t end = 0;
      for (std::size_t i = 0; i < sizes.size(); ++i) {
        offsets[i] = static_cast<int>(std::exchange(end, end + sizes[i]));
      }
      if (!std::in_range<int>(end)) throw std::length_error("a round's messages exceed 2 GiB");
      bytes.assign(end + 1, 0);
    }
    std::span<std::uint8_t> operator[](std::size_t i) {
      return std::span(bytes).subspan(offsets[i], sizes[i]);
    }

    Bytes bytes;
    std::vector<int> sizes;
    std::vector<int> offsets;
  };

  /// The one call of a solve that communicates. `fill(link, buffer)` writes what is sent.
  template <class Fill>
  void swap_buffers(Port& port, const Fill& fill) {
    out_.arrange();
    in_.arrange();
    for (std::size_t i = 0; i < slots_.size(); ++i) fill(port.links[slots_[i]], out_[i]);
    std::ranges::fill(in_.bytes, unfilled);
    MPI_Request request = MPI_REQUEST_NULL;
    DJIST_MPI(MPI_Ineighbor_alltoallv, out_.bytes.data(), out_.sizes.data(), out_.offsets.data(),
              MPI_BYTE, in_.bytes.data(), in_.sizes.data(), in_.offsets.data(), MPI_BYTE,
              graph_->comm, &request);
    napper.restart();
    bool is_named = false;
    for (int done = 0;; napper.nap()) {
      DJIST_MPI(MPI_Test, &request, &done, MPI_STATUS_IGNORE);
      if (done != 0) return;
      if (napper.waited() < stall_seconds || std::exchange(is_named, true)) continue;
      if (stall_listener) stall_listener(late_neighbours(port));
    }
  }

  /// MPI does not say whom a collective waits for, and asking would change the ledger. It promises
  /// nothing of a buffer until the end either, so this serves only to name the likely ones.
  std::vector<int> late_neighbours(const Port& port) {
    std::vector<int> unheard;
    std::vector<int> empty;
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      if (!std::ranges::all_of(in_[i], [](std::uint8_t byte) { return byte == unfilled; }))
        continue;
      (in_[i].empty() ? empty : unheard).push_back(port.links[slots_[i]].neighbour);
    }
    return unheard.empty() ? empty : unheard;
  }

  void exchange_frames(Port& port) {
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      const Port::Link& link = port.links[slots_[i]];
      out_.sizes[i] = static_cast<int>(link.frame.size());
      in_.sizes[i] = static_cast<int>(Frame::header_bytes + link.deframer.room());
    }
    swap_buffers(port, [](const Port::Link& link, std::span<std::uint8_t> buffer) {
      buffer.front() = link.frame.header;
      std::ranges::copy(link.frame.room, buffer.begin() + Frame::header_bytes);
    });
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      Port::Link& link = port.links[slots_[i]];
      link.enter_frame(out_.sizes[i]);
      port.flags_in |= Frame::flags_of(in_[i].front());
      link.deframer.absorb(in_[i].front(), in_[i].subspan(Frame::header_bytes));
    }
  }

  void exchange_headers_and_bodies(Port& port) {
    const HeaderFormat& format = port.format;
    std::ranges::fill(out_.sizes, static_cast<int>(format.bytes()));
    in_.sizes = out_.sizes;
    swap_buffers(port, [&](const Port::Link& link, std::span<std::uint8_t> buffer) {
      format.write({port.flags_out, format.padded(link.out.bytes.size())}, buffer.data());
    });
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      const HeaderFormat::Header header = format.read(in_[i].data());
      port.flags_in |= header.flags;
      in_.sizes[i] = static_cast<int>(header.body_bytes);
      out_.sizes[i] = static_cast<int>(format.padded(port.links[slots_[i]].out.bytes.size()));
    }
    swap_buffers(port, [](const Port::Link& link, std::span<std::uint8_t> buffer) {
      std::ranges::copy(link.out.bytes, buffer.begin());
    });
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      Port::Link& link = port.links[slots_[i]];
      link.enter(format.bytes(), out_.sizes[i]);
      link.in.assign(in_[i].begin(), in_[i].end());
    }
  }

  std::unique_ptr<Communicator::Handle> graph_;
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

void MpiTransport::on_stall(StallListener listener) {
  if (survivors_) survivors_->stall_listener = listener;
  whole_->stall_listener = std::move(listener);
}

double MpiTransport::waiting_seconds() const {
  return whole_->napper.total() + (survivors_ ? survivors_->napper.total() : 0);
}

void MpiTransport::exchange(std::span<Port* const> ports, std::int64_t round) {
  Port& port = *ports.front();
  if (port.framed()) port.compose_frames();
  (survivors_ && round >= faults_.silent_round ? survivors_ : whole_)->exchange(port);
  if (port.framed()) return port.collect(faults_, round);
  if (faults_.any()) port.lose_bodies(faults_, round);
}

}  // namespace djist
