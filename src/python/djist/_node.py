"""Algorithms that users write: in Python, or in a shared library."""

from __future__ import annotations

import inspect
import os
import pickle
import zlib
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import _engine
from ._inputs import Array, unpack, unpack_signals
from ._keywords import SOLVE, SWEEP, engine_call

# Values other than small integers travel as their bits, after the number of their type.
_TYPES = ("int32", "float32", "float64", "complex64", "complex128", "int64")


class Node:
    """An algorithm on one node. Derive from it, and give the class to `solve` or `sweep`.

    `__init__(self, A, y, place)` gets the node's own data, with A in the basis; `place` has its
    `degree` and the number of `nodes`. Further arguments, which are numbers, become keywords.
    The run ends when no node has work or speaks. Checkpoints pickle the node's attributes.
    """

    #: The most indices, and the most values, in one message; by default 4 times the size of x.
    most_entries: int | None = None

    def __init__(self, A: Array, y: Array, place: Any) -> None:
        pass

    def advance(self, outbox: Any) -> bool:
        """Takes a turn, and returns True while it has work. It is also called when it had none.

        All neighbours get `outbox.indices` and `outbox.values`, if it sets them. Integer values
        are entropy-coded, and others cost their whole width.
        """
        raise NotImplementedError

    def receive(self, slot: int, message: Any) -> None:
        """Neighbour number `slot` has sent `message.indices` and `message.values`."""

    def drop_neighbour(self, slot: int) -> None:
        """That neighbour has gone silent for good."""

    def estimate(self) -> Any:
        """Returns x, such that y is about A x. Its entries that are not zero are the support."""
        raise NotImplementedError


class _Adapter:
    """Between a Node and the engine, which holds plain lists."""

    def __init__(self, kind: type[Node], a: _engine.Packed, y: _engine.Packed, *rest: Any) -> None:
        n, columns, degree, nodes, given = rest
        self.shape, self.dtype = (n, columns)[: 1 + (columns > 1)], np.dtype(y[0])
        self.most = kind.most_entries or 4 * n * columns
        self.limits = self.most, 4 * self.most + 1
        numbers = {k.replace("-", "_"): int(v) if v.is_integer() else v for k, v in given.items()}
        place = SimpleNamespace(degree=degree, nodes=nodes)
        matrix = unpack(a).reshape(n, -1).T
        self.node = kind(matrix, unpack_signals(y, [-1], columns), place, **numbers)

    def advance(self) -> tuple[bool, list[int], list[int]]:
        outbox = _Outbox()
        working = bool(self.node.advance(outbox))
        indices, values = (
            np.ravel([] if part is None else list(part) if isinstance(part, set) else part)
            for part in (outbox.indices, outbox.values)
        )
        if max(len(indices), len(values)) > self.most:
            raise ValueError(f"a message has over {self.most} entries; set most_entries")
        if len(indices) and (
            indices.dtype.kind not in "iu" or not 0 <= min(indices) <= max(indices) < self.shape[0]
        ):
            raise ValueError(f"outbox.indices must be integers from 0 to {self.shape[0] - 1}")
        if not len(values):
            return working, indices.tolist(), []
        if values.dtype.kind in "biu" and values.max() < 2**63:
            small = np.array_equal(values, values.astype(np.int32))
            values = values.astype(np.int32 if small else np.int64)
        if values.dtype.name not in _TYPES:
            raise ValueError(f"outbox.values must be numbers of {_TYPES}, and not {values.dtype}")
        words = values.astype(values.dtype.name).view(np.int32).tolist()
        return working, indices.tolist(), [_TYPES.index(values.dtype.name), *words]

    def receive(self, slot: int, indices: list[int], words: list[int]) -> None:
        values = np.array(words[1:], np.int32).view(_TYPES[words[0] if words else 0])
        values = values.astype(np.int64) if values.dtype == np.int32 else values
        self.node.receive(slot, SimpleNamespace(indices=np.array(indices, int), values=values))

    def estimate(self) -> Array:
        x = np.asarray(self.node.estimate()).astype(self.dtype, casting="same_kind")
        if x.shape != self.shape or not np.isfinite(x).all():
            raise ValueError(f"it must return finite numbers of shape {self.shape}, not {x.shape}")
        return x.ravel(order="F")

    def save(self) -> bytes:
        return pickle.dumps(vars(self.node))

    def restore(self, state: bytes) -> None:
        self.node.__dict__ = pickle.loads(state)


class _Outbox:
    # A misspelt name raises, where it would send nothing.
    __slots__ = ("indices", "values")

    def __init__(self) -> None:
        self.indices: Any = []
        self.values: Any = []


_added: dict[str, partial[_Adapter]] = {}


def name_of(algorithm: Any) -> Any:
    """Makes a class known to the engine, under its own name. Anything else is passed on."""
    if not isinstance(algorithm, type):
        return algorithm
    name = algorithm.__name__
    if not issubclass(algorithm, Node) or name in ("alone", "energy", "somp"):
        raise ValueError(f"{name} must derive from djist.Node, and not have a built-in's name")
    if name in _added and _added[name].args[0] is algorithm:
        return name
    own = list(inspect.signature(algorithm).parameters.values())[3:]
    own = [p for p in own if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    for command in SOLVE, SWEEP:
        taken = {o[0] for o in command.options if not (o[1] and o[3].startswith("Parameters of"))}
        if clash := [p.name for p in own if command.flags.get(p.name) in taken]:
            raise ValueError(f"{name}: {clash[0]} is a keyword of djist's own; rename it")
    _added[name] = partial(_Adapter, algorithm)
    parameters = [(p.name.replace("_", "-"), p.default is p.empty) for p in own]
    code = [f.__code__ for _, f in inspect.getmembers(algorithm, inspect.isfunction)]
    plain = (int, float, str, tuple)  # Other constants print differently in each process.
    text = [(c.co_code, c.co_names, [k for k in c.co_consts if type(k) in plain]) for c in code]
    _engine.add_algorithm(name, f"{zlib.crc32(repr(text).encode()):08x}", parameters, _added[name])
    SOLVE.refresh()
    SWEEP.refresh()
    return name


def load_plugin(file: str | os.PathLike[str]) -> list[str]:
    """Loads the algorithms of a shared library that uses DJIST_PLUGIN, and returns their names."""
    with engine_call():
        names = _engine.load_plugin(os.fsencode(file))
    SOLVE.refresh()
    SWEEP.refresh()
    return names
