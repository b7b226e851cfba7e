#pragma once

#include <mpi.h>

#include "djist/network/communicator.hpp"

namespace djist {

/// Lets djist run on the ranks of `comm`. It is collective, and works on a duplicate, so djist's
/// messages never meet the caller's.
Communicator duplicate_communicator(MPI_Comm comm);

}  // namespace djist
