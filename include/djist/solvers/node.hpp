#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/message.hpp"
#include "djist/solvers/neighbourhood.hpp"

namespace djist {

/// What a node has to say in one round.
struct Outbox {
  /// Sent to every neighbour. Put the most useful switches first: a budget cuts from the end.
  Message to_all;
  /// If not empty, one message for each neighbour, sent in place of to_all. For lists only.
  std::vector<Message> to_each;
  /// Set by the network: the node's budget is spent, and nothing more that it says will be sent.
  bool is_muted = false;
};

enum class Status : std::uint8_t {
  working,
  /// Nothing left to do unless a neighbour says something.
  settled,
  /// At the step limit without having settled.
  exhausted
};

/// A node's state, for the trace. Residual and cost are those of the problem that it solves, which
/// is the rescaled one unless the paper preset is on.
struct Snapshot {
  Index support_size = 0;
  double residual_norm = 0;
  /// The node's term of the paper's cost functional; 0 for algorithms that have none.
  double cost = 0;
};

/// An algorithm on one sensor, as a state machine. In each round the loop calls advance() once,
/// then receive() for each neighbour that said something. The run ends when, in one round, no node
/// is working and none speaks. A node knows its neighbours as slots 0 .. degree - 1.
class Node {
 public:
  virtual ~Node() = default;

  virtual Protocol protocol() const = 0;
  /// Computes, and fills `outbox`, which arrives empty. It is called on settled nodes too.
  virtual Status advance(Outbox& outbox) = 0;
  virtual void receive(int slot, const Message& message) = 0;
  /// The neighbour has gone silent for good.
  virtual void drop_neighbour(int slot) = 0;
  /// Without rounds, a stream also drops a neighbour that falls behind. This takes it back, with an
  /// empty support; a warm solver that returns false goes on without it.
  virtual bool readmit_neighbour(int /*slot*/) { return false; }
  /// Called on all nodes at once when the network has settled; true if the run is to go on.
  virtual bool begin_next_stage() { return false; }

  /// Local iterations so far.
  virtual std::int64_t steps() const = 0;
  /// The size of the support; with `detailed`, the residual and cost too.
  virtual Snapshot snapshot(bool detailed) const = 0;
  /// What the node knows of its neighbours' supports, if its messages are switches.
  virtual const Neighbourhood* neighbourhood() const { return nullptr; }
  /// Saves or restores all that changes after construction, so that a run resumes bit for bit.
  virtual void transfer(Archive& archive) = 0;
};

}  // namespace djist
