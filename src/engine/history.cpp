#include "djist/engine/history.hpp"

#include <bit>

namespace djist {

bool History::sampled(std::int64_t rounds) {
  const auto count = static_cast<std::uint64_t>(rounds);
  return count <= 128 || (count & (std::bit_floor(count) / 64 - 1)) == 0;
}

}  // namespace djist
