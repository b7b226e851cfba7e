#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "djist/common/error.hpp"

namespace djist {

/// Starts MPI, and ends it when destroyed. A program that starts MPI itself needs none.
class MpiSession {
 public:
  MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;
  ~MpiSession();
};

/// A failure other than bad input that Communicator::together() has made known to all ranks.
class SharedFailure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The ranks of a job, and the global calls that are made before and after a solve.
/// To make one from an MPI_Comm, see djist/network/mpi.hpp.
class Communicator {
 public:
  struct Handle;

  explicit Communicator(std::shared_ptr<Handle> handle);
  static Communicator world();
  /// One rank that holds all the nodes, and never calls MPI.
  static Communicator in_process(int nodes);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool uses_mpi() const { return handle_ != nullptr; }
  /// Only if uses_mpi().
  const Handle& handle() const;
  /// Whether a second thread may run beside the one that calls MPI.
  bool allows_threads() const;

  /// The nodes on all ranks. This rank holds held() of them, from node rank() on.
  int nodes() const { return size_ * held_; }
  int held() const { return held_; }

  /// Runs `work` on every rank. If it throws on any, all throw the lowest such rank's error: an
  /// InputError or a SharedFailure. It begins "node V: " unless every rank had the same one.
  void together(const std::function<void()>& work) const;
  /// The same for each node that is held. `work` is given its place among them.
  void for_each_node(const std::function<void(int place)>& work) const;
  /// From the bytes of the held nodes, those of all nodes, on every rank.
  std::vector<std::string> all_gather_nodes(std::vector<std::string> own) const;

  /// Every rank's bytes, in rank order; on rank 0 only.
  std::vector<std::string> gather(const std::string& bytes) const;
  /// The same on every rank.
  std::vector<std::string> all_gather(const std::string& bytes) const;
  /// Rank 0's bytes.
  std::string broadcast(std::string bytes) const;
  /// The sum of all ranks' equally long vectors; on rank 0 only.
  std::vector<double> sum(const std::vector<double>& values) const;
  /// The ranks that give the same colour, in their present order.
  Communicator split(int colour) const;

  /// Lets a solve under Schedule::events go on when ranks die. Throws InputError, with the reason,
  /// if this MPI cannot do that.
  void prepare_to_survive() const;
  /// After that, and from the solve on: the calls above leave out the dead, whose bytes are empty.
  /// What they give rank 0 they give all, and the lowest living rank broadcasts.
  void go_on_without_the_dead() const;
  /// The ranks that those calls have found dead, ascending.
  std::vector<int> lost() const;
  /// Whether this is the lowest living rank.
  bool leads() const;

  /// Ends the whole job at once. Only for failures that the other ranks cannot be told of.
  [[noreturn]] void abort(int status) const;

 private:
  Communicator() = default;

  std::shared_ptr<Handle> handle_;
  int rank_ = 0;
  int size_ = 1;
  int held_ = 1;
};

/// Whether MPI has been started, and has not ended.
bool mpi_is_running();
std::string host_name();
/// The first line of the MPI library's description of itself.
std::string mpi_version();
/// Tells a profiling tool, through MPI_Pcontrol, that the solve begins (1) or has ended (0).
void mark_solve(bool running);

}  // namespace djist
