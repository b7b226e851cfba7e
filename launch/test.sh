#!/usr/bin/env bash
# Installs what is missing, builds in build/, and runs the unit and the end-to-end tests.
#
#   launch/test.sh [--slow | --rebuild] [options of pytest]
#
# In the conda environment of environment.yml, it uses that and installs nothing.
#
#   --slow           also the tests of installing and of schedulers, and the longer studies
#   --rebuild        of the end-to-end tests, only those that build djist again, with MPICH
#   DJIST_NO_SKIPS=1 fail a test that would be skipped for want of a tool
#   DJIST_TEST_DATA  a folder of test data; the tests that read it are skipped without it
#   DJIST_MPIRUN_5   the mpirun of Open MPI 5, for the tests of --survive (mpirun, if it is one)
#   DJIST_STRICT=ON  treat the compiler's warnings as errors
#   DJIST_PYTHON     a Python with pytest, NumPy and SciPy (conda's, or /usr/bin/python3)
set -euo pipefail
# shellcheck source=launch/lib/build.sh
source "$(dirname "$(readlink -f "$0")")/lib/build.sh"
# shellcheck source=launch/lib/background.sh
source "$launch_folder/lib/background.sh"
if [[ ${1-} == -h || ${1-} == --help ]]; then usage && exit; fi

configure -DDJIST_BUILD_TESTS=ON "-DDJIST_STRICT=${DJIST_STRICT:-OFF}"

want_python
want_test_tools
install_missing || say "not installed, so the tests that need them cannot run: ${missing[*]}"
missing=()
want_python
if ((${#missing[@]})) && [[ -z ${DJIST_PYTHON-} ]]; then
  # A module or a virtual environment may have them.
  python=python3 missing=()
  want_python
  ((${#missing[@]})) || configure
fi
((${#missing[@]} == 0)) || die_of_missing

build

status=0
DJIST_BUILD_DIR=$build_folder CMAKE_BUILD_PARALLEL_LEVEL=$(build_jobs)
export DJIST_BUILD_DIR CMAKE_BUILD_PARALLEL_LEVEL

# The unit tests use the time that the end-to-end tests spend waiting.
start_background "$build_folder/unit_tests.log" 10 run_unit_tests "$build_folder"

if [[ -z ${DJIST_MPIRUN_5-} ]] && mpirun=$(find_mpirun) && has_fault_tolerance "$mpirun"; then
  export DJIST_MPIRUN_5=$mpirun
fi
workers=()
if "$python" -c 'import xdist' 2>/dev/null; then
  workers=(--numprocesses "$(($(processors) < 8 ? $(processors) : 8))" --dist loadfile)
fi
"$python" -m pytest "$checkout/tests/e2e" "${workers[@]}" "$@" || status=1
finish_background "$build_folder/unit_tests.log" || status=1
if ((status == 0)); then say "all passed in $SECONDS s"; else say "some tests failed"; fi
exit "$status"
