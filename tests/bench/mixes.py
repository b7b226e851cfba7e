#!/usr/bin/python3
"""Solves seeded mixes of matrices, graphs, faults and options, and judges the warnings.

    PYTHONPATH=build/python tests/bench/mixes.py FIRST_SEED COUNT

Prints a line of JSON for each run.
"""

import importlib
import json
import sys
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import aslinearoperator

Array = NDArray[Any]
MATRICES = ("gaussian", "binary", "sparse", "correlated", "blur", "samples", "operator")
ALGORITHMS = ("dj-ep",) * 4 + ("dj-ist",) * 2 + ("dj-admm", "dc-omp1", "dc-omp2", "alone")
MODES: dict[str, dict[str, Any]] = {
    "plain": {},
    "snapshots": {},
    "stream": {"stream": True},
    "refit": {"refit": True},
    "vote": {"vote": True},
    "consensus": {"consensus": True},
    "values": {"share": "values"},
    "common": {"model": "common"},
    "jsm1": {"model": "jsm1"},
}
NODE_FAULTS = ("dead", "unrelated", "noisy")
FAULTS = ("none",) * 8 + NODE_FAULTS + ("offset", "outliers", "gaps", "cap", "loss")


@dataclass
class Mix:
    """`truth` and `y` have a node on their first axis, and a column on their last."""

    kinds: dict[str, Any]
    a: Array
    truth: Array
    y: Array
    options: dict[str, Any] = field(default_factory=dict)


def matrix(random: np.random.Generator, kind: str, m: int, n: int) -> Array:
    a = random.normal(size=(m, n))
    places = random.choice(n, m, replace=m > n)
    if kind == "binary":
        return np.asarray(a > 0, float)
    if kind == "sparse":
        return a * (random.random((m, n)) < 0.15)
    if kind == "correlated":
        for j in range(1, n):
            a[:, j] = 0.8 * a[:, j - 1] + 0.6 * a[:, j]
    if kind == "blur":
        return np.asarray(np.exp(-(((places[:, None] - np.arange(n)) / 1.2) ** 2) / 2))
    return np.asarray(np.eye(n)[places] if kind == "samples" else a)


def add_fault(random: np.random.Generator, mix: Mix) -> None:
    """A node's fault is the last node's. Half of the faults in the data come with their remedy."""
    fault, y, size = mix.kinds["fault"], mix.y, mix.y.std()
    if fault == "dead":
        y[-1] = 0
    elif fault == "unrelated":
        mix.truth[-1] = random.permutation(mix.truth[-1])
        y[-1] = mix.a[-1] @ mix.truth[-1]
    elif fault == "noisy":
        y[-1] += size * random.normal(size=y[-1].shape)
    elif fault == "offset":
        y += size * random.uniform(1, 5, (len(y), 1, 1))
        mix.options["intercept"] = random.random() < 0.5
    elif fault == "outliers":
        y[:, :2] += 10 * size * random.normal(size=y[:, :2].shape)
        mix.options["robust"] = random.random() < 0.5
    elif fault == "gaps":
        y[random.random(y.shape) < 0.04] = np.nan
        mix.options["drop_missing"] = True
    elif fault == "cap":
        mix.options["max_bits"] = int(10 ** random.uniform(2, 4.5))
    elif fault == "loss":
        mix.options["loss"] = 0.2


def draw(seed: int) -> Mix:
    random = np.random.default_rng(seed)

    def pick(items: Any) -> Any:
        return items[random.integers(len(items))]

    algorithm, kind, fault = pick(ALGORITHMS), pick(MATRICES), pick(FAULTS)
    mode = pick(("plain",) * 3 + tuple(MODES)[1 : None if algorithm == "dj-ep" else 6])
    nodes, n, k = pick((3, 4, 6, 8)), pick((40, 64, 100)), pick((3, 5, 8))
    m = pick((k + 2, 2 * k, 3 * k, 4 * k, 6 * k, n + 10))
    snr = pick((0, 10, 20, 30, 40, None))
    columns = {"snapshots": 3, "stream": 4}.get(mode, 1)

    truth = random.normal(size=(1 if "model" in MODES[mode] else nodes, n, columns))
    truth = truth * (random.permutation(n) < k)[:, None] * np.ones((nodes, 1, 1))
    if mode == "jsm1":
        truth[np.arange(nodes), random.integers(n, size=nodes)] += 1
    basis = "dct" if kind == "samples" or random.random() < 0.15 else "identity"
    if basis == "dct":
        truth = scipy.fft.idct(truth, axis=1, norm="ortho")
    a = np.array([matrix(random, kind, m, n) for _ in range(nodes)])
    y = a @ truth
    if snr is not None:
        y += 10 ** (-snr / 20) * y.std() * random.normal(size=y.shape)

    options = MODES[mode] | {"algorithm": algorithm, "basis": basis, "max_steps": 100_000}
    options["graph"] = pick(("complete", "ring:2", f"grid:1x{nodes}"))
    if algorithm.startswith("dc-omp"):
        options["sparsity"] = k
    kinds = {"algorithm": algorithm, "mode": mode, "matrix": kind, "fault": fault, "snr": snr}
    mix = Mix(kinds | {"m": m, "n": n, "k": k}, a, truth, y, options)
    add_fault(random, mix)
    return mix


def run(djist: Any, seed: int) -> dict[str, Any]:
    mix = draw(seed)
    form = {"sparse": scipy.sparse.csr_matrix, "operator": aslinearoperator}
    a = [form.get(mix.kinds["matrix"], np.asarray)(own) for own in mix.a]
    # A dead node cannot know its signal.
    scored = slice(-1 if mix.kinds["fault"] == "dead" else None)

    def solve(**changes: Any) -> tuple[float, list[str]]:
        result = djist.solve(a, mix.y, threads=1, **mix.options | changes)
        errors = result.x.reshape(mix.truth.shape) - mix.truth
        error = float((abs(errors[scored]) ** 2).sum() / (mix.truth[scored] ** 2).sum())
        return error, result.warnings + ["not converged"] * (not result.converged)

    try:
        error, doubts = solve()
    except ValueError as refusal:
        return {"seed": seed, **mix.kinds, "refusal": str(refusal)}
    lone = solve(graph="none", model=None)[0]
    return {"seed": seed, **mix.kinds, "rse": error, "alone": lone, "warnings": doubts}


def verdicts(own: dict[str, Any]) -> dict[str, bool]:
    """Errors under 1e-4 count as equal: they differ only by when an iteration stopped."""
    error, warned = own["rse"], bool(own["warnings"])
    return {
        "silent": error > 0.25 and not warned,
        "harmed": error > 1.5 * max(own["alone"], 1e-4),
        "false alarm": error < 0.01 and warned and own["fault"] not in NODE_FAULTS,
    }


def main() -> None:
    first, count = map(int, sys.argv[1:])
    djist = importlib.import_module("djist")
    warnings.simplefilter("ignore")
    for seed in range(first, first + count):
        own = run(djist, seed)
        print(json.dumps(own | ({} if "refusal" in own else verdicts(own))), flush=True)


if __name__ == "__main__":
    main()
