#include "djist/network/faults.hpp"

#include <string>

#include "djist/common/error.hpp"

namespace djist {

int Faults::patience() const {
  constexpr int least_rounds = 3;
  int rounds = 0;
  double chance = 1;
  while (chance > 1e-12 || rounds < least_rounds) {
    chance *= loss;
    ++rounds;
  }
  return rounds;
}

void Faults::validate(int nodes) const {
  if (!(loss >= 0 && loss <= 0.9)) throw InputError("--loss must be from 0 to 0.9");
  if (silent_round < 0) throw InputError("--silent-round must not be negative");
  if (silent_node && (*silent_node < 0 || *silent_node >= nodes)) {
    throw InputError("--silent-node " + std::to_string(*silent_node) +
                     " does not exist: the nodes are 0 to " + std::to_string(nodes - 1));
  }
}

}  // namespace djist
