#!/usr/bin/python3
"""Measures DJ-EP and prints the tables of docs/dj-ep.md.

cmake --build build --target recovery_trials
tests/bench/dj_ep_study.py targets budget calibration unsure grid scattered
"""

import argparse
import json
import math
import os
import random
import subprocess
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("DJIST_BUILD_DIR", ROOT / "build")) / "tests/bench/recovery_trials"

Case = dict[str, Any]
Row = list[str]
NO_SEARCH: Case = {"parameters": {"search-effort": 0}}


@dataclass
class Trials:
    runs: list[dict[str, Any]]

    def mean(self, name: str) -> float:
        return float(np.mean([run[name] for run in self.runs]))

    def of_nodes(self, name: str) -> Any:
        return np.array([node[name] for run in self.runs for node in run["nodes"]])


def solve(case: Case, trials: int) -> Trials:
    """Seeds count from 0. The defaults were tuned on seeds from 100,000."""
    request = json.dumps(case | {"trials": trials})
    output = subprocess.run([PROGRAM, request], stdout=subprocess.PIPE, text=True, check=True)
    return Trials([json.loads(line) for line in output.stdout.splitlines()])


def describe(case: Case) -> str:
    special = {"parameters": "no search", "complex": "complex", "snr": f"{case.get('snr')} dB"}
    return ", ".join(special.get(name, f"{name} = {value}") for name, value in case.items())


def recovery(cases: Iterable[Case]) -> Iterator[Row]:
    yield ["Case", "PESR", "RSE", "Payload bits", "Total bits", "Rounds"]
    for case in cases:
        trials = solve(case, 250)
        counts = [f"{trials.mean(name):,.0f}" for name in ("payload_bits", "total_bits", "rounds")]
        yield [describe(case), f"{trials.mean('pesr'):.3f}", f"{trials.mean('rse'):.1e}", *counts]


def targets() -> Iterator[Row]:
    return recovery(
        [
            *({"m": m} for m in (18, 16, 14, 13)),
            {"m": 24, "snr": 20},
            {"m": 18, "snr": 30},
            {"m": 16, "snr": 40},
            {"m": 14, "snr": 60},
            *({"m": m} | NO_SEARCH for m in (18, 16, 14)),
            {"m": 26, "complex": True},
            {"m": 22},
            {"m": 14, "snr": 10, "snapshots": 8},
        ]
    )


def budget() -> Iterator[Row]:
    return recovery({"m": 18, "max_bits": bits} for bits in (500, 1000, 1500, 2000, 3000))


def calibration() -> Iterator[Row]:
    """For each range of stated probability: the mean stated, the share true, and the count."""
    edges = [0, 0.01, 0.1, 0.5, 0.9, 0.99, 1]
    yield ["Case", *(f"{a} to {b}" for a, b in pairwise(edges)), "Within 1 sd", "Within 2 sd"]
    for m, snr in ((24, 20), (18, 30), (32, 10), (10, 30)):
        case: Case = {"m": m, "snr": snr}
        trials = solve(case | {"posterior": True}, 250)
        stated, active = trials.of_nodes("probability"), trials.of_nodes("size") > 0
        bins = np.digitize(stated, edges[1:-1])
        cells = [
            f"{stated[own].mean():.4f} / {active[own].mean():.4f} ({own.sum():,})"
            for own in (bins == b for b in range(len(edges) - 1))
        ]
        claimed = stated > 0.5
        scaled = trials.of_nodes("error")[claimed] / trials.of_nodes("deviation")[claimed]
        yield [describe(case), *cells, *(f"{np.mean(scaled <= z):.2f}" for z in (1, 2))]


def unsure() -> Iterator[Row]:
    """A node has failed if its squared error is over a quarter of its signal's."""
    yield ["Case", "Failed", "Unsure of those", "Unsure of the rest", "Largest support"]
    sizes = ((4, 30), (8, 30), (12, 30), (14, 30), (18, 30), (24, 20), (32, 10))
    for case in [{"m": 8}, {"m": 12}, *({"m": m, "snr": snr} for m, snr in sizes)]:
        trials = solve(case, 50)
        failed, flagged = trials.of_nodes("rse") > 0.25, trials.of_nodes("unsure")
        shares = [f"{flagged[own].mean():.3f}" if own.any() else "-" for own in (failed, ~failed)]
        largest = trials.of_nodes("support_size").max()
        yield [describe(case), f"{failed.mean():.3f}", *shares, str(largest)]


def grid_cases() -> Iterator[tuple[Case, int]]:
    """One factor at a time around three base points, with the number of trials for each."""
    bases: list[Case] = [{"m": 22}, {"m": 26, "snr": 20}, {"m": 40, "snr": 10}]
    for base in bases:
        changes: list[Case] = [
            {},
            *({"k": k, "m": round(base["m"] * scale)} for k, scale in ((3, 0.5), (25, 2))),
            *({"nodes": nodes} for nodes in (6, 50)),
            *({"graph": graph} for graph in ("ring:2", "regular:4", "grid:2x5", "complete")),
            *({"amplitudes": law} for law in ("signs", "heavy")),
            *({"matrix": kind} for kind in ("signs", "partial-dct")),
        ]
        for change in changes:
            yield base | change, 10 if change.get("nodes") == 50 else 50
        for n, k, scale, trials in ((500, 50, 5, 5), (500, 10, 1.5, 10), (2000, 40, 6, 3)):
            yield base | {"n": n, "k": k, "m": round(base["m"] * scale)}, trials
    for m, snr in ((26, 40), (26, 30), (26, 10), (18, 10), (12, 30), (60, 20)):
        yield {"m": m, "snr": snr}, 50
    for m in (8, 12, 16, 40):
        yield {"m": m}, 50
    for m in (16, 22):
        yield {"m": m, "matrix": "signs", "amplitudes": "signs"}, 50
    for m, snr in ((14, 40), (16, 40), (18, 20)):
        yield {"m": m, "snr": snr, "amplitudes": "signs"}, 50
    for kind in ("signs", "partial-dct"):
        yield {"m": 14, "matrix": kind}, 50


GRID_HEADER = ["Case", "Runs", "PESR", "ASE", "RSE", "Payload kbit", "DJ-EP loses on"]
MEASURES = (("pesr", 1, ".2f"), ("ase", 1, ".1e"), ("rse", 1, ".1e"), ("payload_bits", 1e-3, ".1f"))


def against_dj_ist(case: Case, count: int) -> Row:
    """Each cell is DJ-EP / DJ-IST, on the same problems."""
    ep, ist = (solve(case | {"algorithm": name}, count) for name in ("dj-ep", "dj-ist"))
    cells = [
        f"{ep.mean(name) * scale:{form}} / {ist.mean(name) * scale:{form}}"
        for name, scale, form in MEASURES
    ]
    losses = [
        name.upper()
        for name, sign in (("pesr", -1), ("ase", 1), ("rse", 1))
        if sign * ep.mean(name) > sign * ist.mean(name)
    ]
    return [describe(case), str(count), *cells, ", ".join(losses)]


def grid() -> Iterator[Row]:
    yield GRID_HEADER
    yield from (against_dj_ist(case, count) for case, count in grid_cases())


def scattered() -> Iterator[Row]:
    """Draws all factors at once, with m around what recovery needs. Only losses are listed."""
    yield GRID_HEADER
    draw = random.Random(1)
    for _ in range(300):
        n = draw.choice([100, 100, 100, 200, 400])
        k = round(n * draw.choice([0.02, 0.05, 0.1, 0.2, 0.3] if n < 400 else [0.01, 0.03, 0.1]))
        m = min(0.9 * n, k * draw.uniform(0.5, 1.3) * (1 + 0.7 * math.log(n / k)) + 3)
        nodes = draw.choice([6, 10, 20])
        graphs = ["ring:2", "ring:4", "regular:3", "complete", f"grid:2x{nodes // 2}"]
        case: Case = {"n": n, "k": k, "m": int(m), "nodes": nodes, "graph": draw.choice(graphs)}
        case["amplitudes"] = draw.choice(["gaussian", "signs", "heavy"])
        case["matrix"] = draw.choice(["gaussian", "signs", "partial-dct"])
        if snr := draw.choice([None, None, None, 10, 15, 20, 30, 40]):
            case["snr"] = snr
        row = against_dj_ist(case, max(3, 20_000 // (n * nodes)))
        if row[-1]:
            yield row


def main() -> None:
    studies = (targets, budget, calibration, unsure, grid, scattered)
    tables: dict[str, Callable[[], Iterator[Row]]] = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(description="Measures DJ-EP and prints Markdown tables.")
    parser.add_argument("tables", nargs="+", choices=tables)
    for name in parser.parse_args().tables:
        for number, row in enumerate(tables[name]()):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
        print()


if __name__ == "__main__":
    main()
