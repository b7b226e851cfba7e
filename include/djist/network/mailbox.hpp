#pragma once  // Internal: not meant for new programs.

#include <memory>
#include <optional>
#include <string>

#include "djist/network/communicator.hpp"

namespace djist {

/// Messages between any two ranks, for handing out work. Nodes in a solve never use it, and it is
/// outside the ledger. No call waits, and letters from one sender arrive in order.
class Mailbox {
 public:
  struct Letter {
    int sender = 0;
    std::string bytes;
  };

  /// Collective.
  explicit Mailbox(const Communicator& ranks);
  Mailbox(const Mailbox&) = delete;
  Mailbox& operator=(const Mailbox&) = delete;
  ~Mailbox();

  void send(int rank, std::string bytes);
  std::optional<Letter> collect();
  /// Waits until all that was sent has left. Call it last; the receivers must collect everything.
  void flush();

 private:
  struct Outgoing;

  Communicator ranks_;
  std::unique_ptr<Outgoing> outgoing_;
};

}  // namespace djist
