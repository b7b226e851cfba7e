#pragma once

#include <functional>
#include <string>
#include <vector>

#include "djist/network/communicator.hpp"
#include "flags/options.hpp"

namespace djist::cli {

using namespace flags;

namespace exit_status {
constexpr int success = 0;
constexpr int internal_failure = 1;
constexpr int bad_input = 2;
constexpr int stopped_early = 3;
constexpr int lost_nodes = 4;
}  // namespace exit_status

/// A command declares its options, has them parsed, does its work, and returns the exit status.
struct Invocation {
  using Names = std::vector<std::string>;

  /// Each takes the options that are required. This one returns on rank 0 alone.
  void parse(const Names& required) const { start(required, false); }
  /// Starts MPI. The command must then throw on all ranks or on none, which
  /// Communicator::together() sees to.
  const Communicator& parse_on_ranks(const Names& required = {}) const {
    return *start(required, true);
  }

  /// The whole command line.
  Names arguments;
  Options options;
  std::function<const Communicator*(const Names& required, bool uses_mpi)> start;
};

int run_command(const Invocation& invocation);
int generate_command(const Invocation& invocation);
int sense_command(const Invocation& invocation);
int fill_command(const Invocation& invocation);
int split_command(const Invocation& invocation);
int check_command(const Invocation& invocation);
int sweep_command(const Invocation& invocation);
int report_command(const Invocation& invocation);

}  // namespace djist::cli
