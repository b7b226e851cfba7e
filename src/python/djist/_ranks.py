"""Checks on a communicator of mpi4py, which this module never imports itself."""

import os
import sys
from typing import Any

from . import _engine

# These may name each host's own disk.
_OWN_TO_A_RANK = ("DIR", "--out", "--checkpoint")


def check_communicator(comm: Any) -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and isinstance(comm, mpi.Comm) and comm == mpi.COMM_NULL:
        raise ValueError("comm is the null communicator, MPI.COMM_NULL: this rank is not in it")
    if mpi is None or not isinstance(comm, mpi.Intracomm):
        raise ValueError(
            f"comm must be a communicator of mpi4py, such as MPI.COMM_WORLD, not {comm!r}"
        )
    theirs, ours = mpi.Get_library_version().replace("\t", " "), _engine.mpi_version()
    # Open MPI 4 and 5 give their library one name, so the first import loads it for both modules.
    if (major := getattr(_engine, "open_mpi_major", None)) and theirs.startswith("Open MPI"):
        theirs, ours = f"Open MPI {mpi.get_vendor()[1][0]}", f"Open MPI {major}"
    if not theirs.startswith(ours):
        raise ValueError(
            f"mpi4py uses {theirs.splitlines()[0]}, but djist was built with {ours}; "
            "build both with the same MPI"
        )
    if not _engine.mpi_is_running():
        raise ValueError("comm is not usable: MPI has not been started, or has ended")
    if mpi.COMM_WORLD.size == 1 and os.environ.get("OMPI_COMM_WORLD_SIZE", "1") != "1":
        raise ValueError(
            f"mpirun started several ranks, but each is alone: djist was built with {ours}, "
            "and mpirun and mpi4py must belong to the same MPI"
        )


def agree(comm: Any, error: Exception | None, words: dict[str, bytes], rest: Any) -> None:
    """Collective: raises one error on all ranks if any has one, or was called differently."""
    shared = {flag: b"" if flag in _OWN_TO_A_RANK else word for flag, word in words.items()}
    # A rank may give this or leave it out.
    shared.pop("--threads", None)
    calls = comm.allgather((None if error is None else str(error), shared, rest))
    errors = [call[0] for call in calls]
    for node, text in enumerate(errors):
        if text is not None:
            prefix = "" if errors.count(text) == len(errors) else f"node {node}: "
            raise ValueError(prefix + text) from error
    for node, (_, own, own_rest) in enumerate(calls):
        first = calls[0][1]
        odd = sorted(flag for flag in {*own, *first} if own.get(flag) != first.get(flag))
        if odd or own_rest != calls[0][2]:
            what = odd[0].replace("DIR", "problem") if odd else "graph or kind of problem"
            raise ValueError(f"node {node}: its {what} differs from that of node 0")
