"""How often a wrong answer goes without a warning, on the problems of ../mixes.py."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from page import prose, table
from runner import ROOT, Runner

FIRST_SEED = 10_000
CHUNK = 50


def solve(runner: Runner, count: int) -> list[dict[str, Any]]:
    module = runner.built("djist_engine_module", "python/djist").parent
    environment = os.environ | {"PYTHONPATH": str(module), "OPENBLAS_NUM_THREADS": "1"}

    def chunk(first: int) -> list[str]:
        seeds = (str(FIRST_SEED + first), str(min(CHUNK, count - first)))
        command = [sys.executable, str(ROOT / "tests/bench/mixes.py"), *seeds]
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        chunks = list(pool.map(chunk, range(0, count, CHUNK)))
    return [json.loads(line) for lines in chunks for line in lines]


def row(name: str, runs: list[dict[str, Any]]) -> list[str]:
    counts = [
        sum(run["rse"] > 0.25 for run in runs),
        sum(run["silent"] for run in runs),
        sum(run["false alarm"] for run in runs),
        sum(run["harmed"] for run in runs),
        sum(run["harmed"] and run["alone"] <= 0.25 for run in runs),
    ]
    return [name, f"{len(runs):,}", *(f"{count / len(runs):.1%}" for count in counts)]


def write(runner: Runner) -> Iterator[str]:
    drawn = runner.stored(solve, runner.count(2000))
    runs = [run for run in drawn if "refusal" not in run]
    yield prose(f"""`tests/bench/mixes.py` draws an algorithm and mode, a kind of matrix, a graph,
        too few to too many rows, an SNR from 0 dB up, and a fault in the data or the network. Of
        {len(drawn):,} draws, {len(drawn) - len(runs)} were refused. A run has *failed* if its RSE
        is over 0.25. A *false alarm* is a warning at an RSE under 0.01, with no faulty node. A run
        is *harmed* if its RSE is over 1.5 times that of the same algorithm without links, and over
        0.00015. All shares are of the row's runs.""")
    names = sorted({run["algorithm"] for run in runs})
    rows = [row(f"`{name}`", [run for run in runs if run["algorithm"] == name]) for name in names]
    heads = ["Failed", "Failed in silence", "False alarm", "Harmed", "Harmed, and fine alone"]
    yield table(["Algorithm", "Runs", *heads], [*rows, row("All", runs)])
