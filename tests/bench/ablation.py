#!/usr/bin/python3
"""Switches each of DJ-EP's heuristics off in turn, and prints the table of docs/dj-ep.md.

cmake --build build --target ablation
tests/bench/ablation.py [NAME ...]
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("DJIST_BUILD_DIR", ROOT / "build")) / "tests/bench/ablation"

SIGNS = {"amplitudes": "signs"}
CLIQUE = {"graph": "complete"} | SIGNS
# Each is near the edge of what can be recovered, where a heuristic can show its worth.
CASES: list[dict[str, Any]] = [
    {"m": 13, "trials": 40},
    {"m": 24, "snr": 20, "trials": 40},
    {"m": 15, "snr": 40, "trials": 25},
    {"m": 32, "snr": 10, "trials": 15},
    {"m": 16, "snr": 40, "trials": 15, **SIGNS},
    {"m": 16, "matrix": "signs", "trials": 10, **SIGNS},
    {"n": 400, "k": 4, "m": 15, "snr": 10, "trials": 3, **CLIQUE},
    {"n": 200, "k": 40, "m": 62, "nodes": 6, "snr": 30, "trials": 2, **CLIQUE},
    {"m": 16, "snr": 30, "windows": 60, "drift": 0.2},
]

# The values of src/solvers/ep/tuning.hpp at which each heuristic does nothing.
SWITCHED_OFF: dict[str, dict[str, float]] = {
    "nothing": {},
    "damping": {"mean_step": 1, "variance_step": 1},
    "slowing at a surge": {"surge_share": 1e9},
    "noise at a surge": {"noise_per_surge": 0},
    "widest site": {"widest_site": 20},
    "averaged answer": {"answer_memory": 0},
    "slow noise": {"search_noise_rate": 0.7},
    "noise pseudo-count": {"noise_pseudo_count": 0},
    "least slab": {"least_slab_over_noise": 0},
    "largest support": {"largest_support_share": 1},
    "unfound indices": {"unfound_share": 0},
    "vote curve": {"vote_pseudo_count": 1e-3},
    "hysteresis": {"hysteresis": 0},
    "widening": {"widening_per_round": 0},
    "votes in announcing": {"most_from_votes": 0},
    "restarts": {"most_restarts": 0},
    "offset at a restart": {"offset_per_restart": 0},
    "spare measurements": {"convincing_spare": 0},
    "crowded supports": {"crowded_share": 9},
    "search factor": {"search_factor": 1},
    "persistence": {"persistence": 0},
}


def main() -> None:
    print("| Switched off | PESR | RSE | Payload bits | Rounds |\n|---|--:|--:|--:|--:|")
    for name in sys.argv[1:] or SWITCHED_OFF:
        requests = (case | {"seed": 100_000, "tuning": SWITCHED_OFF[name]} for case in CASES)
        text = "".join(json.dumps(request) + "\n" for request in requests)
        done = subprocess.run([PROGRAM], input=text, capture_output=True, text=True, check=False)
        runs = [json.loads(line) for line in done.stdout.splitlines()]
        if done.returncode != 0:
            print(f"| {name} | {done.stderr.strip()} | | | |", flush=True)
            continue
        pesr, rse = (fmean(run[key] or 0 for run in runs) for key in ("pesr", "rse"))
        bits, rounds = (geometric_mean(run[key] for run in runs) for key in ("bits", "rounds"))
        print(f"| {name} | {pesr:.3f} | {rse:.2g} | {bits:,.0f} | {rounds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
