# shellcheck shell=bash
# What all launchers share: messages, finding the program, and reading its arguments.

launch_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

say() { printf '%s: %s\n' "${0##*/}" "$*" >&2; }

die() {
  say "error: $*"
  exit 2
}

# Prints the comment at the top of the script.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

# macOS has bash 3.2, which would fail further down, and not say why.
case $BASH_VERSION in
  [0-3].* | 4.[0-3].*)
    if [[ ${1-} == -h || ${1-} == --help ]]; then usage && exit; fi
    die "this needs bash 4.4 or later, and this is $BASH_VERSION; put a newer bash first on PATH"
    ;;
esac

# Prints the words as one line that bash reads back as the same words.
quoted() {
  local word line='' quote="'\\''"
  for word in "$@"; do
    [[ $word =~ ^[[:alnum:]+,./:=@_-]+$ ]] || word="'${word//\'/$quote}'"
    line+="${line:+ }$word"
  done
  printf '%s' "$line"
}

# Sets `words` to the arguments, with each --name=value split in two, up to djist's command.
# Sets `arguments` to that command and all that follows it, untouched.
split_command_line() {
  words=()
  while (($#)); do
    case $1 in
      run | sweep) break ;;
      --) shift && break ;;
      -h | --help) usage && exit 0 ;;
      --dry-run | --survive) words+=("$1" '') ;;
      --*=*) words+=("${1%%=*}" "${1#*=}") ;;
      --*)
        (($# > 1)) || die "$1 needs a value"
        words+=("$1" "$2")
        shift
        ;;
      *) die "expected an option, 'run' or 'sweep', not '$1'; see --help" ;;
    esac
    shift
  done
  arguments=("$@")
  [[ ${1-} == run || ${1-} == sweep ]] || die "name djist's command, 'run' or 'sweep'; see --help"
}

require_count() { [[ $2 =~ ^[1-9][0-9]{0,8}$ ]] || die "$1 needs a whole number from 1, not '$2'"; }

# Runs a command where djist can run. A batch job's launcher redefines it, to load the modules.
as_in_the_job() { "$@"; }

# Makes `program` an absolute path. If it is empty, looks in the build or installation that this
# script belongs to, and then on PATH.
find_program() {
  local candidate candidates=("${program-}")
  if [[ -z ${program-} ]]; then
    candidates=("$launch_folder/../build/bin/djist" "$launch_folder/../../../bin/djist" djist)
  fi
  for candidate in "${candidates[@]}"; do
    if candidate=$(as_in_the_job type -P -- "$candidate"); then
      program=$(cd "$(dirname "$candidate")" && pwd -P)/${candidate##*/}
      return
    fi
  done
  die "${program:-djist} is not a program here; build it with launch/demo.sh, or give --program"
}

# Fills `given` with the value of each option in `arguments`, and sets `operand` to the first word
# that belongs to none. The program's own help tells which options take a value.
read_arguments() {
  local help word i
  declare -gA given=()
  operand=''
  help=$(as_in_the_job "$program" "${arguments[0]}" --help) || die "$program does not run here"
  for ((i = 1; i < ${#arguments[@]}; i++)); do
    word=${arguments[i]}
    case $word in
      -h | --help) printf '%s\n' "$help" && exit 0 ;;
      --) operand=${operand:-${arguments[i + 1]-}} && break ;;
      --*)
        [[ $help =~ $'\n'\ +"${word%%=*}"(\ [^ ]|\ \ |\ ?$'\n') ]] ||
          die "'djist ${arguments[0]}' has no option ${word%%=*}"
        if [[ $word == *=* ]]; then
          given[${word%%=*}]=${word#*=}
        elif [[ ${BASH_REMATCH[1]} == \ [![:space:]] ]]; then
          ((++i < ${#arguments[@]})) || die "$word needs a value"
          given[$word]=${arguments[i]}
        else
          given[$word]=yes
        fi
        ;;
      *) operand=${operand:-$word} ;;
    esac
  done
}

# Sets `ranks`, unless it is set, to the number of nodes in the problem of `djist run`.
count_nodes() {
  if [[ -n ${ranks-} ]]; then
    require_count --ranks "$ranks"
  elif [[ -n $operand ]]; then
    ranks=$(as_in_the_job "$program" check --count -- "$operand") || exit 2
  else
    ranks=${given[--nodes]-10}
    require_count --nodes "$ranks"
  fi
}

processors() {
  # nproc would answer with OMP_NUM_THREADS.
  env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc 2>/dev/null || getconf _NPROCESSORS_ONLN
}

# Prints the path of what starts ranks. Cray systems have no mpirun, and some no mpiexec.
find_mpirun() {
  if [[ -n ${DJIST_MPIRUN-} ]]; then
    type -P -- "$DJIST_MPIRUN"
  else
    type -P mpirun || type -P mpiexec || type -P srun
  fi
}

is_open_mpi() { [[ $("$1" --version 2>&1) =~ Open\ MPI|OpenRTE|open-mpi ]]; }

has_fault_tolerance() {
  [[ $("$1" --version 2>&1) =~ Open\ MPI\)\ ([0-9]+) ]] && ((BASH_REMATCH[1] >= 5))
}

# Open MPI refuses to run as root without these.
root_variables=(OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)
allow_root() { ((EUID != 0)) || export "${root_variables[@]}"; }
