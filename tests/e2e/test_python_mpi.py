"""The Python module refuses an mpi4py or an mpirun of another MPI."""

import os
import sys

import pytest
from harness import BUILD, ENVIRONMENT
from python_module import module, run_script
from shell import call

MAJOR = getattr(module._engine, "open_mpi_major", None)
pytestmark = pytest.mark.skipif(MAJOR is None, reason="needs a build with Open MPI")

SOLVE = """
problem = djist.generate(nodes=2, m=40)
v = MPI.COMM_WORLD.rank
try:
    djist.solve(problem.A[v], problem.y[v], graph="complete", comm=MPI.COMM_WORLD)
except ValueError as error:
    print(f"{error}\\n", end="")
"""
IMPORTS = "import djist\nfrom mpi4py import MPI\n"


@pytest.fixture(autouse=True)
def needs_mpi4py():
    pytest.importorskip("mpi4py")


def test_an_mpi4py_of_another_open_mpi_is_refused(tmp_path):
    """Both modules get one library, so its version cannot tell them apart."""
    other = 4 if MAJOR == 5 else 5
    pretence = f"MPI.get_vendor = lambda: ('Open MPI', ({other}, 0, 1))"
    error = f"mpi4py uses Open MPI {other}, but djist was built with Open MPI {MAJOR}; build both"
    assert run_script(tmp_path, IMPORTS + pretence + SOLVE, ranks=2).stdout.count(error) == 2


def test_ranks_that_mpirun_left_alone_are_refused(tmp_path):
    """Under the mpirun of version 5, version 4 gives each rank a world of its own."""
    if MAJOR == 4 and (mpirun := os.environ.get("DJIST_MPIRUN_5")):
        # The harness's other settings are for version 4.
        own = [f"--unset={name}" for name in ENVIRONMENT if name.startswith("OMPI_MCA")]
        start = ["env", *own, mpirun, "--allow-run-as-root", "--oversubscribe", "-n", 2]
    else:
        start = ["env", "OMPI_COMM_WORLD_SIZE=2"]
    env = {"PYTHONPATH": str(BUILD / "python")}
    printed = call(*start, sys.executable, "-c", IMPORTS + SOLVE, cwd=tmp_path, env=env).stdout
    assert f"each is alone: djist was built with Open MPI {MAJOR}" in printed
