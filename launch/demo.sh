#!/usr/bin/env bash
# Installs what is missing, builds build/bin/djist, and solves the default problem on ten ranks.
#
#   launch/demo.sh [options of 'djist run']
#
# In the conda environment of environment.yml, it uses that and installs nothing.
set -euo pipefail
# shellcheck source=launch/lib/build.sh
source "$(dirname "$(readlink -f "$0")")/lib/build.sh"
if [[ ${1-} == -h || ${1-} == --help ]]; then usage && exit; fi

configure -DDJIST_BUILD_TESTS=OFF -DDJIST_STRICT=OFF
build

run=("$launch_folder/run.sh" --program "$build_folder/bin/djist")
say "running: $("${run[@]}" --dry-run run "$@")"
exec "${run[@]}" run "$@"
