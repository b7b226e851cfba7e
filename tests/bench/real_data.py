#!/usr/bin/python3
"""Measures DJ-EP on real problems, and prints the table of docs/real-data.md.

    DJIST_TEST_DATA=FOLDER tests/bench/real_data.py [CASE ...] [--draws 3]

FOLDER/real/cases.py poses the problems and scores the answers. Lower is better.
"""

import argparse
import importlib.util
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("DJIST_BUILD_DIR", ROOT / "build")) / "bin/djist"
RUNS: dict[str, list[str]] = {
    "Alone": ["--graph", "none"],
    "Indices": [],
    "Values": ["--share", "values"],
}
RAW_BITS = 16


def load_cases() -> Any:
    file = Path(os.environ.get("DJIST_TEST_DATA", ""), "real/cases.py")
    spec = importlib.util.spec_from_file_location("cases", file)
    if not file.exists() or spec is None or spec.loader is None:
        sys.exit("real_data.py: set DJIST_TEST_DATA to the folder that holds real/cases.py")
    sys.dont_write_bytecode = True
    module = sys.modules["cases"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def centralized_msbl(case: Any, iterations: int = 60) -> Any:
    """Sparse Bayesian learning with all the data in one place, and one variance for each index."""
    matrices = np.array([a.toarray() if scipy.sparse.issparse(a) else a for a in case.A])
    if case.basis == "dct":
        matrices = scipy.fft.dct(matrices, norm="ortho")
    _, m, n = matrices.shape
    adjoints = matrices.conj().transpose(0, 2, 1)
    units = np.linalg.norm(case.y, axis=1, keepdims=True)
    y = np.array(case.y) / units
    variances = np.full(n, 1 / np.sum(abs(matrices[0]) ** 2))
    noises = np.full(len(y), 0.1 / m)
    for _ in range(iterations):
        covariances = matrices * variances @ adjoints + noises[:, None, None] * np.eye(m)
        inverses = np.linalg.inv(covariances)
        solved = (inverses @ y[..., None])[..., 0]
        products = (adjoints @ solved[..., None])[..., 0]
        x = variances * products * units
        expected = np.sum(matrices.conj() * (inverses @ matrices), axis=(0, 1)).real
        variances *= (np.sum(abs(products) ** 2, axis=0) / (expected + 1e-30)) ** 0.7
        traces = np.trace(inverses, axis1=1, axis2=2).real
        noises = np.maximum(noises * np.sqrt(np.sum(abs(solved) ** 2, axis=1) / traces), 1e-12)
    return scipy.fft.idct(x, norm="ortho") if case.basis == "dct" else x


def measure(cases: Any, case: Any) -> list[float]:
    """Each run's score, M-SBL's, and the kilobits of indices, of values, and of the raw y."""
    scores, payloads = [], []
    for options in RUNS.values():
        with tempfile.TemporaryDirectory() as folder:
            score, summary = cases.solve(
                PROGRAM, case, Path(folder), ["--algorithm", "dj-ep", *options]
            )
        scores.append(score)
        payloads.append(summary["traffic"]["payload_bits"])
    numbers = len(case.y[0]) * (2 if np.iscomplexobj(case.y[0]) else 1)
    payloads.append(RAW_BITS * numbers * case.links.sum())
    return [*scores, case.score(centralized_msbl(case)), *(bits / 1000 for bits in payloads[1:])]


def main() -> None:
    cases = load_cases()
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*", default=list(cases.CASES))
    parser.add_argument("--draws", type=int, default=3)
    given = parser.parse_args()
    header = ["Case", *RUNS, "Centralized M-SBL", "Indices, kbit", "Values, kbit", "Raw kbit"]
    print("| " + " | ".join(header) + " |\n|---|" + "--:|" * (len(header) - 1))
    for name in given.cases:
        draws = [measure(cases, cases.CASES[name](draw)) for draw in range(given.draws)]
        means = np.mean(draws, axis=0)
        cells = [f"{score:.3f}" for score in means[:4]] + [f"{bits:.1f}" for bits in means[4:]]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
