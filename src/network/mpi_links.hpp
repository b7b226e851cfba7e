#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "djist/network/bits.hpp"
#include "djist/network/communicator.hpp"
#include "djist/network/topology.hpp"

namespace djist {

/// One rank's links, each direction on a graph communicator of two ranks. A neighbourhood
/// collective sends a packet even for an empty buffer, so only then can a link be quiet: the
/// receiver keeps a non-blocking one posted, and the sender starts its side when it has a frame.
class MpiLinks {
 public:
  /// A collective that has ended.
  struct Completion {
    int slot = 0;
    /// What has arrived, until the next receive(); null if the frame was this rank's.
    Bytes* frame = nullptr;
    /// The neighbour's rank has died. Nothing more is reported of it, and it is never ready again.
    bool failed = false;
  };

  /// Collective over `world`, whose rank v is node v.
  MpiLinks(const Communicator& world, const Topology& topology);
  MpiLinks(const MpiLinks&) = delete;
  MpiLinks& operator=(const MpiLinks&) = delete;
  ~MpiLinks();

  /// Whether any collective is under way. None can be cancelled.
  bool is_busy() const;
  /// Each does nothing while the link is not ready in its direction. `fill` writes the frame.
  void send(int slot, const std::function<void(Bytes&)>& fill);
  void receive(int slot, std::size_t bytes);
  /// Never waits. Throws at a failure, unless the ranks are to survive one.
  std::vector<Completion> poll();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace djist
