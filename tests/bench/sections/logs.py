"""Gaps in real logs, against a straight line. logs/cases.py of the test data poses them."""

import importlib
import sys
import time
from collections.abc import Iterator

import numpy as np
from page import prose, table
from runner import Runner, scratch
from sections.real_data import load_cases

METHODS = ("Straight line", "Indices", "Values")
# For each case: its name on the page, what is missing, and who made the data.
CASES = {
    "air": ("Air quality", "The data set's own gaps", "AQI-36: X. Yi, Y. Zheng, J. Zhang, T. Li"),
    "tower": ("Flux tower", "Outages of 2 to 24 hours", "CARBODATA; the REddyProc authors"),
    "metro": ("Metro", "30% of the days", "Hangzhou's metro; X. Chen"),
    "bridge": ("Bridge", "Outages of 0.5 to 5 s", "Jaelani et al. (2023)"),
    "traffic_points": ("Traffic, 25% lost", "Single samples", "METR-LA; the T-GCN authors"),
    "traffic_scarce": ("Traffic, 80% lost", "Single samples", "The same"),
    "traffic_outages": ("Traffic, outages", "Outages of 1 to 4 hours", "The same"),
}
USUAL = {"window": 36, "ridge": 8, "memory": 4, "steadiness": 4, "steps": 8}
CHANGES: dict[str, dict[str, float]] = {
    "Order 1": {"window": 0},
    "No pull towards a random walk": {"ridge": 1e-6},
    "Constant volatility": {"memory": 0},
    "No pull towards the usual volatility": {"steadiness": 1e-3},
    "One step of learning": {"steps": 1},
}
# Short logs are cut from each log at these shares of its length. The bridge's gaps are too long.
SHORT = [(name, at) for name in CASES if name != "bridge" for at in (0, 0.25, 0.5, 0.75, 1)]
SHORT_ROWS = 300
SCALING = """
import resource, sys, time, djist, numpy as np
from scipy.signal import lfilter
n, random = int(sys.argv[1]), np.random.default_rng(0)
drift = lfilter([1], [1, -0.98], random.normal(size=(4, n)))
log = 9 * np.sin(np.arange(n) * np.pi / 72) + drift[0] + 0.3 * drift[1:]
log[np.repeat(random.random((3, n // 20)) < 0.1, 20, 1)] = np.nan
start = time.process_time()
djist.solve(djist.sense(log, sensing="samples"), share="values", threads=1).x
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def measure(_runner: Runner, name: str, share: str) -> dict[str, float]:
    log, djist = load_cases("logs")[name](0), importlib.import_module("djist")
    start = time.process_time()
    problem = djist.sense(log.seen, sensing="samples")
    result = djist.solve(problem, graph=log.links * 1, share=share, threads=1, log_level="off")
    score = log.score(result.x, result.signal_deviation, result.traffic["payload_bits"])
    score |= {"seconds": time.process_time() - start, "V": len(log.seen), "n": log.seen.shape[1]}
    return {key: float(value) for key, value in score.items()}


def ablated(runner: Runner, name: str, changes: dict[str, float], at: float | None = None) -> float:
    log = load_cases("logs")[name](0)
    if at is not None:
        rows = int(at * (log.seen.shape[1] - SHORT_ROWS)) + np.arange(SHORT_ROWS)
        live = np.flatnonzero(np.isfinite(log.seen[:, rows]).any(1))
        cut = np.ix_(live, rows)
        log = type(log)(log.truth[cut], log.seen[cut], log.links[np.ix_(live, live)], log.period)
    with scratch() as folder:
        files = [folder / f"{stem}.npy" for stem in ("log", "links", "x")]
        np.save(files[0], np.nan_to_num(log.seen, nan=1e300))
        np.save(files[1], log.links * 1.0)
        runner.output(runner.built("gaps", "tests/bench/gaps"), *files, *(USUAL | changes).values())
        x = np.load(files[2])
    return float(log.score(x, x, 0)["mae"])


def write(runner: Runner) -> Iterator[str]:
    load_cases("logs")
    sys.path.insert(0, str(runner.built("djist_engine_module", "python")))
    rows, sources, errors = [], [], {}
    for name, (label, missing, credit) in CASES.items():
        alone, linked = (runner.stored(measure, name, share) for share in ("indices", "values"))
        errors[name] = linked["mae"]
        figures = (f"{value:#.4g}" for value in (alone["line"], alone["mae"], linked["mae"]))
        covered = f"{alone['covered']:.0%} / {linked['covered']:.0%}"
        rows.append([label, *figures, covered, f"{linked['bits']:.1f}", f"{linked['seconds']:.1f}"])
        sources.append([label, f"{alone['V']:.0f} × {alone['n']:,.0f}", missing, credit])
    yield prose("""The mean absolute error of [the Markov prior](logs.md#method) on hidden readings,
        sharing indices or values, for one draw of the gaps. Each sensor is linked to its four
        nearest, or on the tower to all. *Covered* is the share within two deviations, for the two.
        Bits, for each reading and link, and processor seconds are with values. The constants were
        chosen on these logs and this draw, so new logs may gain less.
        The bridge has one sensor.""")
    yield table(["Log", *METHODS, "Covered", "Bits", "Seconds"], rows)
    yield table(["Log", "Sensors × samples", "Hidden", "Data by"], sources, labels=4)

    rows = []
    usual = np.array([runner.stored(ablated, name, {}, at) for name, at in SHORT])
    for label, change in CHANGES.items():
        whole = np.array([runner.stored(ablated, name, change) / errors[name] for name in CASES])
        short = [runner.stored(ablated, name, change, at) for name, at in SHORT] / usual
        means = [np.exp(np.log(ratios).mean()) for ratios in (whole, short)]
        rows.append([label, *(f"{r:.3f}" for r in (means[0], whole.min(), whole.max(), means[1]))])
    yield prose(f"""The error with values when a part of the prior is taken away, over the usual
        one. The last column is the geometric mean for {len(SHORT)} stretches of {SHORT_ROWS} rows,
        five from each log but the bridge. The pull towards the usual volatility hardly moves the
        error; it is what defines the volatility deep in an outage.""")
    yield table(["Change", "Geometric mean", "Best log", "Worst log", "Short logs"], rows)
    costs = [np.array(runner.python(SCALING, n).split(), float) for n in (100_000, 1_000_000)]
    yield prose(f"""Three synthetic sensors with a million rows take {costs[1][0]:.0f} s and
        {costs[1][1]:,.0f} MiB in one process, which is {costs[1][0] / costs[0][0]:.1f} and
        {costs[1][1] / costs[0][1]:.1f} times what a tenth of the rows take.""")
