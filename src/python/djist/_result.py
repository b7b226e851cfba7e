"""The result of a run."""

from __future__ import annotations

import html
import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ._inputs import Array
from ._keywords import engine_call, reword
from ._sources import Source, read_folder


def _array(name: str, doc: str) -> cached_property[Array | None]:
    """A property for an array that only some results have."""
    stacked: cached_property[Any] = cached_property(lambda result: result._stacked(name))
    stacked.__doc__ = doc
    return stacked


class Result:
    """What `solve` and `load` return. It prints as a summary, and shows its report in a notebook.

    The first axis of each array counts the nodes. Under MPI there is no such axis: the arrays are
    those of this rank's node. Traffic, metrics and the summary are always the whole network's.
    """

    def __init__(self, source: Source, node: int | None = None) -> None:
        self._source = source
        #: The one node whose arrays these are; None if they are those of all.
        self.node = node

    def _stacked(self, name: str) -> Any:
        arrays = self._source.arrays(name)
        if not arrays:
            return None
        return np.array(arrays) if self.node is None else arrays[0]

    @cached_property
    def x(self) -> Array:
        """The signals, in the input's units: n or H x W each, and a last axis if y has columns."""
        return np.asarray(self._stacked("x"))

    @cached_property
    def support(self) -> Any:
        """A list of each node's ascending indices, in the basis; of a stream, the last window's."""
        arrays = self._source.arrays("support")
        return arrays if self.node is None else arrays[0]

    @cached_property
    def coefficients(self) -> Array | None:
        """The signals in the basis. A stream has them only if that is the identity."""
        identity = self.summary["parameters"]["basis"] == "identity"
        return self.x if identity else self._stacked("coefficients")

    probability = _array(
        "probability", "From dj-ep: the posterior probability that each index is in the support."
    )
    deviation = _array("deviation", "From dj-ep: each coefficient's standard deviation.")
    signal_deviation = _array("signal_deviation", "From dj-ep: each sample's standard deviation.")
    support_by_window = _array("support_by_window", "Of a stream: n x T booleans.")
    occupancy = _array(
        "occupancy",
        "With `detect`: the probability that each index is in use in the neighbourhood.",
    )
    log_odds = _array("log_odds", "The same as log-odds, which keep very sure answers in order.")
    common = _array("common", "Under a model with a common part: that part of x.")

    @property
    def private(self) -> Array | None:
        """The rest of x."""
        return None if self.common is None else self.x - self.common

    @cached_property
    def occupied(self) -> Array | None:
        """With `detect`: the decisions, as booleans."""
        decisions = self._stacked("occupied")
        return None if decisions is None else np.asarray(decisions, bool)

    @property
    def frequencies(self) -> Array | None:
        """Of a radio's recording: each bin's frequency in hertz, in the order of the DFT."""
        if not (band := self.summary.get("band")):
            return None
        offsets = np.fft.fftfreq(self.summary["n"], 1 / band["sample_rate"])
        return np.asarray(band["centre_frequency"] + offsets)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All of summary.json."""
        return dict(json.loads(self._source.summary()))

    @cached_property
    def traffic(self) -> dict[str, int]:
        """The ledger: payload_bits, framing_bits, control_bits, total_bits and messages."""
        return self._source.traffic()

    @cached_property
    def links(self) -> list[dict[str, int]]:
        """For each directed link: source, target, messages, payload_bits and total_bits."""
        names, *rows = (line.split(",") for line in self._source.links().split())
        return [{name: int(row[i]) for i, name in enumerate(names)} for row in rows]

    @property
    def names(self) -> list[str]:
        """What each node is called, in order; empty if the nodes have only numbers."""
        return list(self.summary["graph"].get("ids", ()))

    @property
    def metrics(self) -> dict[str, Any] | None:
        """Only with the truth: ase, pesr, rse and more."""
        return self.summary.get("metrics")

    @property
    def validation(self) -> dict[str, float] | None:
        """With `validate`: the relative `error` on held rows, and `error_alone` without links."""
        return self.summary.get("validation")

    @property
    def converged(self) -> bool:
        """The nodes have settled, which does not say that they are right: see `warnings`."""
        return bool(self.summary["converged"])

    @property
    def warnings(self) -> list[str]:
        """What casts doubt on the result, with the likely cause and what helps."""
        return [reword(text) for text in self.summary.get("warnings", ())]

    def save(
        self, folder: str | os.PathLike[str], *, force: bool = False, format: str = "npy"
    ) -> None:
        """Writes the result folder that `out` would have. Under MPI, all ranks must call it."""
        with engine_call():
            self._source.save(Path(folder), force, format)

    def report(self, file: str | os.PathLike[str] | None = None) -> str:
        """Returns the page of `djist report`, and writes it to `file` if that is given."""
        with engine_call():
            page = self._source.report()
        if file is not None:
            Path(file).write_text(page, encoding="utf-8")
        return page

    def __repr__(self) -> str:
        summary = self.summary
        outcome = "converged" if self.converged else f"NOT CONVERGED ({summary['outcome']})"
        lines = [
            f"{summary['algorithm']} on {summary['nodes']} nodes, n = {summary['n']:,}, "
            f"basis {summary['parameters']['basis']}: {outcome} after {summary['steps']:,} steps "
            f"and {summary['rounds']:,} rounds",
            f"  traffic   {self.traffic['payload_bits']:,} payload bits, "
            f"{self.traffic['total_bits']:,} in all"
            + "; CENTRALIZED: a charge for gathering A and y"
            * summary.get("centralized", False),
            f"  residual  {summary['fit']['relative_residual']:.3g} of y",
        ]
        if held := self.validation:
            lines.append(
                f"  held out  error {held['error']:.3g}; {held['error_alone']:.3g} without links"
            )
        if metrics := self.metrics:
            exact = f", exact support (PESR) {metrics['pesr']:.3g}" * metrics["truth_is_sparse"]
            lines.append(f"  truth     relative squared error (RSE) {metrics['rse']:.3g}{exact}")
        return "\n".join(lines + [f"  warning   {text}" for text in self.warnings])

    def _repr_html_(self) -> str:
        text = f"<pre>{html.escape(repr(self))}</pre>"
        try:
            page = html.escape(self.report())
        except ValueError as error:
            return f"{text}<p>No report: {html.escape(str(error))}</p>"
        # A frame keeps the page's styles out of the notebook.
        return f'{text}<iframe srcdoc="{page}" style="width:100%;height:40em;border:0"></iframe>'


def load(folder: str | os.PathLike[str], *, node: int | None = None) -> Result:
    """Reads a result folder that the program or this module wrote. With `node`, only its arrays."""
    return Result(read_folder(Path(folder), node), node)
