#!/usr/bin/env bash
# Installs what the benchmarks lack, builds them, and prints the tables of docs/performance.md.
#
#   tests/bench/run.sh [SECTION ...]     (all of them)
#
# Sections: traffic mpi4py gemv_small gemv_large dj_ep memory nodes diameter size
set -euo pipefail
# shellcheck source=launch/lib/build.sh
source "$(dirname "$(readlink -f "$0")")/../../launch/lib/build.sh"
if [[ ${1-} == -h || ${1-} == --help ]]; then usage && exit; fi

want_packages libopenblas-dev
want_module numpy
want_module mpi4py
install_missing || die_of_missing

configure -DDJIST_BUILD_TESTS=ON
cmake --build "$build_folder" --target djist solve_bench --parallel "$(build_jobs)" >&2

# Variables that pin OpenBLAS to an older processor would slow the baseline.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
exec "$python" "$checkout/tests/bench/bench.py" "$build_folder" "$@"
