#include "djist/network/faults.hpp"

#include <string>

#include "common/require.hpp"

namespace djist {

int Faults::patience() const {
  constexpr int least_rounds = 3;
  int rounds = 0;
  for (double chance = 1; chance > 1e-12 || rounds < least_rounds; chance *= loss) ++rounds;
  return rounds;
}

void Faults::validate(int nodes) const {
  require(loss >= 0 && loss <= 0.9, "--loss must be from 0 to 0.9");
  require(silent_round >= 0, "--silent-round must not be negative");
  require(!silent_node || (*silent_node >= 0 && *silent_node < nodes),
          "--silent-node " + std::to_string(silent_node.value_or(0)) +
              " does not exist: the nodes are 0 to " + std::to_string(nodes - 1));
}

}  // namespace djist
