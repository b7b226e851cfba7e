#!/usr/bin/env bash
# Runs djist under mpirun, with one rank for each node of the problem.
#
#   run.sh [OPTION...] run [DIR] [djist's options]
#   run.sh [OPTION...] sweep [djist's options]
#
#   --ranks N        for run, the problem's nodes; for sweep, this machine's processors
#   --hostfile FILE  spread the ranks over these hosts: see hostfile.example
#   --program PATH   the djist to run
#   --survive        let the other ranks finish if some die, with the status 4; it needs Open MPI 5
#   --dry-run        print the command, and run nothing
#
# DJIST_MPIRUN names another mpirun (mpirun, or else mpiexec or srun). The exit status is djist's.
set -euo pipefail
# shellcheck source=launch/lib/common.sh
source "$(dirname "$(readlink -f "$0")")/lib/common.sh"

ranks='' hostfile='' program='' dry_run=false survive=false
split_command_line "$@"
set -- "${words[@]}"
while (($#)); do
  case $1 in
    --ranks) ranks=$2 ;;
    --hostfile) hostfile=$2 ;;
    --program) program=$2 ;;
    --dry-run) dry_run=true ;;
    --survive) survive=true ;;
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
[[ -z ${given[--survive]-} ]] || survive=true

# Open MPI 5 runs a program that was built for version 4, given its own library.
add_fault_tolerance() {
  local version library
  [[ ${arguments[0]} == run ]] || die "--survive is for 'run'"
  if ! has_fault_tolerance "$mpirun"; then
    version=$("$mpirun" --version 2>&1 | sed -n 1p)
    die "--survive needs the fault tolerance of Open MPI 5, but $mpirun is '$version';" \
      "name another with DJIST_MPIRUN (docs/events.md)"
  fi
  # Without the last, MPI_Finalize may wait for the dead.
  command+=(--with-ft ulfm --mca pml ob1 --mca topo basic --mca async_mpi_finalize 1)
  library=$(dirname "$(readlink -f "$(find_mpirun)")")/../lib/libmpi.so.40
  if [[ -f $library && ! $library -ef $(ldd "$program" 2>/dev/null | awk '/libmpi.so/ { print $3 }') ]]; then
    command+=(-x "LD_PRELOAD=$library")
  fi
  [[ -n ${given[--survive]-} ]] || arguments=(run --survive "${arguments[@]:1}")
}

# With fault tolerance, mpirun reports success also when every rank has died. After a death it may
# also lock up once the last rank has exited. The summary is the last thing that a run writes.
supervise() {
  local job status=0 tenths=0
  summary=$(mktemp)
  trap 'rm -f "$summary"' EXIT
  "${command[@]}" >"$summary" &
  job=$!
  trap 'kill -USR1 "$job"' USR1 TERM INT
  while kill -0 "$job" 2>/dev/null && ((tenths < 50)); do
    sleep 0.1 || true
    [[ ! -s $summary ]] || tenths=$((tenths + 1))
  done
  if kill -KILL "$job" 2>/dev/null; then
    wait "$job" 2>/dev/null || status=4
    say "the run is over, but $mpirun did not exit, so it was killed"
  else
    wait "$job" || status=$?
  fi
  cat "$summary"
  [[ -s $summary ]] || ((status != 0)) || { say "no rank finished the run" && status=1; }
  exit "$status"
}

command=("$mpirun" -n "$ranks")
if is_open_mpi "$mpirun"; then
  # It changes nothing while the cores suffice, and makes waiting ranks yield once they do not.
  # Unbound, a rank can use the spare cores for its threads.
  command+=(--oversubscribe --bind-to none ${hostfile:+--hostfile "$hostfile"})
  allow_root
  # With IPv6, version 5 may print "Unable to find reachable pairing" for every two ranks.
  if [[ -z $hostfile${SLURM_JOB_ID-}${PBS_JOBID-} ]]; then
    export OMPI_MCA_btl_tcp_disable_family=${OMPI_MCA_btl_tcp_disable_family:-6}
  fi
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
! $survive || add_fault_tolerance
command+=("$program" "${arguments[@]}")

if $dry_run; then
  printf '%s\n' "$(quoted "${command[@]}")"
elif $survive; then
  supervise
else
  exec "${command[@]}"
fi
