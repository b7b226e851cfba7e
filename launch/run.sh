#!/usr/bin/env bash
# Runs djist under mpirun, with one rank for each node of the problem.
#
#   run.sh [OPTION...] run [DIR] [djist's options]
#   run.sh [OPTION...] sweep [djist's options]
#
#   --ranks N        for run, the problem's nodes; for sweep, this machine's processors
#   --hostfile FILE  spread the ranks over these hosts: see hostfile.example
#   --program PATH   the djist to run
#   --dry-run        print the command, and run nothing
#
# DJIST_MPIRUN names another mpirun (mpirun, or else mpiexec or srun). The exit status is djist's.
set -euo pipefail
# shellcheck source=launch/lib/common.sh
source "$(dirname "$(readlink -f "$0")")/lib/common.sh"

ranks='' hostfile='' program='' dry_run=false
split_command_line "$@"
set -- "${words[@]}"
while (($#)); do
  case $1 in
    --ranks) ranks=$2 ;;
    --hostfile) hostfile=$2 ;;
    --program) program=$2 ;;
    --dry-run) dry_run=true ;;
    *) die "there is no option $1; djist's own options go after '${arguments[0]}'" ;;
  esac
  shift 2
done

mpirun=$(find_mpirun) || die "${DJIST_MPIRUN:-mpirun} is not on PATH; install MPI, or load its module"
mpirun=${DJIST_MPIRUN:-${mpirun##*/}}
[[ -z $hostfile || -r $hostfile ]] || die "$hostfile: cannot be read"
find_program
read_arguments
[[ ${arguments[0]} == run ]] || ranks=${ranks:-$(processors)}
count_nodes

command=("$mpirun" -n "$ranks")
if is_open_mpi "$mpirun"; then
  # It changes nothing while the cores suffice, and makes waiting ranks yield once they do not.
  # Unbound, a rank can use the spare cores for its threads.
  command+=(--oversubscribe --bind-to none ${hostfile:+--hostfile "$hostfile"})
  allow_root
  # OpenMP would pin every unbound rank to the same core.
  [[ -z ${OMP_PROC_BIND-}${OMP_PLACES-}${GOMP_CPU_AFFINITY-} ]] || command+=(-x OMP_PROC_BIND=false)
elif [[ ${mpirun##*/} == srun ]]; then
  [[ -z $hostfile ]] || die "srun takes no --hostfile; Slurm chooses the hosts"
else
  command+=(${hostfile:+-f "$hostfile"})
  if [[ -z $hostfile ]] && ((ranks > $(processors))); then
    say "$ranks ranks on $(processors) processors: this MPI may spin as it waits, which is slow"
  fi
fi
command+=("$program" "${arguments[@]}")

if $dry_run; then
  printf '%s\n' "$(quoted "${command[@]}")"
else
  exec "${command[@]}"
fi
