# shellcheck shell=bash
# Installs what a build lacks, and builds. For use in a checkout.

# shellcheck source=launch/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

checkout=$(dirname "$launch_folder")
build_folder=$checkout/build

# The active conda environment, if it has a compiler and MPI, as that of environment.yml has. Many
# shells start in one that has neither.
conda_prefix=${CONDA_PREFIX-}
[[ -x $conda_prefix/bin/c++ && -x $conda_prefix/bin/mpicxx ]] || conda_prefix=''
if [[ -n $conda_prefix ]]; then
  # A module may have brought its own compilers and mpirun.
  export PATH=$conda_prefix/bin:$PATH CC=$conda_prefix/bin/cc CXX=$conda_prefix/bin/c++
fi
python=${DJIST_PYTHON:-${conda_prefix:-/usr}/bin/python3}

# Debian's names for all that the want_* functions have not found.
missing=()

has() { command -v "$1" >/dev/null; }
# The system's packages are of no use to a conda environment.
has_apt() { [[ -z $conda_prefix ]] && has apt-get && has dpkg-query; }

want_command() { has "$1" || missing+=("${2:-$1}"); }
want_module() { "$python" -c "import $1" 2>/dev/null || missing+=("${2:-python3-$1}"); }

want_packages() {
  local package
  has_apt || return 0
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] ||
      missing+=("$package")
  done
}

want_build_tools() {
  want_command "${CXX:-c++}" g++
  want_command cmake
  has make || want_command ninja ninja-build
}

# Only for when CMake has found no MPI: the compiler may bring its own, as on a Cray.
want_mpi() {
  # A second MPI would take over the name mpirun.
  if ! has mpicxx; then
    if has mpirun.mpich; then missing+=(libmpich-dev); else missing+=(libopenmpi-dev); fi
  fi
  find_mpirun >/dev/null || missing+=(openmpi-bin)
}

# CMake's list of libraries names the Debian package of each.
want_libraries() {
  local packages
  mapfile -t packages < <(sed -n 's/^djist_[a-z]*(.* \([a-z0-9.+-]*-dev\))$/\1/p' \
    "$checkout/cmake/Dependencies.cmake")
  want_packages "${packages[@]}"
}

want_python() {
  want_module pytest
  want_module numpy
  want_module scipy
}

# Tests that need one of these are skipped without it.
want_test_tools() {
  want_module pywt
  want_module networkx
  want_module pandas
  want_module matplotlib
  want_module ensurepip python3-venv
  # Debian's would bring Open MPI, beside any other.
  if has mpirun.openmpi; then want_module mpi4py; fi
  want_module xdist python3-pytest-xdist
  want_command git
  want_command strace
  want_command ip iproute2
  want_command man man-db
  want_command dpkg-shlibdeps dpkg-dev
  want_command file
  has chromium-browser || want_command chromium
  [[ -d /usr/share/i18n/locales ]] || missing+=(locales)
}

# Installs `missing` and empties it. Fails, and leaves it, where that cannot be done.
install_missing() {
  local as_root=() available=() package
  ((${#missing[@]})) || return 0
  has_apt || return 1
  if ((EUID != 0)); then
    has sudo || return 1
    say "these packages are missing, and sudo is needed to install them: ${missing[*]}"
    sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; } || return 1
    as_root=(sudo)
  fi
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q
    -o DPkg::Lock::Timeout=300)
  say "installing with apt-get: ${missing[*]}"
  # One broken source need not keep us from the others.
  "${apt[@]}" update >&2 || say "apt-get update failed; trying with the lists at hand"
  for package in "${missing[@]}"; do
    if [[ $(LC_ALL=C apt-cache policy "$package") == *'Candidate: '[0-9]* ]]; then
      available+=("$package")
    else
      say "this system's apt has no $package"
    fi
  done
  ((${#available[@]})) || return 1
  "${apt[@]}" install -y --no-install-recommends "${available[@]}" >&2 || return 1
  missing=()
  hash -r
}

die_of_missing() {
  [[ -z $conda_prefix ]] ||
    die "the conda environment $conda_prefix lacks these (by their Debian names): ${missing[*]}." \
      "Make one from environment.yml; see docs/install.md"
  die "these are missing, and cannot be installed from here (by their Debian names):" \
    "${missing[*]}. Load their modules or have them installed; see docs/install.md"
}

# Each compiler may take 2 GiB.
build_jobs() {
  local jobs kibibytes limit group
  jobs=$(processors)
  kibibytes=$(awk '/^MemAvailable:/ { print $2 }' /proc/meminfo 2>/dev/null) || true
  # A container or a login node may allow much less than the machine has.
  group=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup 2>/dev/null) || true
  while [[ $group == /sys/fs/cgroup* ]]; do
    limit=$(cat "$group/memory.max" 2>/dev/null) || true
    if [[ $limit =~ ^[0-9]+$ ]] && ((limit / 1024 < kibibytes)); then
      kibibytes=$((limit / 1024))
    fi
    group=${group%/*}
  done
  if [[ -n $kibibytes ]] && ((kibibytes >> 21 < jobs)); then jobs=$((kibibytes >> 21)); fi
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((jobs > 1 ? jobs : 1))}"
}

try_to_configure() {
  local cache=$build_folder/CMakeCache.txt generator=Ninja interpreter
  has ninja || generator='Unix Makefiles'
  if [[ -f $cache ]]; then generator=$(sed -n 's/^CMAKE_GENERATOR:INTERNAL=//p' "$cache"); fi
  mkdir -p "$build_folder" || die "cannot build in $build_folder"
  # The Python module is built for the Python that runs the tests.
  if interpreter=$(command -v "$python"); then set -- "-DPython_EXECUTABLE=$interpreter" "$@"; fi
  cmake -S "$checkout" --preset release -G "$generator" --log-level=WARNING "$@" \
    >"$build_folder/configure.log" 2>&1
}

# The build can do without them, so this never fails for want of root, and asks for no password.
add_optional_libraries() {
  local packages
  mapfile -t packages < <(sed -n 's/^DJIST_NOT_FOUND:INTERNAL=//p' "$build_folder/CMakeCache.txt" \
    2>/dev/null | grep -oE '[^;]+')
  ((${#packages[@]})) || return 0
  want_packages "${packages[@]}"
  want_command pkg-config
  if ((${#missing[@]})) && install_missing </dev/null; then
    try_to_configure "$@" || die "CMake could not configure the build; see $build_folder/configure.log"
  else
    say "building without the optional ${packages[*]}; see docs/install.md"
  fi
  missing=()
}

forget_configuration() { rm -rf "$build_folder/CMakeCache.txt" "$build_folder/CMakeFiles"; }

# CMake would keep the libraries that it found in another environment, or outside any.
check_environment_of_build() {
  local earlier
  earlier=$(sed -n 's/^DJIST_CONDA_PREFIX:INTERNAL=//p' "$build_folder/CMakeCache.txt" \
    2>/dev/null) || return 0
  if [[ -n $conda_prefix ]]; then
    [[ $earlier -ef $conda_prefix ]] || forget_configuration
  elif [[ -n $earlier ]]; then
    die "$build_folder was built in the conda environment $earlier;" \
      "activate that, or remove the folder"
  fi
}

# configure [CMAKE_OPTION...]
# What CMake finds is used, wherever it came from. Only what it lacks is installed.
configure() {
  say "configuring in $build_folder${conda_prefix:+, with the conda environment $conda_prefix}"
  check_environment_of_build
  want_build_tools
  if ((${#missing[@]} == 0)) && try_to_configure "$@"; then
    add_optional_libraries "$@"
    return
  fi
  want_mpi
  want_libraries
  if [[ " $* " == *DJIST_BUILD_TESTS=ON* ]]; then want_packages libgtest-dev; fi
  want_command pkg-config
  want_command ninja ninja-build
  install_missing || true

  # The cache remembers what was not found, and where the checkout was.
  forget_configuration
  local uninstalled=("${missing[@]}")
  missing=()
  want_build_tools
  if ((${#missing[@]} == 0)); then
    try_to_configure "$@" && add_optional_libraries "$@" && return
    cat "$build_folder/configure.log" >&2
    die "CMake could not configure the build, for the reason above; see docs/install.md"
  fi
  want_mpi
  ! has_apt || ((${#uninstalled[@]} == 0)) || missing=("${uninstalled[@]}")
  die_of_missing
}

build() {
  say "building; the first time, this takes a few minutes"
  cmake --build "$build_folder" --parallel "$(build_jobs)" >&2
}

# run_unit_tests BUILD_FOLDER [CTEST_OPTION...]
run_unit_tests() {
  local status=0
  ctest --test-dir "$1" --parallel "$(processors)" --output-on-failure --no-tests=error "${@:2}" ||
    status=1
  # CTest sees whole programs, and would hide the tests that skipped themselves. With DJIST_NO_SKIPS,
  # only the test data may be absent, since no script can install it.
  awk '/^\[ RUN / { excused = 0 }
    /DJIST_TEST_DATA/ { excused = ENVIRON["DJIST_TEST_DATA"] == "" }
    /^\[  SKIPPED \] .* ms\)$/ {
      forbidden = ENVIRON["DJIST_NO_SKIPS"] != "" && !excused
      print (forbidden ? "FAILED, since DJIST_NO_SKIPS allows no skipped test:" : "SKIPPED"), $4
      failed += forbidden
    }
    END { exit failed > 0 }' "$1/Testing/Temporary/LastTest.log" || status=1
  return "$status"
}
