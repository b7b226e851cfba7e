#pragma once  // Internal: not meant for new programs.

#include <algorithm>

#include "djist/network/port.hpp"

namespace djist {

/// A whole network in one process. It delivers and counts the same bytes as MpiTransport.
class LocalTransport final : public Transport {
 public:
  /// `ports` holds node v's at position v, and must outlive the transport.
  LocalTransport(std::span<Port* const> ports, const Faults& faults)
      : faults_(faults), far_ends_(ports.size()) {
    for (const Port* port : ports) {
      for (const Port::Link& link : port->links) {
        Port* far = ports[link.neighbour];
        const auto back =
            std::ranges::lower_bound(far->links, port->node, {}, &Port::Link::neighbour);
        far_ends_[port->node].push_back({far, &*back});
      }
    }
  }

  void exchange(std::span<Port* const> ports, std::int64_t round) override {
    if (ports.empty()) return;
    ports.front()->framed() ? exchange_frames(ports, round)
                            : exchange_headers_and_bodies(ports, round);
  }

 private:
  struct FarEnd {
    Port* port;
    Port::Link* link;
  };

  void exchange_frames(std::span<Port* const> ports, std::int64_t round) {
    for (Port* port : ports) port->compose_frames();
    for (Port* port : ports) {
      const FarEnd* far = far_ends_[port->node].data();
      port->flags_in = 0;
      for (Port::Link& link : port->links) {
        const Frame& arriving = (far++)->link->frame;
        if (faults_.silent(link.neighbour, round)) continue;
        link.enter_frame(link.frame.size());
        port->flags_in |= Frame::flags_of(arriving.header);
        link.deframer.absorb(arriving.header, arriving.room);
      }
      port->collect(faults_, round);
    }
  }

  void exchange_headers_and_bodies(std::span<Port* const> ports, std::int64_t round) {
    const bool faulty = faults_.any();
    for (Port* port : ports) {
      const HeaderFormat format = port->format;
      const FarEnd* far = far_ends_[port->node].data();
      std::uint8_t flags = 0;
      for (Port::Link& link : port->links) {
        const FarEnd& from = *far++;
        if (faulty && faults_.silent(link.neighbour, round)) continue;
        link.enter(format.bytes(), format.padded(link.out.bytes.size()));
        flags |= from.port->flags_out;
        link.in.clear();
        if (const Bytes& body = from.link->out.bytes; !body.empty()) {
          link.in = body;
          link.in.resize(format.padded(body.size()));
        }
      }
      port->flags_in = flags;
      if (faulty) port->lose_bodies(faults_, round);
    }
  }

  Faults faults_;
  std::vector<std::vector<FarEnd>> far_ends_;
};

}  // namespace djist
