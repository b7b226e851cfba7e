"""djist.solve."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import _engine, _inputs, _labels, _ranks
from ._graph import Graph, as_graph, as_table, qualities_of
from ._keywords import SOLVE, engine_call
from ._node import Node, name_of
from ._problem import Problem
from ._result import Result
from ._sources import EngineSource, ScratchFolder, Source, read_arrays

_PATH = (str, bytes, os.PathLike)
_LOG_LEVELS = ("debug", "info", "warn", "error", "off")


def _plain(value: Any) -> Any:
    """Without NumPy's types, whose reprs name them from NumPy 2 on."""
    if isinstance(value, (np.generic, np.ndarray)):
        return value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, (tuple, list)) else value


@dataclass
class _Request:
    """A call, in the engine's terms."""

    words: dict[str, bytes] = field(default_factory=dict)
    nodes: list[_inputs.Node] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    graph: Graph | None = None
    command: str = ""
    log_level: str = "warn"
    #: Under MPI, the labels of rank 0's columns.
    columns: Any = None

    def take_problem(self, problem: Problem, comm: Any) -> None:
        nodes = len(problem.y)
        if comm is not None and comm.size != nodes:
            raise ValueError(f"the problem has {nodes} nodes, but comm has {comm.size} ranks")
        held = slice(None) if comm is None else slice(comm.rank, comm.rank + 1)
        a = problem.A[held]
        truth = None if problem.truth is None else problem.truth[held]
        masks = all(map(_inputs.is_boolean, a))
        self.nodes, _ = _inputs.all_nodes(a, problem.y[held], truth, masks)
        self.names, self.graph = problem.names, problem.graph
        if problem.in_time:
            self.words["in time"] = b""

    def take_arrays(self, a: Any, y: Any, truth: Any, mask: Any, comm: Any) -> None:
        if (a is None) == (mask is None) or y is None:
            raise ValueError("give y, and either A or mask")
        arrays = (mask if a is None else a, y, truth, a is None)
        if comm is None:
            self.nodes, self.names = _inputs.all_nodes(*arrays)
        else:
            self.nodes = [_inputs.node(*arrays, self.columns)]

    def take_graph(self, graph: Any, comm: Any, warnings: list[str]) -> None:
        if isinstance(graph, _PATH):
            self.words["--graph"], self.graph = os.fsencode(graph), None
        elif graph is not None:
            if not self.nodes:
                raise ValueError("without data in memory, graph must be a name or a file")
            nodes = len(self.nodes) if comm is None else comm.size
            self.graph = as_graph(graph, nodes, self.names, warnings)

    def take_links(self, graph: Any, options: dict[str, Any], warnings: list[str]) -> None:
        """Takes link qualities that are no file out of `options`, or else from the graph."""
        links = options.get("links")
        if links is None and (qualities := qualities_of(graph)):
            if options.get("schedule") != "events":
                warnings.append(
                    f"the graph's {' and '.join(qualities)} are not used: rounds take one loss for "
                    "all links; give schedule='events'"
                )
                return
            links = graph
        if links is not None and not isinstance(links, _PATH):
            self.words["links"], options["links"] = as_table(links), "links"
        if links is not None and graph is None:
            self.words["default graph"] = b""

    def take(
        self,
        a: Any,
        arrays: tuple[Any, Any, Any],
        graph: Any,
        options: dict[str, Any],
        comm: Any,
        warnings: list[str],
    ) -> None:
        if self.log_level not in _LOG_LEVELS:
            raise ValueError(f"log_level must be one of {_LOG_LEVELS}, not {self.log_level!r}")
        options = {keyword: value for keyword, value in options.items() if value is not None}
        has_arrays = any(array is not None for array in arrays)
        if isinstance(a, (Problem, *_PATH)) and has_arrays:
            raise ValueError(
                "a problem or its folder holds all the data; leave out y, truth and mask"
            )
        if isinstance(a, Problem):
            options = a.options | options
            self.take_problem(a, comm)
        elif not isinstance(a, _PATH) and (a is not None or has_arrays):
            self.take_arrays(a, *arrays, comm)
        self.take_links(graph, options, warnings)
        self.words |= SOLVE.words(options)
        if isinstance(a, _PATH):
            self.words["DIR"] = os.fsencode(a)
        self.take_graph(graph, comm, warnings)

        shown = ["A, y"] if self.nodes else [] if a is None else [repr(os.fsdecode(a))]
        if "--graph" in self.words or self.graph:
            shown.append(f"graph={'graph' if self.graph else repr(os.fsdecode(graph))}")
        shown += [f"{keyword}={_plain(value)!r}" for keyword, value in options.items()]
        self.command = f"djist.solve({', '.join(shown)}{'' if comm is None else ', comm=comm'})"

    def out(self) -> Path | None:
        word = self.words.get("--out")
        return None if word is None else Path(os.fsdecode(word)).absolute()

    def run(self, comm: Any, warnings: list[str]) -> _engine.Run:
        handle = None if comm is None else comm.py2f()
        return _engine.solve(
            self.words,
            self.nodes,
            self.graph,
            self.names,
            handle,
            self.command,
            warnings,
            self.log_level,
        )


def _run_stream(request: _Request, comm: Any, warnings: list[str]) -> tuple[_engine.Run, Source]:
    """The engine writes each window as it is solved, so without `out` it gets a folder of ours."""
    kept = "--out" in request.words
    if not kept and "--checkpoint" in request.words:
        raise ValueError("--stream with --checkpoint needs --out, to keep the earlier windows")
    scratch = None if kept else ScratchFolder()
    if scratch:
        request.words["--out"] = os.fsencode(scratch.path)
    folder = request.out()
    assert folder is not None
    run = request.run(comm, warnings)
    first = 0 if comm is None else comm.rank
    nodes = range(first, first + len(run.arrays("support")))
    arrays = {} if run.outcome() == "interrupted" else read_arrays(folder, nodes)
    source = Source(run.summary(), run.links(), arrays, folder if kept or comm is None else None)
    source.scratch = scratch
    return run, source


def solve(
    A: Any = None,
    y: Any = None,
    graph: Any = None,
    *,
    comm: Any = None,
    truth: Any = None,
    mask: Any = None,
    algorithm: str | type[Node] = "dj-ep",
    basis: str | None = None,
    validate: float | None = None,
    out: str | os.PathLike[str] | None = None,
    log_level: str = "warn",
    **options: Any,
) -> Result:
    """Recovers each node's signal x_v from y_v = A_v x_v, as `djist run` does.

    A and y have one entry for each node, as lists, stacked arrays or dicts, and all nodes run in
    this process. With `comm`, a communicator of mpi4py, rank v is node v and gives only its own A
    and y. The signals and the ledger are the same either way. In place of A and y, give a Problem
    or a problem folder; with neither, the problem is generated.

    An entry of A is an m x n array, a SciPy sparse matrix, an object with `matvec` and `rmatvec`,
    or a boolean mask in the signal's shape, which `mask` takes too. An entry of y has m values, or
    m x L for snapshots or the windows of a stream. `truth` is used for the metrics only.

    `algorithm` is a name, or a class derived from Node. "m-sbl" and "somp" are fusion centres.

    `graph` is a name such as "ring:4", a file, a networkx graph, pairs of nodes, or an adjacency
    matrix. `log_level` is "debug" or "info" for a log on standard error, or "off" for no warnings.

    Raises ValueError at bad input, on all ranks. Doubts about the result are DjistWarnings.
    """
    options.update(algorithm=name_of(algorithm or "dj-ep"), basis=basis, validate=validate, out=out)
    request = _Request(log_level=log_level)
    with engine_call() as warnings:
        if comm is None:
            request.take(A, (y, truth, mask), graph, options, None, warnings)
        else:
            _ranks.check_communicator(comm)
            request.columns = comm.bcast(_labels.columns_of(A))
            error = None
            try:
                request.take(A, (y, truth, mask), graph, options, comm, warnings)
            except Exception as caught:
                error = caught
            _ranks.agree(comm, error, request.words, (request.graph, len(request.nodes)))

        if request.words.get("--stream") in (b"True", b"1"):
            run, source = _run_stream(request, comm, warnings)
        else:
            run = request.run(comm, warnings)
            source = EngineSource(run, comm, request.out())
        if run.outcome() == "interrupted":
            raise KeyboardInterrupt("another rank was interrupted")
        result = Result(source, None if comm is None else comm.rank)
        if comm is not None:
            warnings += result.warnings
        if run.outcome() == "step_limit":
            warnings.append(
                "the run stopped at the step limit, and has not converged: raise --max-steps"
            )
        if log_level in ("error", "off"):
            warnings.clear()
    return result


solve.__doc__ = f"{solve.__doc__}{SOLVE.help()}"
