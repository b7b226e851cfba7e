"""Builds tests/consumer as a user would."""

import functools
import os
import shutil

import pytest
from harness import ROOT
from shell import call

BUILD_SECONDS = 1800
HAS_MPICH = bool(shutil.which("mpicxx.mpich") and shutil.which("mpirun.mpich"))
FETCHED_PROGRAM = "_deps/djist-build/bin/djist"


def build_consumer(folder, *options):
    """Unoptimised, since that compiles several times faster."""
    shutil.copytree(ROOT / "tests/consumer", folder / "consumer")
    common = ["-DCMAKE_UNITY_BUILD=ON", "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0"]
    common += ["-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"] + ["-GNinja"] * bool(shutil.which("ninja"))
    call("cmake", "-S", "consumer", "-B", "build", *common, *options, cwd=folder)
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", 2)
    call("cmake", "--build", "build", "--parallel", jobs, cwd=folder, timeout=BUILD_SECONDS)
    return folder / "build"


@functools.cache
def build_with_fetched_djist(session_folder):
    """The consumer with a djist from a git URL. One build also serves to test MPICH."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = session_folder / "fetched"
    assert not folder.exists(), "this build has already failed, for an earlier test"
    # A repository of the files as they are now, committed or not.
    source = folder / "djist"
    for part in ("cmake", "docs", "include", "launch", "src", "tests"):
        shutil.copytree(ROOT / part, source / part)
    shutil.copy(ROOT / "CMakeLists.txt", source)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-b", "main"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        call(*git, *step, cwd=source)
    mpi = [f"-DMPI_CXX_COMPILER={shutil.which('mpicxx.mpich')}"] * HAS_MPICH
    return build_consumer(folder, f"-DDJIST_URL={source.as_uri()}", *mpi)
