"""djist.fill."""

from __future__ import annotations

import io
import os
from typing import Any

import numpy as np

from . import _engine, _labels, _ranks
from ._graph import as_graph
from ._inputs import unpack
from ._keywords import FILL, engine_call, reword
from ._result import Result
from ._sources import EngineSource


class Filled(Result):
    """What `fill` returns: a Result with the log's tables. It prints each sensor's errors."""

    def __init__(self, source: EngineSource, filling: _engine.Filling, given: Any) -> None:
        super().__init__(source, None if source.comm is None else source.comm.rank)
        self._filling, self._given = filling, given

    @property
    def warnings(self) -> list[str]:
        """What casts doubt on the log or on the result."""
        return [reword(text) for text in self._filling.warnings]

    def table(self, kind: str = "values") -> Any:
        """A pandas table of the "values", their "deviation", or which were "filled".

        It has the log's names, layout and times, in order and with the rows that were absent.
        """
        import pandas as pd

        clock, names, timing, quantities, rows, times = self._filling.layout()
        given, sources = self._given, unpack(rows)
        table = pd.read_csv(
            io.BytesIO(self._filling.text(kind)),
            names=range(len(names)),
            dtype=dict.fromkeys(quantities, float),
            float_precision="round_trip",
            skip_blank_lines=False,
            keep_default_na=False,
            na_values="",
            encoding_errors="replace",
        )
        if kind == "filled":
            table = table.astype(dict.fromkeys(quantities, bool))
        stamps = None
        if clock in ("local", "utc"):
            microseconds = np.round(unpack(times) * 1e6).astype(np.int64)
            stamps = pd.to_datetime(microseconds, unit="us", utc=clock == "utc")
        if given is None:
            index = table[timing[0]] if timing and stamps is None else stamps
            table = table.drop(columns=timing).rename(columns=dict(enumerate(names)))
            name = names[timing[0]] or None if len(timing) == 1 else "time"
            return table if index is None else table.set_axis(pd.Index(index, name=name), axis=0)

        levels = given.index.nlevels
        for j in set(table) - set(quantities):
            own = given.index.get_level_values(j) if j < levels else given.iloc[:, j - levels]
            table[j] = _restored(table[j], pd.Series(own), sources, stamps if j in timing else None)
        if levels == 1 and table[0].isna().any():
            table[0] = range(len(table))
        table = table.set_index(list(range(levels))).rename_axis(given.index.names)
        return table.set_axis(given.columns, axis=1)

    def __repr__(self) -> str:
        bits = f"The sensors sent {self.traffic['payload_bits']:,} payload bits."
        warned = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([*self._filling.notes, self._filling.account + bits, *warned])


def _restored(read: Any, own: Any, sources: Any, stamps: Any) -> Any:
    """A column that went through text, in the type that the user gave it."""
    import pandas as pd

    if own.dtype.kind == "M" and stamps is not None:
        return pd.Series(stamps.tz_convert(own.dt.tz) if own.dt.tz else stamps).astype(own.dtype)
    if own.dtype.kind == "m":
        return pd.to_timedelta(read, unit="s").astype(own.dtype)
    # An added row has only its time and its sensor, which some other row spells alike.
    kept = own.iloc[np.maximum(sources, 0)].reset_index(drop=True)
    if (absent := sources < 0).any():
        known = dict(zip(read[~absent], kept[~absent], strict=True))
        kept = kept.astype(object).where(~absent, read.map(lambda cell: known.get(cell, cell)))
    return kept.infer_objects()


def fill(log: Any, graph: Any = None, *, comm: Any = None, **options: Any) -> Filled:
    """Fills the gaps of a log, as `djist fill` does.

    `log` is a file, a pandas table or series, or a dict of series. Its times may be its index or
    columns. `graph` is as for `solve`. With `comm`, every rank gives the same log, and rank v is
    sensor v. Unless `share` is "indices", each sensor's neighbours get a coarse copy of it.
    """
    with engine_call() as warnings:
        named = isinstance(graph, (str, os.PathLike))
        words = FILL.words(options | {"graph": graph if named else None})
        given = None
        if isinstance(log, (str, bytes, os.PathLike)):
            words["LOG"] = os.fsencode(log)
        else:
            import pandas as pd

            given = pd.DataFrame(log)
            if not _labels.is_labelled(log) and given.shape[1] > len(given):
                raise ValueError("the log needs a column for each sensor, and a row for each time")
            words["table"] = _labels.as_csv(given)
        if comm is not None:
            _ranks.check_communicator(comm)
            _ranks.agree(comm, None, {f: w for f, w in words.items() if f != "table"}, None)
            comm = comm if comm.size > 1 else None

        def make_graph(names: list[str], nodes: int) -> Any:
            return as_graph(graph, nodes, names, warnings)

        maker = None if named or graph is None else make_graph
        run, filling = _engine.fill(words, maker, comm and comm.py2f(), warnings)
        result = Filled(EngineSource(run, comm, None), filling, given)
        warnings += filling.warnings
    return result


fill.__doc__ = f"{fill.__doc__}{FILL.help()}"
