"""Matches pandas data by label. This module never imports pandas itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def is_labelled(value: Any) -> bool:
    return hasattr(value, "reindex") and hasattr(value, "to_numpy")


def values_of(value: Any) -> Any:
    """Takes nullable and mixed types to plain numbers, with NaN for what is missing."""
    if np.asarray(value).dtype != object:
        return value
    cells = value.to_numpy(dtype=object, na_value=np.nan)
    if any(isinstance(cell, (str, bytes)) for cell in cells.flat):
        return value
    return cells.astype(complex if any(isinstance(cell, complex) for cell in cells.flat) else float)


def _only_counts(labels: Any) -> bool:
    return list(labels) == list(range(len(labels)))


def _ordered(value: Any, axis: str, wanted: Any, mismatch: str) -> Any:
    own = getattr(value, axis)
    if own.equals(wanted):
        return value
    if own.is_unique and wanted.is_unique and set(own) == set(wanted):
        return value.reindex(**{axis: wanted})
    # Labels that only count from 0 name nothing.
    if len(own) != len(wanted) or _only_counts(own) or _only_counts(wanted):
        return value
    raise ValueError(f"{mismatch}; to pair them by position, pass .to_numpy()")


def columns_of(a: Any) -> Any:
    return a.columns if is_labelled(a) and hasattr(a, "columns") else None


def matched(a: Any, y: Any, truth: Any, columns: Any) -> tuple[Any, Any, Any]:
    """Puts A's columns and the truth in the order of `columns`, and y in that of A's rows."""
    if columns_of(a) is None:
        return a, y, truth
    if columns is not None:
        a = _ordered(a, "columns", columns, "the columns of A are not those of the first table")
    if is_labelled(y):
        y = _ordered(y, "index", a.index, "the index of y is not that of A")
    if is_labelled(truth):
        truth = _ordered(truth, "index", a.columns, "the index of truth is not the columns of A")
    return a, y, truth


def as_csv(table: Any) -> bytes:
    """A pandas table of real data with its index as the first columns, and otherwise nothing."""
    if columns_of(table) is None or any(kind.kind == "c" for kind in table.dtypes):
        return b""
    names = [name or "" for name in table.index.names] + list(table.columns)
    flat = table.set_axis(range(-table.shape[1], 0), axis=1).reset_index(allow_duplicates=True)
    for j, kind in enumerate(flat.dtypes):
        if kind.kind == "m":
            flat[flat.columns[j]], names[j] = flat.iloc[:, j].dt.total_seconds(), "seconds"
    return bytes(flat.to_csv(index=False, header=[str(name) for name in names]).encode())


def on_one_index(signals: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Series with different labels get all of them, in order, with gaps where they had none."""
    series = list(signals.values())
    if not all(map(is_labelled, series)) or all(s.index.equals(series[0].index) for s in series):
        return signals
    if not all(s.index.is_unique for s in series):
        raise ValueError("the sensors differ in their index, and one repeats a label")
    index = series[0].index
    for other in series[1:]:
        index = index.union(other.index)
    return {name: own.reindex(index) for name, own in signals.items()}
