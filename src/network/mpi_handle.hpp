#pragma once

#include <mpi.h>

#include "djist/network/communicator.hpp"

namespace djist {

/// Throws std::runtime_error, naming the call, unless `code` is MPI_SUCCESS.
void check_mpi(int code, const char* call);
/// Calls an MPI function, and checks its code.
#define DJIST_MPI(function, ...) check_mpi(function(__VA_ARGS__), #function)

/// An MPI communicator that reports errors by return code, and is freed with its owner.
struct Communicator::Handle {
  explicit Handle(MPI_Comm taken);
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle();

  MPI_Comm comm;
  /// As Communicator::prepare_to_survive() and go_on_without_the_dead() leave them.
  bool survives = false;
  bool skips_dead = false;
  /// Once ranks have died: the others, and the ranks of the dead.
  std::unique_ptr<Handle> living;
  std::vector<int> lost;
};

/// Every rank's bytes, in rank order.
std::vector<std::string> all_gather_on(MPI_Comm comm, const std::string& bytes);
/// The same on all living ranks alike, with nothing for the dead.
std::vector<std::string> all_gather_from_living(Communicator::Handle& handle,
                                                const std::string& bytes);

}  // namespace djist
