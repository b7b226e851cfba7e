#pragma once  // Internal: not meant for new programs.

#include <functional>
#include <memory>

#include "djist/network/communicator.hpp"
#include "djist/network/port.hpp"
#include "djist/network/topology.hpp"

namespace djist {

/// One node on one rank. A round is one neighbourhood collective on a distributed-graph
/// communicator, or two for a port without frames.
class MpiTransport final : public Transport {
 public:
  /// Collective over `world`, whose rank v is node v.
  MpiTransport(const Communicator& world, const Topology& topology, const Faults& faults);
  ~MpiTransport() override;

  void exchange(std::span<Port* const> ports, std::int64_t round) override;

  /// Called once a round has waited some seconds, with the neighbours that seem to be late.
  using StallListener = std::function<void(const std::vector<int>& neighbours)>;
  void on_stall(StallListener listener);
  /// In all rounds so far.
  double waiting_seconds() const;

 private:
  class Channel;

  Faults faults_;
  std::unique_ptr<Channel> whole_;
  /// The graph without the silent node, which takes part in no collective once it is silent.
  std::unique_ptr<Channel> survivors_;
};

}  // namespace djist
