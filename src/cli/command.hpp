#pragma once

#include <memory>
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

struct Invocation {
  /// The whole command line.
  std::vector<std::string> arguments;
  Options options;
  /// Null unless the command uses MPI.
  const Communicator* ranks = nullptr;
};

class Command {
 public:
  struct Description {
    std::string name;
    std::string purpose;
    std::string examples;
    /// The command runs on every rank. It must then throw on all ranks or on none, which
    /// Communicator::together() sees to. Other commands run on rank 0 alone.
    bool uses_mpi = false;
  };

  virtual ~Command() = default;

  virtual Description describe() const = 0;
  virtual void declare(const Options& options) = 0;
  /// Returns the exit status.
  virtual int run(const Invocation& invocation) = 0;
};

std::unique_ptr<Command> make_run_command();
std::unique_ptr<Command> make_generate_command();
std::unique_ptr<Command> make_sense_command();
std::unique_ptr<Command> make_fill_command();
std::unique_ptr<Command> make_split_command();
std::unique_ptr<Command> make_check_command();
std::unique_ptr<Command> make_sweep_command();
std::unique_ptr<Command> make_report_command();

}  // namespace djist::cli
