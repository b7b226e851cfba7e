# shellcheck shell=bash
# What the Slurm and the PBS launcher share: their options, and the script that they submit.

# shellcheck source=launch/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

name=djist partition='' account='' time_limit=01:00:00 warning_seconds=120
ranks='' hosts='' threads=1 parts='' program='' launcher='' dry_run=false
modules=() directives=()

# Options that are not known here go to scheduler_option NAME VALUE.
read_job_options() {
  split_command_line "$@"
  set -- "${words[@]}"
  while (($#)); do
    [[ $2 != *$'\n'* ]] || die "the value of $1 has a line break"
    case $1 in
      --name) name=$2 ;;
      --partition | --queue) partition=$2 ;;
      --account) account=$2 ;;
      --time) time_limit=$2 ;;
      --warning) warning_seconds=$2 ;;
      --module) modules+=("$2") ;;
      --ranks) ranks=$2 ;;
      --hosts) require_count "$1" "$2" && hosts=$2 ;;
      --threads) require_count "$1" "$2" && threads=$2 ;;
      --parts) require_count "$1" "$2" && parts=$2 ;;
      --program) program=$2 ;;
      --launcher) launcher=$2 ;;
      --directive) directives+=("$2") ;;
      --dry-run) dry_run=true ;;
      *)
        scheduler_option "$1" "$2" ||
          die "there is no option $1; djist's own options go after '${arguments[0]}'"
        ;;
    esac
    shift 2
  done
  [[ "$name$partition$account" != *[[:space:]\"\'\#\\]* ]] ||
    die "--name, --partition and --account take one plain word each"
  read_time_limit
  plan_job
}

# Sets `limit_seconds`. Slurm and PBS read "10:00" differently, so that form is refused.
read_time_limit() {
  if [[ $time_limit =~ ^(([0-9]{1,4})-)?([0-9]{1,5}):([0-5][0-9]):([0-5][0-9])$ ]]; then
    local hours=$((10#0${BASH_REMATCH[2]} * 24 + 10#${BASH_REMATCH[3]}))
    limit_seconds=$(((hours * 60 + 10#${BASH_REMATCH[4]}) * 60 + 10#${BASH_REMATCH[5]}))
  elif [[ $time_limit =~ ^[0-9]{1,7}$ ]]; then
    limit_seconds=$((10#$time_limit * 60))
  else
    die "--time needs minutes or [DAYS-]HH:MM:SS, not '$time_limit'"
  fi
  printf -v time_limit '%02d:%02d:%02d' \
    $((limit_seconds / 3600)) $((limit_seconds / 60 % 60)) $((limit_seconds % 60))
  require_count --warning "$warning_seconds"
  # Slurm may send the warning a minute early.
  ((warning_seconds + 60 < limit_seconds)) ||
    die "a --warning of $warning_seconds s leaves no time to work in $time_limit;" \
      "raise --time or lower --warning"
}

# Sets `ranks`, and `added` to the options that every start of the job needs beside the user's.
plan_job() {
  find_program
  read_arguments
  [[ -n ${given[--out]-} ]] || die "a batch job needs --out, or its result would be lost"
  [[ -z ${given[--survive]-} ]] || die "--survive is for run.sh; a batch job resumes from checkpoints"
  added=()
  if [[ ${arguments[0]} == run ]]; then
    [[ -z $parts ]] || die "--parts is for a sweep"
    [[ -n ${given[--checkpoint]-} ]] || added=(--checkpoint "${given[--out]%/}/checkpoints")
  else
    ranks=${ranks:-1}
    [[ $parts != 1 ]] || parts=''
    [[ -z ${given[--force]-} ]] ||
      die "with --force each restart would discard the sweep so far; remove ${given[--out]} instead"
    [[ -z $parts || -z ${given[--part]-}${given[--merge]-} ]] ||
      die "--parts gives djist its --part and --merge; leave them out"
  fi
  count_nodes
  [[ -z $hosts ]] || ((hosts <= ranks)) || die "--hosts $hosts is more than the $ranks ranks"
}

print_modules() {
  ((${#modules[@]})) || return 0
  echo 'command -v module >/dev/null || source /etc/profile'
  echo "module load $(quoted "${modules[@]}")$1"
}

# The program may need the modules even to print its help. One that loads only on the compute hosts
# is no reason to refuse the job.
as_in_the_job() (
  set +euo pipefail
  eval "$(print_modules '')" </dev/null &>/dev/null
  "$@"
)

print_environment() {
  printf '\ncd %s || exit 2\n' "$(quoted "$PWD")"
  cat <<'SCRIPT'
# Submitted from a shell that srun or mpirun started, the job would pass for a part of that launch.
unset "${!SLURM_STEP_@}" SLURM_STEPID "${!SLURM_SRUN_@}" "${!OMPI_COMM_WORLD_@}"
unset "${!PMIX_SERVER_@}" PMIX_RANK PMIX_NAMESPACE PMI_FD PMI_RANK PMI_SIZE
SCRIPT
  print_modules ' || exit 2'
  echo "export OMP_NUM_THREADS=$threads"
  ((EUID != 0)) || echo "export ${root_variables[*]}"
}

# print_command INDEX_VARIABLE
# Prints the arrays `start` and `options`. A job array's index names the part of a sweep.
print_command() {
  local words part=''
  [[ -z $parts ]] || part=" --part \"\$$1/$parts\""
  echo
  if [[ -n $launcher ]]; then
    read -ra words <<<"$launcher"
    printf 'start=(%s)\n' "$(quoted "${words[@]}")"
  else
    print_default_launcher
  fi
  printf 'start+=(%s)\n' "$(quoted "$program" "${arguments[0]}" "${added[@]}")$part"
  printf 'options=(%s)\n' "$(quoted "${arguments[@]:1}")"
}

# Only the job, with its modules loaded, can tell which MPI there is. print_open_mpi_options is the
# scheduler's.
print_default_launcher() {
  [[ -z ${DJIST_MPIRUN-} ]] || echo "DJIST_MPIRUN=$(quoted "$DJIST_MPIRUN")"
  declare -f find_mpirun is_open_mpi
  cat <<SCRIPT
mpirun=\$(find_mpirun) || { echo "There is no \${DJIST_MPIRUN:-mpirun} here; give --module or --launcher." >&2; exit 2; }
start=("\$mpirun" -n $ranks)
if [[ \$mpirun != */srun ]]; then
  # The ranks of a host share its cores, and OpenMP would pin them all to the first.
  export OMP_PROC_BIND=false
fi
if is_open_mpi "\$mpirun"; then
  start+=(--bind-to none -x OMP_NUM_THREADS -x OMP_PROC_BIND)
SCRIPT
  print_open_mpi_options
  echo 'fi'
}

# Prints the lines that run the command, pass SIGUSR1 on to it, and set `status`, `warned` and
# `terminated`.
print_supervision() {
  cat <<'SCRIPT'

# A shell runs its traps only while it waits, and each trap ends that wait.
warned=false terminated=false
trap 'warned=true woken=true; kill -USR1 "$job"' USR1
trap 'terminated=true woken=true' TERM
"${start[@]}" "${options[@]}" &
job=$!
woken=true
while $woken; do
  woken=false
  wait "$job"
  status=$?
done
# MPICH's mpirun reports success for ranks that it has signalled. If the job really had finished,
# one more start only finds that out.
if $warned && ((status == 0)); then status=3; fi

SCRIPT
}

print_merge() {
  print_environment
  printf 'exec %s\n' "$(quoted "$program" sweep --merge --out "${given[--out]}")"
}

# submit_all COMMAND
# Submits print_job's script through submit() and, after a job array, print_merge_job's through
# submit(ID). Prints each job's id.
submit_all() {
  local id merge_id
  if $dry_run; then
    print_job
    [[ -z $parts ]] || { printf '\n# ---- Once all parts have succeeded: ----\n' && print_merge_job; }
    return
  fi
  command -v "$1" >/dev/null || die "$1 is not on PATH; --dry-run prints the script"
  id=$(print_job | submit '') || die "$1 refused the job"
  echo "$id"
  say "submitted job $id: ${parts:+$parts parts, each on }$ranks rank(s), for $time_limit"
  [[ -n $parts ]] || return 0
  merge_id=$(print_merge_job | submit "$id") ||
    die "$1 refused the merge; when job $id has ended, run:" \
      "$(quoted "$program" sweep --merge --out "${given[--out]}")"
  echo "$merge_id"
  say "submitted job $merge_id, which merges the parts"
}

how_to_go_on() {
  if [[ ${arguments[0]} == run ]]; then
    echo 'To go on, submit it again with --resume.'
  else
    echo 'To go on, submit it again.'
  fi
}
