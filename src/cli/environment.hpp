#pragma once

#include <string>

#include "djist/common/wording.hpp"
#include "djist/network/communicator.hpp"

// What the program learns from the process that it runs in: launcher, signals, terminal.

namespace djist::cli {

bool started_by_launcher();

/// This process's rank, before MPI has started; 0 without a launcher.
int rank_from_launcher();

/// Before MPI starts. If the launcher started only this task, makes Open MPI start without it, so
/// that a shell under srun can run any number of commands.
void leave_launcher_if_alone();

/// Waits, since a launcher may kill the first rank as soon as another one fails.
void let_first_rank_speak();

/// False, after one error message, if the launcher started several tasks that each believe to be
/// the only rank.
bool is_one_whole_job(const Communicator& world);

/// From now on SIGUSR1, SIGUSR2, SIGTERM and SIGINT only set stop_requested().
void catch_stop_signals();
bool stop_requested();

/// Whether a person is watching standard error, even through mpirun's pipe.
bool error_output_is_terminal();

/// "mpirun -n V PROGRAM", with --oversubscribe if this host needs it.
std::string mpirun_command(int ranks, const std::string& program);

}  // namespace djist::cli
