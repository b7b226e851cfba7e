#pragma once

#include "djist/runtime/job.hpp"

namespace djist {

/// Collective: throws InputError, naming the option, if the ranks were given different jobs. They
/// may differ in their threads, and in where their folders are.
void check_same_options(const Communicator& ranks, const Job& job);

}  // namespace djist
