#pragma once

#include "djist/solvers/node.hpp"

namespace djist {

/// Takes a node that has no links through all its stages.
inline void run_alone(Node& node) {
  do {
    for (Outbox outbox; node.advance(outbox) == Status::working;) outbox = {};
  } while (node.begin_next_stage());
}

}  // namespace djist
