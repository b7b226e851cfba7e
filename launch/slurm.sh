#!/usr/bin/env bash
# Submits djist to Slurm. Before its time limit the job saves its state, requeues itself and goes on.
#
#   slurm.sh [OPTION...] run [DIR] --out OUT [djist's options]
#   slurm.sh [OPTION...] [--parts N] sweep --out OUT [djist's options]
#
#   --partition NAME
#   --account NAME
#   --time LIMIT       for each start: minutes, or [DAYS-]HH:MM:SS (01:00:00)
#   --module NAME      load this module, here and in the job; may be repeated
#   --name NAME        the job's name; its log is NAME-ID.log (djist)
#   --ranks N          for run, the problem's nodes; for each part of a sweep, 1
#   --hosts N          spread the ranks over so many hosts (as Slurm likes)
#   --threads N        cores for each rank (1)
#   --parts N          split a sweep over a job array, and merge it in a last job
#   --warning SECONDS  stop and save so long before the limit (120)
#   --max-requeues N   give up after so many (20)
#   --launcher WORDS   what starts the ranks, such as 'srun --mpi=pmix' (mpirun)
#   --directive TEXT   one more #SBATCH line, such as --mem=4G; may be repeated
#   --program PATH     the djist to run
#   --dry-run          print the script, and submit nothing
set -euo pipefail
# shellcheck source=launch/lib/job.sh
source "$(dirname "$(readlink -f "$0")")/lib/job.sh"

max_requeues=20
scheduler_option() {
  [[ $1 == --max-requeues ]] || return 1
  [[ $2 == 0 ]] || require_count "$1" "$2"
  max_requeues=$2
}

# Open MPI learns the hosts from Slurm.
print_open_mpi_options() { :; }

print_directives() {
  echo '#!/bin/bash'
  printf '#SBATCH %s\n' "$@" "--time=$time_limit" ${partition:+"--partition=$partition"} \
    ${account:+"--account=$account"} "${directives[@]}"
}

print_job() {
  local log=%x-%j.log
  [[ -z $parts ]] || log=%x-%A_%a.log
  # B: warns the script alone. Warning the job's steps would hit mpirun's daemons too.
  print_directives "--job-name=$name" "--ntasks=$ranks" "--cpus-per-task=$threads" \
    ${hosts:+"--nodes=$hosts"} ${parts:+"--array=0-$((parts - 1))"} "--output=$log" \
    --open-mode=append --requeue "--signal=B:USR1@$warning_seconds"
  print_environment
  print_command SLURM_ARRAY_TASK_ID
  cat <<'SCRIPT'
# In Slurm 22.05 and 23.02, srun takes --cpus-per-task only from this variable. But mpirun starts a
# daemon on each host with srun, and all the ranks there would share the CPUs of one. From 23.11,
# srun inherits the job's value and ignores the variable.
unset SRUN_CPUS_PER_TASK
SCRIPT
  if [[ -z $launcher ]]; then
    echo "[[ \$mpirun != */srun ]] || export SRUN_CPUS_PER_TASK=$threads"
  elif [[ " $launcher " == *[\ /]srun\ * ]]; then
    echo "export SRUN_CPUS_PER_TASK=$threads"
  fi
  cat <<'SCRIPT'
restarts=${SLURM_RESTART_COUNT:-0}
SCRIPT
  if [[ ${arguments[0]} == run && -z ${given[--resume]-} ]]; then
    echo '((restarts == 0)) || start+=(--resume)'
  fi
  print_supervision
  if [[ $launcher == *srun* && $launcher != *pmix* ]]; then
    cat <<'SCRIPT'
((status != 1)) || echo "If MPI did not start, use --launcher 'srun --mpi=pmix', or mpirun." >&2
SCRIPT
  fi
  cat <<SCRIPT
id=\${SLURM_ARRAY_JOB_ID:-\$SLURM_JOB_ID}\${SLURM_ARRAY_TASK_ID:+_\$SLURM_ARRAY_TASK_ID}
# Status 3 without a warning is the step limit, and 2 is bad input: no restart would help those.
if \$warned && ((status != 2)); then
  if ((restarts >= $max_requeues)); then
    echo "Not finished after \$restarts requeues. $(how_to_go_on)" >&2
  elif ! \$terminated; then
    echo "Stopped before the time limit; requeueing." >&2
    # Without Incomplete, this would revive a job that has been cancelled a moment ago.
    scontrol requeue Incomplete "\$id"
  elif [[ \$(scontrol show job "\$id") == *' Reason=TimeLimit '* ]]; then
    echo "Stopped by the time limit; requeueing. A longer --warning would save more." >&2
    scontrol requeue "\$id"
  fi
fi
exit "\$status"
SCRIPT
}

print_merge_job() {
  print_directives "--job-name=$name-merge" --ntasks=1 --output=%x-%j.log --kill-on-invalid-dep=yes
  print_merge
}

# On a federation the answer is ID;CLUSTER.
submit() {
  # Inside another job, these would make the new one requeue that job, or resume at its first start.
  unset "${!SLURM_ARRAY_@}" SLURM_RESTART_COUNT
  # A step's CPU masks fit no other allocation.
  [[ -z ${SLURM_STEP_ID-} ]] || unset "${!SLURM_CPU_BIND@}"
  sbatch --parsable ${1:+"--dependency=afterok:$1"} | cut -d ';' -f 1
}

read_job_options "$@"
((warning_seconds <= 65535)) || die "Slurm takes no --warning above 65535"
submit_all sbatch
