"""Measures traffic, speed and memory as ratios within one run, and prints Markdown tables.

bench.py BUILD_FOLDER [SECTION ...]
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import mean
from typing import Any

Record = dict[str, Any]
TIMEOUT_SECONDS = 3600
LARGE_M, LARGE_N, LARGE_K = 1024, 16384, 100


class Bench:
    def __init__(self, build: Path, scratch: Path) -> None:
        self.program = build / "bin" / "djist"
        self.timer = build / "tests" / "bench" / "solve_bench"
        self.scratch = scratch
        self.environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        if os.geteuid() == 0:
            self.environment |= {
                "OMPI_ALLOW_RUN_AS_ROOT": "1",
                "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            }

    def output(self, *command: object, ranks: int = 0) -> str:
        launcher = ["mpirun", "--oversubscribe", "-n", ranks] if ranks else []
        done = subprocess.run(
            [str(word) for word in (*launcher, *command)],
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
        # Status 3 is a step limit, which some measurements set on purpose.
        if done.returncode not in (0, 3):
            sys.exit(done.stderr)
        return done.stdout

    def in_process(
        self,
        mode: str = "solve",
        algorithm: str = "dj-ist",
        preset: str = "default",
        graph: str = "ring:4",
        nodes: int = 10,
        shape: tuple[int, int, int] = (22, 100, 10),
        seeds: int = 1,
        max_steps: int = 1_000_000,
    ) -> list[Record]:
        """One record for each seed. `shape` is (m, n, k)."""
        text = self.output(
            self.timer, mode, algorithm, preset, graph, nodes, *shape, seeds, max_steps
        )
        return [json.loads(line) for line in text.splitlines()]

    def on_ranks(self, ranks: int, *options: object) -> Record:
        out = self.scratch / "result"
        self.output(self.program, "run", *options, "--out", out, "--force", ranks=ranks)
        summary: Record = json.loads((out / "summary.json").read_text())
        return summary

    def generate(self, *options: object) -> Path:
        folder = self.scratch / "problem"
        self.output(self.program, "generate", "--out", folder, "--force", *options)
        return folder

    def read_rate(self, m: int, n: int) -> float:
        """The most bytes a second that OpenBLAS reads from an m x n matrix."""
        return float(json.loads(self.output(self.timer, "bandwidth", m, n))["bytes_per_second"])

    def step_seconds(self, m: int, n: int) -> float:
        """One of the first steps, which read all of A, at its best, as the plain reading is timed.

        A difference leaves out the set-up.
        """
        seeds = max(3, min(200, 20_000_000 // (m * n)))
        short, long = (
            min(
                run["seconds"]
                for run in self.in_process(
                    nodes=1, shape=(m, n, m // 4), seeds=seeds, max_steps=steps
                )
            )
            for steps in (4, 44)
        )
        return float(long - short) / 40


def print_table(header: str, rows: Iterable[str]) -> None:
    print(f"| {header} |\n|{'---|' * (header.count('|') + 1)}", flush=True)
    for row in rows:
        print(f"| {row} |", flush=True)
    print()


def average(runs: list[Record], field: str) -> float:
    return float(mean(run[field] for run in runs))


def peak_bytes(summary: Record) -> int:
    return int(max(node["peak_memory_bytes"] for node in summary["per_node"]))


def traffic(bench: Bench) -> None:
    def row(preset: str) -> str:
        runs = bench.in_process(preset=preset, seeds=250)
        bits = " | ".join(
            f"{average(runs, f):,.0f}" for f in ("rounds", "payload_bits", "total_bits")
        )
        return f"{preset} | {average(runs, 'pesr'):.3f} | {bits}"

    print_table(
        "DJ-IST | PESR | Rounds | Payload bits | Total bits", map(row, ("paper", "default"))
    )


def mpi4py(bench: Bench) -> None:
    script = Path(__file__).with_name("mpi4py_dj_ist.py")
    seconds: dict[str, list[float]] = {"paper": [], "rescaled": [], "preset": [], "default": []}
    for seed in range(5):
        folder = bench.generate("--seed", seed)
        for kind in ("paper", "rescaled"):
            text = bench.output(sys.executable, script, folder, kind, ranks=10)
            seconds[kind].append(json.loads(text)["seconds"])
        seconds["preset"].append(
            bench.on_ranks(10, folder, "--preset", "paper")["seconds"]["solve"]
        )
        seconds["default"].append(bench.on_ranks(10, folder)["seconds"]["solve"])
    names = {
        "paper": "mpi4py, the paper's constants",
        "rescaled": "mpi4py, djist's scaling and step size",
        "preset": "djist, `--preset paper`",
        "default": "djist, defaults",
    }
    default = mean(seconds["default"])
    print_table(
        "Solver | Mean seconds | Times djist's default",
        (f"{names[k]} | {mean(s):.4f} | {mean(s) / default:,.0f}" for k, s in seconds.items()),
    )


def versus_row(label: str, runs: list[Record]) -> str:
    ours, theirs = average(runs, "seconds"), average(runs, "baseline_seconds")
    difference = max(run["difference"] for run in runs)
    return f"{label} | {ours:.4g} | {theirs:.4g} | {theirs / ours:.1f} | {difference:.0e}"


VERSUS_HEADER = "Case | djist, s | Two gemv, s | Ratio | Largest relative difference in x"


def gemv_small(bench: Bench) -> None:
    print_table(
        VERSUS_HEADER,
        (
            versus_row(f"22 x 100, {preset}", bench.in_process("versus", preset=preset, seeds=40))
            for preset in ("paper", "default")
        ),
    )


def gemv_large(bench: Bench) -> None:
    runs = bench.in_process("versus", nodes=3, shape=(LARGE_M, LARGE_N, LARGE_K))
    print_table(VERSUS_HEADER, [versus_row("1,024 x 16,384, default", runs)])
    limit = bench.read_rate(4096, 32_768)
    whole = 8 * LARGE_M * runs[0]["columns_read"] / runs[0]["seconds"]
    dense = 8 * LARGE_M * LARGE_N / bench.step_seconds(LARGE_M, LARGE_N)
    rates = {
        "One core reading 1 GiB, with OpenBLAS": limit,
        "djist, a step that reads all of A": dense,
        "djist, columns read over the whole solve": whole,
    }
    print_table(
        "Reading | GB/s | Share",
        (f"{k} | {r / 1e9:.1f} | {r / limit:.0%}" for k, r in rates.items()),
    )


def dj_ep(bench: Bench) -> None:
    def row(case: tuple[int, int, int]) -> str:
        n, m, seeds = case
        ist, ep = (
            bench.in_process(algorithm=name, shape=(m, n, 10), seeds=seeds)
            for name in ("dj-ist", "dj-ep")
        )
        cells = (f"{average(r, 'seconds'):.3g} | {average(r, 'pesr'):.2f}" for r in (ist, ep))
        ratio = average(ep, "seconds") / average(ist, "seconds")
        return f"{n:,} | {m} | {' | '.join(cells)} | {ratio:.2g}"

    print_table(
        "n | m | DJ-IST, s | PESR | DJ-EP, s | PESR | DJ-EP over DJ-IST",
        map(row, [(100, 22, 40), (1000, 50, 5), (10_000, 80, 2)]),
    )


def memory(bench: Bench) -> None:
    own = peak_bytes(bench.on_ranks(2, "--n", 4, "--m", 2, "--k", 1))
    folder = bench.generate("--nodes", 2, "--m", LARGE_M, "--n", LARGE_N, "--k", LARGE_K)

    def row(options: str) -> str:
        peak = peak_bytes(bench.on_ranks(2, folder, *options.split()))
        return f"`{options}` | {peak / 2**20:.0f} | {(peak - own) / (8 * LARGE_M * LARGE_N):.2f}"

    print(f"A rank with a 2 x 4 matrix peaks at {own / 2**20:.0f} MiB.\n")
    cases = [
        "--algorithm dj-ist --refit",
        "--algorithm dj-ist --basis dct --max-steps 20",
        "--algorithm dj-ist --basis fourier --max-steps 20",
        "--algorithm dj-admm --max-steps 20",
        "--algorithm dc-omp2 --sparsity 100",
        "--algorithm dj-ep --max-steps 2",
    ]
    print_table("Options | Peak, MiB | Less that, over A", map(row, cases))


def nodes(bench: Bench) -> None:
    def on_ranks(count: int) -> str:
        summary = bench.on_ranks(count, "--graph", "regular:4")
        bits = (f"{summary['traffic'][f] / count:,.0f}" for f in ("payload_bits", "total_bits"))
        size = f"{peak_bytes(summary) / 1024:,.0f}"
        return f"ranks | {count} | {summary['graph']['diameter']} | {' | '.join(bits)} | {size}"

    def in_process(count: int) -> str:
        runs = bench.in_process(graph="regular:4", nodes=count, seeds=max(1, 1000 // count))
        bits = (f"{average(runs, f) / count:,.0f}" for f in ("payload_bits", "total_bits"))
        size = f"{runs[0]['memory_bytes'] / count / 1024:,.0f}"
        return f"one process | {count:,} | {runs[0]['diameter']} | {' | '.join(bits)} | {size}"

    print_table(
        "On | V | Diameter | Payload bits a node | Total bits a node | KiB a node",
        [*map(on_ranks, (10, 30, 100)), *map(in_process, (10, 100, 1000, 10_000))],
    )


def diameter(bench: Bench) -> None:
    def row(count: int) -> str:
        runs = bench.in_process(nodes=count, seeds=max(1, 1000 // count))
        bits = (f"{average(runs, f) / count:,.0f}" for f in ("payload_bits", "total_bits"))
        rounds = average(runs, "rounds")
        return f"{count:,} | {runs[0]['diameter']} | {rounds:.0f} | {' | '.join(bits)}"

    print_table(
        "V on `ring:4` | Diameter | Rounds | Payload bits a node | Total bits a node",
        map(row, (10, 100, 1000)),
    )


def size(bench: Bench) -> None:
    rows: list[str] = []
    before = (0.0, 0.0)
    for m, n in [(22, 100), (70, 314), (220, 1000), (700, 3143), (2200, 10_000), (7000, 31_429)]:
        step = bench.step_seconds(m, n)
        read = 8 * m * n / bench.read_rate(m, n)
        growth = f"{step / before[0]:.1f} | {read / before[1]:.1f}" if rows else " | "
        rows.append(f"{m:,} x {n:,} | {step * 1e6:,.1f} | {growth}")
        before = step, read
    print_table("A | Microseconds a step | Over the row above | The same for reading A once", rows)


SECTIONS: dict[str, Callable[[Bench], None]] = {
    section.__name__: section
    for section in (traffic, mpi4py, gemv_small, gemv_large, dj_ep, memory, nodes, diameter, size)
}


def main(build: str, *names: str) -> None:
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"no section {', '.join(unknown)}; there are {', '.join(SECTIONS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or SECTIONS:
            print(f"## {name}\n")
            SECTIONS[name](Bench(Path(build), Path(scratch)))


if __name__ == "__main__":
    main(*sys.argv[1:])
