#pragma once

namespace djist::io {

/// The most that this process can hold: the host's memory, or less if its address space or one of
/// its control groups is limited, as a scheduler's jobs are.
double memory_limit_bytes();

}  // namespace djist::io
