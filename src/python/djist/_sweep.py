"""djist.sweep."""

from __future__ import annotations

import inspect
import io
import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from . import _engine, _inputs, _ranks
from ._keywords import SWEEP, engine_call
from ._node import name_of
from ._problem import Problem, sensors_of


def _problems(source: Any, options: dict[str, Any]) -> tuple[Callable[..., Any], bool, Any, bool]:
    """Also puts into `options` those that the problems need."""
    sizes = [name for name in ("n", "m", "snr") if name in options and callable(source)]
    if sizes:
        try:
            inspect.signature(source).bind(0, **dict.fromkeys(sizes))
        except TypeError as error:
            raise ValueError(f"the function must take a seed and {sizes}: {error}") from None

    @lru_cache(maxsize=1)
    def make(seed: int, **given: Any) -> tuple[Problem, list[_inputs.Node]]:
        problem = source(seed, **given) if callable(source) else source
        if not isinstance(problem, Problem) or problem.options.get("stream"):
            raise ValueError("a sweep needs a djist.Problem, and one that is no stream")
        masks = all(map(_inputs.is_boolean, problem.A))
        return problem, _inputs.all_nodes(problem.A, problem.y, problem.truth, masks)[0]

    def node(seed: int, v: int, n: int, m: int, snr: float | None) -> _inputs.Node:
        every = {"n": n, "m": m, "snr": snr}
        problem, nodes = make(seed, **{name: every[name] for name in sizes})
        if problem.graph != first.graph and "graph" not in options:
            raise ValueError("the problems differ in their graphs; give one graph for all")
        if problem.options != first.options:
            raise ValueError(f"the problems differ in options: {first.options}, {problem.options}")
        return nodes[v]

    first_sizes = {name: np.ravel(options[name]).tolist()[0] for name in sizes}
    first = make(np.ravel(options.get("seed", 0)).tolist()[0], **first_sizes)[0]
    options.update({key: value for key, value in first.options.items() if key not in options})
    return node, bool(sizes), first.graph, not callable(source)


def sweep(data: Any = None, *, comm: Any = None, **options: Any) -> Any:
    """Runs a Monte Carlo study, as `djist sweep` does, and returns a pandas table of its cells.

    `data` is a recording, as `sense` takes it, which each trial measures anew; a Problem or its
    folder; or a function from a seed to a Problem, which also gets `n`, `m` and `snr` if you give
    them. Without it, the problems are generated. A keyword that is given a list varies, and
    `algorithm` may hold classes derived from Node. The ranks of `comm` share the trials.
    """
    import pandas as pd

    with engine_call() as warnings:
        options = {key: value for key, value in options.items() if value is not None}
        recording = problems = None
        if isinstance(data, (str, bytes, os.PathLike)):
            options["problem" if os.path.isdir(data) else "recording"] = data
        elif isinstance(data, Problem) or callable(data):
            problems = _problems(data, options)
        elif data is not None:
            recording = sensors_of(data, None)
        if not (options.get("paper") or options.get("merge")):
            options.setdefault("algorithm", "dj-ep")
        lists = {
            key: ["none" if item is None else name_of(item) for item in value]
            for key, value in options.items()
            if isinstance(value, (list, range, np.ndarray, () if key == "shape" else tuple))
        }
        if "algorithm" in lists and len(set(lists["algorithm"])) < len(set(options["algorithm"])):
            raise ValueError("two of the algorithms have one name; give each its own __name__")
        options = {key: name_of(value) for key, value in options.items() if key not in lists}
        for key, items in lists.items():
            text = ",".join(str(item).replace(",", "\\,") for item in items)
            if key not in SWEEP.flags or SWEEP.placeholders[SWEEP.flags[key]] == "LIST":
                options[key] = text
            else:
                options["vary"] = f"{options.get('vary', '')} {SWEEP.flags[key][2:]}={text}"
        words = SWEEP.words(options)
        if comm is not None:
            _ranks.check_communicator(comm)
            _ranks.agree(comm, None, words, None)
        command = f"djist.sweep({', '.join(f'{k}={v!r}' for k, v in options.items())})"
        cells = _engine.sweep(words, recording, problems, comm and comm.py2f(), command, warnings)
    table = pd.read_csv(io.BytesIO(cells), keep_default_na=False, na_values="")
    table = table.dropna(axis=1, how="all")
    if "parameters" not in table:
        return table
    # Each of these gets a column, unless it has one.
    pairs = [dict(w.split("=", 1) for w in cell.split()) for cell in table.parameters.fillna("")]
    more = pd.read_csv(io.StringIO(pd.DataFrame(pairs).to_csv()), index_col=0)
    more.columns = [name.replace("-", "_") for name in more]
    return table.join(more.drop(columns=table.columns, errors="ignore"))


def report(folder: str | os.PathLike[str], file: str | os.PathLike[str] | None = None) -> str:
    """Returns the page of `djist report` for a sweep or a result, and writes it to any `file`."""
    with engine_call():
        page = _engine.report(os.fsencode(folder))
    if file is not None:
        Path(file).write_text(page, encoding="utf-8")
    return page


sweep.__doc__ = f"{sweep.__doc__}{SWEEP.help()}"
