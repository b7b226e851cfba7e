#pragma once

#include <mpi.h>

#include "djist/network/communicator.hpp"

namespace djist {

/// Throws std::runtime_error, naming the call, unless `code` is MPI_SUCCESS.
void check_mpi(int code, const char* call);

/// An MPI communicator that reports errors by return code, and is freed with its owner.
struct Communicator::Handle {
  explicit Handle(MPI_Comm taken);
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle();

  MPI_Comm comm;
};

}  // namespace djist
