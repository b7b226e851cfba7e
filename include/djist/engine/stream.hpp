#pragma once

#include <cstdint>

#include "djist/network/ledger.hpp"
#include "djist/solvers/local_solver.hpp"

namespace djist {

/// One node's windows, and where their answers go. All nodes must have as many windows.
class Stream {
 public:
  /// What this node spent on a window. A batch's all counts for its first window.
  struct Cost {
    std::int64_t rounds = 0;
    Traffic sent;
  };

  virtual ~Stream() = default;

  virtual std::int64_t windows() const = 0;
  /// A window's y. Within a batch, it may be asked for again.
  virtual AnyVector read(std::int64_t window) = 0;
  /// Called for each window in turn. An exception ends the run on all nodes.
  virtual void write(std::int64_t window, const Solution& solution, const Cost& cost) = 0;
  /// For checkpoints. Saving must make the answers so far safe; restoring goes back to that point.
  virtual void transfer(Archive& /*archive*/) {}
};

}  // namespace djist
