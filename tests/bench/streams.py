#!/usr/bin/python3
"""Measures streams on real ranks, and prints the tables of docs/streams.md.

tests/bench/streams.py [recordings] [length]     (recordings reads $DJIST_TEST_DATA)
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from large import Row, generate, print_tables, run

STREAM = "--algorithm dj-ep --stream"
RING = "--basis dct --graph ring:4"


def recordings(folder: Path) -> Iterator[Row]:
    """Windows of 512 samples. The error is relative to the windows less their means."""
    yield ["Recording", "Stream: error", "kbit", "Separate: error", "kbit"]
    data = Path(os.environ["DJIST_TEST_DATA"])
    random = np.random.default_rng(0)
    ecg = np.load(data / "data/ptb_ecg_15x8192.npy").reshape(15, -1, 512)
    frame = np.load(data / "real/frame.npz")["x"][:, 0].reshape(15, -1, 512)
    cases: list[tuple[str, Any, Any]] = [
        ("ECG", ecg, random.normal(size=(15, 64, 512))),
        ("Frame", frame, [np.eye(512)[random.choice(512, 96, replace=False)] for _ in frame]),
    ]
    for name, x, matrices in cases:
        cells = [name]
        whole: list[Any] = [slice(None)]
        windows: list[Any] = list(range(x.shape[1]))
        for options, parts in ((STREAM, whole), ("--algorithm dj-ep", windows)):
            bits, squared_error = 0, 0.0
            for part in parts:
                shutil.rmtree(folder, ignore_errors=True)
                for v, a in enumerate(matrices):
                    (folder / f"node-{v}").mkdir(parents=True)
                    np.save(folder / f"node-{v}/A.npy", a)
                    np.save(folder / f"node-{v}/y.npy", a @ x[v, part].T)
                bits += run(folder, f"{options} {RING}").summary["traffic"]["payload_bits"]
                found = [np.load(folder / f"result/node-{v}/x.npy").T for v in range(len(x))]
                squared_error += ((found - x[:, part]) ** 2).sum()
            error = squared_error**0.5 / np.linalg.norm(x - x.mean(2, keepdims=True))
            cells += [f"{error:.4f}", f"{bits / 1000:.1f}"]
        yield cells


def length(folder: Path) -> Iterator[Row]:
    yield ["Windows", "Peak MiB", "Seconds a node"]
    for windows in (10_000, 100_000):
        problem = "--nodes 2 --n 40 --m 16 --k 4 --snr 30 --drift 0.2 --graph complete"
        generate(folder, f"{problem} --windows {windows}")
        done = run(folder, STREAM)
        peak = max(node["peak_memory_bytes"] for node in done.summary["per_node"]) / 2**20
        yield [f"{windows:,}", f"{peak:.1f}", f"{done.seconds:.1f}"]


if __name__ == "__main__":
    print_tables(recordings, length)
