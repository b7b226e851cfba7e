# shellcheck shell=bash
# Runs checks beside a script's own work, at a low priority. Any that remain end with the script.

# The process of each, by its log.
declare -A background=()

# start_background LOG NICENESS COMMAND...
start_background() {
  # It gets a process group, so that it can be stopped whole.
  set -m
  (
    renice -n "$2" -p "$BASHPID" >/dev/null 2>&1 || true
    "${@:3}"
  ) </dev/null >"$1" 2>&1 &
  background[$1]=$!
  set +m
}

# finish_background LOG
# Waits for the command, prints its log, and fails if it did.
finish_background() {
  local status=0
  wait "${background[$1]}" || status=1
  unset 'background[$1]'
  cat "$1"
  return "$status"
}

stop_background() {
  local job
  for job in "${background[@]}"; do kill -- "-$job" 2>/dev/null || true; done
}
trap stop_background EXIT
