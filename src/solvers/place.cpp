#include <cmath>

#include "djist/common/wording.hpp"
#include "djist/solvers/solver.hpp"

namespace djist {

void Place::require_memory(double bytes, const std::string& what) const {
  if (bytes <= memory_bytes) return;
  const auto mebibytes = [](double count) { return with_commas(std::llround(count / 0x1p20)); };
  throw InputError(what + " would need about " + mebibytes(bytes) +
                   " MiB, but this node's share of its host's memory is " +
                   mebibytes(memory_bytes) + " MiB");
}

}  // namespace djist
