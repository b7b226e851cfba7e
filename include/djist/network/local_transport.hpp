#pragma once  // Internal: not meant for new programs.

#include "djist/network/port.hpp"

namespace djist {

/// A whole network in one process. It delivers and counts the same bytes as MpiTransport.
class LocalTransport final : public Transport {
 public:
  /// `ports` holds node v's at position v, and must outlive the transport.
  LocalTransport(std::span<Port* const> ports, const Faults& faults);

  void exchange(std::span<Port* const> ports, std::int64_t round) override;

 private:
  struct FarEnd {
    Port* port;
    Port::Link* link;
  };

  void exchange_frames(std::span<Port* const> ports, std::int64_t round);
  void exchange_headers_and_bodies(std::span<Port* const> ports, std::int64_t round);

  Faults faults_;
  std::vector<std::vector<FarEnd>> far_ends_;
};

}  // namespace djist
