#!/usr/bin/python3
"""Measures large problems on real ranks, and prints the tables of docs/large.md.

tests/bench/large.py [sparse] [dense] [scan]     (scan reads $DJIST_TEST_DATA/real/mri.npz)
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from fista import Outcome, best_fista

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("DJIST_BUILD_DIR", ROOT / "build")) / "bin/djist"
ENVIRONMENT = os.environ | {"OMPI_MCA_mpi_yield_when_idle": "1", "OMP_NUM_THREADS": "1"}
if os.geteuid() == 0:
    ENVIRONMENT |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}

Row = list[str]


@dataclass
class Run:
    summary: dict[str, Any]
    # For a node: its whole process, from starting MPI to writing the result.
    seconds: float

    @property
    def rse(self) -> str:
        return f"{self.summary['metrics']['rse']:.2e}"


def generate(folder: Path, options: str) -> None:
    command = [str(PROGRAM), "generate", "--out", str(folder), "--force", *options.split()]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def run(folder: Path, options: str) -> Run:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    nodes = len(list(folder.glob("node-*")))
    launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", str(nodes)]
    command = [str(PROGRAM), "run", str(folder), "--out", str(folder / "result"), "--force"]
    before = spent()
    subprocess.run(
        [*launcher, *command, *options.split()],
        check=True,
        env=ENVIRONMENT,
        stdout=subprocess.DEVNULL,
        timeout=1800,
    )
    return Run(json.loads((folder / "result/summary.json").read_text()), (spent() - before) / nodes)


def dct_seconds(n: int) -> float:
    x, times = np.ones(n), []
    for _ in range(15):
        start = time.process_time()
        scipy.fft.dct(x, norm="ortho")
        times.append(time.process_time() - start)
    return float(np.median(times))


def fista_on_mask(node: Path) -> Outcome:
    kept = np.flatnonzero(np.load(node / "mask.npy"))
    truth = scipy.fft.dct(np.load(node / "truth.npy"), norm="ortho")

    def adjoint(values: Any) -> Any:
        signal = np.zeros(len(truth))
        signal[kept] = values
        return scipy.fft.dct(signal, norm="ortho", overwrite_x=True)

    def forward(x: Any) -> Any:
        return scipy.fft.idct(x, norm="ortho")[kept]

    return best_fista(forward, adjoint, 1, np.load(node / "y.npy"), truth)


def sparse(folder: Path) -> Iterator[Row]:
    yield [
        *("n", "m", "k", "SNR", "Network", "RSE", "Steps", "Bits an index and link", "MiB"),
        *("Seconds a node", "In DCTs", "FISTA: RSE", "FISTA: in DCTs"),
    ]
    cases = [(n, n // 8, n // 32, 30, 4, "complete") for n in (2**20, 1_000_000, 100_000)]
    cases += [(65_536, 4096, 2048, 40, 10, graph) for graph in ("ring:4", "none")]
    for n, m, k, snr, nodes, graph in cases:
        size = f"--n {n} --m {m} --k {k} --snr {snr} --nodes {nodes}"
        generate(folder, f"{size} --matrix mask --basis dct --graph complete")
        own = run(folder, f"--algorithm dj-ep --basis dct --graph {graph}")
        links = 2 * len(own.summary["graph"]["edges"])
        peak = max(node["peak_memory_bytes"] for node in own.summary["per_node"]) / 2**20
        unit = dct_seconds(n)
        compared = n in (2**20, 65_536) and graph != "none"
        lone = fista_on_mask(folder / "node-0") if compared else None
        yield [
            *(f"{count:,}" for count in (n, m, k)),
            *(f"{snr} dB", f"{nodes}, `{graph}`", own.rse, str(own.summary["steps"])),
            f"{own.summary['traffic']['payload_bits'] / k / max(links, 1):.1f}",
            *(f"{peak:.0f}", f"{own.seconds:.2f}", f"{own.seconds / unit:.0f}"),
            *((f"{lone.rse:.2e}", f"{lone.seconds / unit:.0f}") if lone else ("", "")),
        ]


def dense(folder: Path) -> Iterator[Row]:
    yield ["Algorithm", "RSE", "Steps", "Payload bits", "Seconds a node"]
    generate(folder, "--n 8192 --m 768 --k 120 --snr 30 --nodes 4 --graph complete")
    for name in ("dj-ep", "dj-ist"):
        own = run(folder, f"--algorithm {name}")
        counts = (own.summary["steps"], own.summary["traffic"]["payload_bits"])
        yield [name, own.rse, *(f"{count:,}" for count in counts), f"{own.seconds:.2f}"]
    a, y, truth = (np.load(folder / f"node-0/{name}.npy") for name in ("A", "y", "truth"))
    norm2 = np.linalg.eigvalsh(a @ a.T)[-1]
    lone = best_fista(lambda x: a @ x, lambda r: r @ a, norm2, y, truth)
    yield ["FISTA, alone", f"{lone.rse:.2e}", str(lone.steps), "0", f"{lone.seconds:.2f}"]


def scan(folder: Path) -> Iterator[Row]:
    """A tenth of the points over 10 steps from the centre is held out, and predicted."""
    yield ["Basis", "Graph", "Held-out error", "Steps", "Payload bits", "Seconds a node"]
    given = np.load(Path(os.environ["DJIST_TEST_DATA"]) / "real/mri.npz")["kspace"]
    points = np.fft.ifftshift(np.pad(given, ((0, 0), (5, 5), (6, 6))), axes=(1, 2))
    present = (points != 0).any(0)
    down, across = (np.fft.fftfreq(n, 1 / n) for n in present.shape)
    radius = np.hypot(down[:, None], across)
    held = present & (radius > 10) & (np.random.default_rng(0).random(present.shape) < 0.1)
    for coil, own in enumerate(points):
        (folder / f"node-{coil}").mkdir(parents=True)
        np.save(folder / f"node-{coil}/mask.npy", present & ~held)
        np.save(folder / f"node-{coil}/y.npy", own[present & ~held])
    for basis, graph in (("db4", "ring:4"), ("db4", "none")):
        done = run(folder, f"--algorithm dj-ep --measure fourier --basis {basis} --graph {graph}")
        images = np.array([np.load(folder / f"result/node-{v}/x.npy") for v in range(len(points))])
        misses = (np.fft.fft2(images, norm="ortho") - points)[:, held]
        error = np.linalg.norm(misses) / np.linalg.norm(points[:, held])
        counts = (done.summary["steps"], done.summary["traffic"]["payload_bits"])
        cells = [f"{error:.3f}", *(f"{count:,}" for count in counts), f"{done.seconds:.1f}"]
        yield [basis, f"`{graph}`", *cells]


def print_tables(*known: Callable[[Path], Iterator[Row]]) -> None:
    """Those that the command line names, or all."""
    tables = {table.__name__: table for table in known}
    for name in sys.argv[1:] or tables:
        with tempfile.TemporaryDirectory() as scratch:
            for number, row in enumerate(tables[name](Path(scratch) / "problem")):
                print("|", " | ".join(row), "|", flush=True)
                if number == 0:
                    print("|---" * len(row) + "|")
        print()


if __name__ == "__main__":
    print_tables(sparse, dense, scan)
