#pragma once

#include <string>

#include "djist/network/communicator.hpp"

// What the program learns from the process that it runs in: launcher, signals, terminal, cores.

namespace djist::cli {

bool started_by_launcher();

/// False, after one error message, if the launcher started several tasks that each believe to be
/// the only rank.
bool is_one_whole_job(const Communicator& world);

/// From now on SIGUSR1, SIGUSR2, SIGTERM and SIGINT only set stop_requested().
void catch_stop_signals();
void restore_stop_signals();
bool stop_requested();

/// Whether a person is watching standard error, even through mpirun's pipe.
bool error_output_is_terminal();

/// Collective: the cores that this rank may use without crowding out others on its host.
int spare_threads(const Communicator& world);

/// `word`, quoted for a shell if it needs to be.
std::string shell_quoted(const std::string& word);

/// "mpirun -n V PROGRAM", with --oversubscribe if this host needs it.
std::string mpirun_command(int ranks, const std::string& program);

}  // namespace djist::cli
