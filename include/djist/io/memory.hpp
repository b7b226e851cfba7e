#pragma once  // Internal: not meant for new programs.

#include <cstdint>

namespace djist::io {

/// The most that this process can hold: the host's memory, or less if its address space or one of
/// its control groups is limited, as a scheduler's jobs are.
double memory_limit_bytes();

/// The most that it has held so far; 0 where the system does not tell.
std::int64_t peak_memory_bytes();

}  // namespace djist::io
