#!/usr/bin/env bash
# Submits djist to OpenPBS or PBS Professional. Before its time limit the job saves its state and
# exits with status 3.
#
#   pbs.sh [OPTION...] run [DIR] --out OUT [djist's options]
#   pbs.sh [OPTION...] [--parts N] sweep --out OUT [djist's options]
#
#   --queue NAME       or --partition
#   --account NAME
#   --time LIMIT       minutes, or [DAYS-]HH:MM:SS (01:00:00)
#   --module NAME      load this module, here and in the job; may be repeated
#   --name NAME        the job's name; its log is NAME.oID (djist)
#   --ranks N          for run, the problem's nodes; for each part of a sweep, 1
#   --hosts N          spread the ranks over so many hosts (as PBS likes)
#   --threads N        cores for each rank (1)
#   --parts N          split a sweep over a job array, and merge it in a last job
#   --warning SECONDS  stop and save so long before the limit (120)
#   --launcher WORDS   what starts the ranks (mpirun)
#   --directive TEXT   one more #PBS line, such as '-m ae'; may be repeated
#   --program PATH     the djist to run
#   --dry-run          print the script, and submit nothing
set -euo pipefail
# shellcheck source=launch/lib/job.sh
source "$(dirname "$(readlink -f "$0")")/lib/job.sh"

scheduler_option() { return 1; }

print_open_mpi_options() {
  cat <<'SCRIPT'
  # Built without PBS support, Open MPI knows nothing of the hosts, and reaches them by ssh. As a
  # hostfile, the list would let it fill a host that is named only once.
  if [[ -r ${PBS_NODEFILE-} ]]; then
    start+=(--host "$(awk 'NF && !slots[$1]++ { hosts[++n] = $1 }
      END { for (i = 1; i <= n; i++) printf "%s%s:%d", (i > 1 ? "," : ""), hosts[i], slots[hosts[i]] }
      ' "$PBS_NODEFILE")")
  fi
  start+=(-x PATH ${LD_LIBRARY_PATH:+-x LD_LIBRARY_PATH})
SCRIPT
}

print_directives() {
  echo '#!/bin/bash'
  printf '#PBS %s\n' "$@" "-l walltime=$time_limit" ${partition:+"-q $partition"} \
    ${account:+"-A $account"} '-S /bin/bash' '-j oe' -V "${directives[@]}"
}

print_job() {
  local chunks=${hosts:-$ranks} rerun='-r y'
  local each=$(((ranks + chunks - 1) / chunks))
  # A run that PBS started again could not tell its own checkpoints from an earlier job's.
  [[ ${arguments[0]} == sweep || -n ${given[--resume]-} ]] || rerun='-r n'
  print_directives "-N $name" "-l select=$chunks:ncpus=$((each * threads)):mpiprocs=$each" \
    ${hosts:+'-l place=scatter'} ${parts:+"-J 0-$((parts - 1))"} "$rerun"
  print_environment
  print_command PBS_ARRAY_INDEX
  cat <<SCRIPT

# PBS gives no warning of the time limit, so the script keeps its own clock. Neither process has a
# trap or a child, so that both can be killed at any moment.
exec 9< <(exec sleep \$(($((limit_seconds - warning_seconds)) - SECONDS)))
clock=\$!
(
  read -r <&9
  kill -USR1 \$\$
) &
alarm=\$!
SCRIPT
  print_supervision
  cat <<SCRIPT
kill "\$alarm" "\$clock" 2>/dev/null
if \$warned && ! \$terminated && ((status != 2)); then
  echo "Stopped before the time limit. $(how_to_go_on)" >&2
fi
exit "\$status"
SCRIPT
}

print_merge_job() {
  print_directives "-N $name-merge" '-l select=1:ncpus=1'
  print_merge
}

submit() { qsub ${1:+-W "depend=afterok:$1"}; }

read_job_options "$@"
submit_all qsub
