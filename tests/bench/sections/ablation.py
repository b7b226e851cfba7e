"""Switches each of DJ-EP's heuristics off in turn."""

from collections.abc import Iterator
from statistics import fmean, geometric_mean
from typing import Any

from page import listed, prose, table
from runner import Runner, Runs

FIRST_SEED = 100_000
COSTS = ("payload_bits", "rounds")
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
    {"m": 16, "snr": 30, "stream": True, "windows": 60, "drift": 0.2},
]

# The values of src/solvers/dj_ep/parameters.hpp at which each heuristic does nothing.
SWITCHED_OFF: dict[str, dict[str, float]] = {
    "damping": {"exact.rule.mean_step": 1, "exact.rule.variance_step": 1},
    "slowing at a surge": {"exact.rule.surge_share": 1e9},
    "noise at a surge": {"exact.rule.noise_per_surge": 0},
    "widest site": {"exact.rule.widest_site": 20},
    "averaged answer": {"exact.answer_memory": 0},
    "slow noise": {"exact.search_noise_rate": 0.7},
    "noise pseudo-count": {"exact.rule.noise_pseudo_count": 0},
    "least slab": {"slab.least_over_noise": 0},
    "largest support": {"votes.largest_support_share": 1},
    "unfound indices": {"votes.unfound_share": 0},
    "vote curve": {"votes.pseudo_count": 1e-3},
    "hysteresis": {"announcer.hysteresis": 0},
    "votes in announcing": {"announcer.most_from_votes": 0},
    "restarts": {"exact.most_restarts": 0},
    "offset at a restart": {"announcer.offset_per_restart": 0},
    "spare measurements": {"doubt.convincing_spare": 0},
    "crowded supports": {"doubt.crowded_share": 9},
    "search factor": {"search_factor": 1},
    "persistence": {"announcer.persistence": 0},
}


def solve(runner: Runner, **changes: object) -> list[Runs]:
    return [
        runner.trials(
            **case | changes | {"seed": FIRST_SEED, "trials": runner.count(case.get("trials", 1))}
        )
        for case in CASES
    ]


def mean(cases: list[Runs], name: str) -> float:
    return fmean(runs.mean(name) for runs in cases)


def accuracy(cases: list[Runs]) -> list[str]:
    return [f"{mean(cases, name):.3f}" for name in ("pesr", "rse")]


def ratio(cases: list[Runs], usual: list[Runs], name: str) -> float:
    return geometric_mean(a.mean(name) / b.mean(name) for a, b in zip(cases, usual, strict=True))


def write(runner: Runner) -> Iterator[str]:
    usual = solve(runner, tuning={})
    lone = solve(runner, graph="none")
    ablated = {name: solve(runner, tuning=tuning) for name, tuning in SWITCHED_OFF.items()}
    yield prose(f"""Each heuristic of `src/solvers/dj_ep/parameters.hpp` is switched off in turn, on
        {len(CASES)} cases near the limit of recovery: {sum(map(len, usual))} runs, on seeds from
        {FIRST_SEED:,}, on which the constants were fitted. PESR and RSE are means over the cases;
        payload and rounds are geometric means of the ratio to the first row.""")
    rows = [
        [name, *accuracy(cases), *(f"{ratio(cases, usual, cost):.2f}" for cost in COSTS)]
        for name, cases in ({"nothing": usual} | ablated).items()
    ]
    rows.append(["all links (lone nodes)", *accuracy(lone), "0", ""])
    yield table(["Switched off", "PESR", "RSE", "Payload", "Rounds"], rows)
    idle = [
        name
        for name, cases in ablated.items()
        if mean(cases, "pesr") >= mean(usual, "pesr") and mean(cases, "rse") <= mean(usual, "rse")
    ]
    yield prose(f"""Some cases have few runs, so small differences are chance. Heuristics that
        improve neither PESR nor RSE here: {listed(idle)}.""")
