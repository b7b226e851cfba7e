"""Synthetic problems, and problems made from recordings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _engine, _labels
from ._graph import Graph
from ._inputs import Array, numbers, unpack, unpack_signals
from ._keywords import GENERATE, SENSE, engine_call


@dataclass(repr=False, eq=False)
class Problem:
    """What `generate` and `sense` return. `solve(problem)` takes it whole.

    A, y and truth have one entry for each node. An entry of A is a matrix or a boolean mask, and
    one of truth is None where a recording has gaps. `options` are the keywords that `solve` needs
    for it, such as the basis, and `left_out` the parts of a file that hold no sensor. `in_time`
    says that the masks pick samples of recordings, which the Markov prior may then fill.
    """

    A: list[Array]
    y: list[Array]
    truth: list[Any]
    graph: Graph
    options: dict[str, Any] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    in_time: bool = False

    @property
    def names(self) -> list[str]:
        """What the file or table called each sensor; empty if it named none."""
        return self.graph.names

    def __repr__(self) -> str:
        a = self.A[0]
        rows = sorted({len(y) for y in self.y})
        lines = [
            f"Problem of {len(self.y)} nodes: n = {a.size if a.dtype == bool else a.shape[1]}, "
            f"m = {rows[0]}{f' to {rows[-1]}' if len(rows) > 1 else ''}, "
            f"{len(self.graph.edges)} edges"
        ]
        options = [f"{keyword}={value!r}" for keyword, value in self.options.items()]
        for heading, items in (
            ("sensors", self.names),
            ("left out", self.left_out),
            ("solved with", options),
        ):
            if items:
                lines.append(f"  {heading}: {', '.join(items)}")
        return "\n".join(lines)


def _problem(made: _engine.Made, options: dict[str, Any]) -> Problem:
    nodes, shape, (columns, snapshots), graph = made
    problem = Problem([], [], [], Graph(*graph), options)
    n = int(np.prod(shape))

    def signals(packed: _engine.Packed, shape: list[int]) -> Array:
        flat = unpack_signals(packed, shape, columns)
        return flat if snapshots == 1 else flat.reshape(len(flat), snapshots, -1, order="F")

    for is_mask, a, y, truth in nodes:
        if is_mask:
            problem.A.append(np.zeros(shape, bool))
            problem.A[-1].flat[unpack(a)] = True
        else:
            problem.A.append(unpack(a).reshape(n, -1).T)
        problem.y.append(signals(y, [-1]))
        problem.truth.append(truth and signals(truth, shape))
    return problem


def _words_for_graph(words: dict[str, bytes], options: Mapping[str, Any]) -> dict[str, bytes]:
    if not isinstance(options.get("graph") or "", (str, os.PathLike)):
        raise ValueError("graph must be a name or a file here; solve() takes any other")
    return words


def generate(**options: Any) -> Problem:
    """Makes the synthetic problem that `djist generate` makes, by default the paper's.

    With `out`, it also writes the problem folder.
    """
    with engine_call() as warnings:
        made = _engine.generate(_words_for_graph(GENERATE.words(options), options), warnings)
    needs = {
        k: options[k] for k in ("basis", "measure", "model", "shape") if options.get(k) is not None
    }
    return _problem(made, needs | ({"stream": True} if options.get("windows") else {}))


def sensors_of(signals: Any, layout: Any) -> tuple[list[Array], list[str]]:
    if isinstance(signals, Mapping) or hasattr(signals, "columns"):
        if layout not in (None, "columns"):
            raise ValueError("a dict or a table has a column for each sensor; leave layout out")
        signals = _labels.on_one_index(signals) if isinstance(signals, Mapping) else signals
        names = list(signals)
        rows = [numbers(signals[name], f"the sensor {name!r}") for name in names]
    else:
        if layout not in (None, "rows", "columns"):
            raise ValueError(f"layout of an array must be 'rows' or 'columns', not {layout!r}")
        array = numbers(signals, "signals")
        names, rows = [], list(np.atleast_2d(array.T if layout == "columns" else array))
        if layout is None and rows and len(rows) > len(rows[0]):
            raise ValueError(
                f"signals would be {len(rows)} sensors of {len(rows[0])} samples; "
                "give layout='columns' if its columns are the sensors, or else layout='rows'"
            )
    if not rows or any(row.shape != (len(rows[0]),) for row in rows):
        raise ValueError("signals needs one row of samples for each sensor, all equally long")
    return rows, [str(name) for name in names]


def _is_clock(row: Array) -> bool:
    steps = np.diff(row.real)
    return len(steps) > 2 and bool(steps.min() > 0 and steps.max() < 3 * steps.min())


def _sense_in_memory(
    signals: Any, words: dict[str, bytes], layout: Any, warnings: list[str]
) -> _engine.Sensed | None:
    keeps_samples = words.get("--sensing", b"" if "--m" in words else b"samples") == b"samples"
    table = _labels.as_csv(signals) if keeps_samples and layout is None else b""
    if table and (sensed := _engine.sense(words | {"table": table}, [], [], warnings)):
        return sensed
    if for_files := [flag for flag in ("--columns", "--start", "--length") if flag in words]:
        raise ValueError(f"{for_files[0]} is for files; take that part of signals yourself")
    rows, names = sensors_of(signals, layout)
    warnings += [
        f"sensor {names[v] if names else v} rises evenly; if it is a clock, leave it out"
        for v, row in enumerate(rows)
        if _is_clock(row)
    ]
    return _engine.sense(words, rows, names, warnings)


def sense(signals: Any, m: int | None = None, **options: Any) -> Problem:
    """Compresses recordings into a problem, as `djist sense` does.

    `signals` is a file, an array with a row for each sensor, or a dict or pandas table with a
    column for each. It may also be a folder of radios' recordings, which gives a stream for
    `detect`. Each node gets `m` random projections. Without `m`, it keeps the samples that
    are not NaN, and solving fills the gaps. Print the problem to see which sensors were taken.
    With `out`, it also writes the problem folder.
    """
    with engine_call() as warnings:
        words = _words_for_graph(SENSE.words({"m": m, **options}), options)
        if isinstance(signals, (str, bytes, os.PathLike)):
            sensed = _engine.sense(words | {"signals": os.fsencode(signals)}, [], [], warnings)
        else:
            sensed = _sense_in_memory(signals, words, options.get("layout"), warnings)
    assert sensed is not None
    made, needs, left_out, in_time = sensed
    problem = _problem(made, needs | ({"stream": True} if "--window" in words else {}))
    problem.left_out, problem.in_time = left_out, in_time
    return problem


generate.__doc__ = f"{generate.__doc__}{GENERATE.help()}"
sense.__doc__ = f"{sense.__doc__}{SENSE.help()}"
