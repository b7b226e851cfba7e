"""Cooperative sensing of a real band, against the energy detector and a node alone."""

import importlib
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from page import prose, table, whole
from runner import Runner, test_data

NODES, BINS, KEPT, WIDTH = 10, 240, 60, 4
RATE = 3000
FIRST_DRAW = 10
CASES = {"10 dB, L = 16": (10, 16), "0 dB, L = 16": (0, 16), "10 dB, L = 4": (10, 4)}
METHODS: dict[str, dict[str, Any]] = {
    "DJ-EP, `--detect`": {},
    "The same, alone": {"graph": "none"},
    "Energy, alone": {"algorithm": "energy"},
    "Energy, OR": {"algorithm": "energy", "fusion": "or"},
    "Energy, majority": {"algorithm": "energy", "fusion": "majority"},
}


def received(baseband: Any, snr: float, snapshots: int, random: Any) -> tuple[list[Any], list[Any]]:
    """Each node's mask, and its y for every window of the recording."""
    masks, measurements = [], []
    for node in range(NODES):
        taps = (random.normal(size=16) + 1j * random.normal(size=16)) / 32**0.5
        gain = 10 ** ((random.normal(0, 4) - 30 * (node == 0)) / 20)
        signal = gain * np.convolve(baseband / baseband.std(), taps, "same")
        hiss = random.normal(size=len(signal)) + 1j * random.normal(size=len(signal))
        signal += hiss * 10 ** (-snr / 20) / 2**0.5
        count = len(signal) // (BINS * snapshots)
        windows = signal[: count * BINS * snapshots].reshape(count, snapshots, BINS).T
        masks.append(random.permutation(BINS) < KEPT)
        measurements.append(windows[masks[-1]])
    return masks, measurements


def solve(masks: list[Any], y: list[Any], **options: Any) -> Any:
    options = {"graph": "ring:4", "basis": "fourier", "detect": True, "threads": 1} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return importlib.import_module("djist").solve(masks, y, **options)


def measure(
    _runner: Runner, options: dict[str, Any], snr: float, snapshots: int, draws: int
) -> list[float]:
    """The shares detected by the others and by node 0, and a decision's bits and seconds."""
    data = np.load(test_data("spectrum/ft8.npz"))
    busy, free, bits, seconds, decisions = [], [], 0, 0.0, 0
    for draw, slot in np.ndindex(draws, len(data["baseband"])):
        random = np.random.default_rng([FIRST_DRAW + draw, slot])
        masks, y = received(data["baseband"][slot], snr, snapshots, random)
        y = [own[..., :7] for own in y]
        start = time.process_time()
        parts = [y] if options.get("stream") else [[own[..., t] for own in y] for t in range(7)]
        results = [solve(masks, part, **options) for part in parts]
        seconds += time.process_time() - start
        bits += sum(result.traffic["payload_bits"] for result in results)
        decisions += 7
        scores = np.dstack([result.log_odds for result in results])
        scores = np.max([np.roll(scores, -shift, 1) for shift in range(WIDTH)], 0)
        _, decibels, hertz = data["decoded"][data["decoded"][:, 0] == slot].T
        places = hertz * BINS / RATE
        idle = [b for b in range(16, 224, WIDTH) if abs(places - b).min() > 1.5 * WIDTH]
        busy.append(scores[:, places[decibels >= -5].round().astype(int)].reshape(NODES, -1))
        free.append(scores[:, idle].reshape(NODES, -1))
    found = np.hstack(busy) > np.quantile(np.hstack(free), 0.99, method="higher")
    return [found[1:].mean(), found[0].mean(), bits / decisions, seconds / decisions]


def write(runner: Runner) -> Iterator[str]:
    test_data("spectrum/ft8.npz")
    sys.path.insert(0, str(runner.built("djist_engine_module", "python")))
    draws = runner.count(3)
    methods = METHODS | {"DJ-EP, `--detect --stream`": {"stream": True}}
    runs = {
        name: [runner.stored(measure, options, *case, draws) for case in CASES.values()]
        for name, options in methods.items()
    }
    yield prose(f"""{NODES} receivers keep {KEPT} of {BINS} samples of an FT8 band, from
        Kārlis Goba's ft8_lib. Fading, 4 dB of shadowing and noise are simulated, in {draws}
        draws, and node 0 is 30 dB down. A cell is the share of the decoded transmissions that the
        others detect / that node 0 detects / the payload bits of one decision. One threshold on
        `log_odds` lets through 1% of the free stretches, which may hold transmissions that no
        decoder found. There are only 29 transmissions, so differences of 0.02 are chance, and
        [the detector's](spectrum.md) constants were chosen on other draws of them.""")
    yield table(
        ["Method", *CASES],
        (
            [name, *(f"{run[0]:.2f} / {run[1]:.2f} / {whole(run[2])}" for run in row)]
            for name, row in runs.items()
        ),
    )
    share = runs["DJ-EP, `--detect --stream`"][0][3] / (16 * BINS / RATE)
    yield prose(f"""In the first case, the stream takes {share:.3f} of the recording's duration in
        processor time, for all nodes together.""")
