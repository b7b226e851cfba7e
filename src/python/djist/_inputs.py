"""Takes a node's arrays and operators to the forms that the engine reads."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _engine, _labels

Array = NDArray[Any]
# The kind of A, and A, y and the truth.
Node = tuple[str, Any, Array, "Array | None"]


def unpack(packed: _engine.Packed) -> Array:
    return np.frombuffer(packed[1], packed[0])


def unpack_signals(packed: _engine.Packed, shape: list[int], columns: int) -> Array:
    """The engine lays snapshots one after another. Here, as in files, they are the last axis."""
    if columns == 1:
        return unpack(packed).reshape(shape)
    return np.moveaxis(unpack(packed).reshape(columns, *shape), 0, -1)


def is_sparse(value: Any) -> bool:
    # Whoever has such a matrix has imported SciPy already.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_boolean(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "b"


def _may_be_masked(item: Any) -> bool:
    if isinstance(item, (list, tuple)):
        return len(item) > 0 and _may_be_masked(item[0])
    return isinstance(item, np.ma.MaskedArray) and item.ndim > 0


def numbers(value: Any, name: str) -> Array:
    """As float64 or complex128, without a copy if it is that already."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.ndim > 0:
        return value
    if value is None:
        raise ValueError(f"{name} is missing")
    if isinstance(value, (list, tuple)) and any(map(_may_be_masked, value)):
        # NumPy would drop their masks.
        value = [numbers(item, name) if _may_be_masked(item) else item for item in value]
    try:
        value = _labels.values_of(value) if _labels.is_labelled(value) else value
        array = np.atleast_1d(np.asarray(value.toarray() if is_sparse(value) else value))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers in rows of one length, not {array.dtype}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if isinstance(value, np.ma.MaskedArray):
        array = np.where(value.mask, np.nan, array)
    return np.asarray(array)


class Operator:
    """Checks what an object with matvec and rmatvec returns. It is only ever given 1-D arrays."""

    def __init__(self, given: Any, y: Array) -> None:
        if not hasattr(given, "rmatvec"):
            raise ValueError("A has matvec, but no rmatvec for its adjoint")
        self.given = given
        try:
            shape = getattr(given, "shape", None)
            if shape is None:
                shape = len(y), np.size(given.rmatvec(np.ones(len(y))))
            self.rows, self.columns = map(int, shape)
            # An operator's dtype may be absent, or only say what it takes.
            self.is_complex = np.dtype(getattr(given, "dtype", None)).kind == "c" or bool(
                np.iscomplexobj(given.matvec(np.ones(self.columns)))
            )
            self.row_energy = self._row_energy()
        except Exception as error:
            raise ValueError(f"A failed as an operator: {type(error).__name__}: {error}") from error
        if not (0 < self.rows < 2**31 and 0 < self.columns < 2**31):
            raise ValueError(f"A is {self.rows} x {self.columns}")

    def _row_energy(self) -> float:
        """The c for which A A^H = c I, or else 0. Such an A needs no inner iterations."""
        probe = np.random.default_rng(0).normal(size=self.rows)
        given = probe.astype(complex if self.is_complex else float)
        image = self._product("matvec", self._product("rmatvec", given))
        energy = float(np.vdot(probe, image).real / np.vdot(probe, probe))
        return energy if np.abs(image - energy * probe).max() < 1e-10 * energy else 0.0

    def is_linear_over_reals_only(self) -> bool:
        """Its adjoint then takes complex values to real ones, as that of a real FFT does."""
        if not self.is_complex:
            return False
        probe = np.random.default_rng(0).normal(size=(self.rows, 2)) @ [1, 1j]
        back = self._product("rmatvec", probe)
        return bool(np.abs(back.imag).max() < 1e-12 * np.abs(back.real).max())

    def apply(self, method: str, vector: _engine.Packed) -> Array:
        return self._product(method, unpack(vector))

    def _product(self, method: str, vector: Array) -> Array:
        product = numbers(getattr(self.given, method)(vector), "the product")
        wanted = self.rows if method == "matvec" else self.columns
        if product.size != wanted:
            raise ValueError(f"{method} returned {product.size} values, not {wanted}")
        if np.iscomplexobj(product) and not self.is_complex:
            raise ValueError(
                "it returned complex values, but A seemed real; give A a complex dtype"
            )
        if not np.isfinite(product).all():
            raise ValueError("it returned values that are not finite")
        return np.ascontiguousarray(product, complex if self.is_complex else float)


class _RealParts:
    """An operator from real signals to complex values, with their imaginary parts as more rows."""

    dtype = float

    def __init__(self, given: Operator) -> None:
        self.given, self.shape = given.given, (2 * given.rows, given.columns)

    def matvec(self, x: Array) -> Array:
        image = np.ravel(self.given.matvec(x))
        return np.concatenate([image.real, image.imag])

    def rmatvec(self, parts: Array) -> Array:
        real, imaginary = np.split(parts, 2)
        return np.asarray(np.real(self.given.rmatvec(real + 1j * imaginary)))


def _operator(a: Any, y: Array) -> tuple[Operator, Array]:
    operator = Operator(a, y)
    if not operator.is_linear_over_reals_only():
        return operator, y
    y = np.concatenate([y.real, np.where(np.isnan(y), np.nan, y.imag)])
    return Operator(_RealParts(operator), y), y


def _sparse_parts(given: Any) -> tuple[int, int, Array, Array, Array]:
    # Repeated entries are summed in double precision, where small integers would overflow.
    matrix = given.astype(complex if given.dtype.kind == "c" else float).tocsc(copy=True)
    matrix.check_format(full_check=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rows, columns = matrix.shape
    starts, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return rows, columns, starts, indices, np.ascontiguousarray(matrix.data)


def _is_mask(array: Array, y: Array) -> bool:
    """Booleans of two axes may also be a matrix of 0 and 1. The length of y tells which."""
    if array.ndim != 2 or len(array) != len(y):
        return True
    if np.count_nonzero(array) != len(y):
        return False
    raise ValueError(
        "A could be an image's mask or a matrix of 0 and 1; pass it as mask=, or as A.astype(float)"
    )


def node(a: Any, y: Any, truth: Any, is_mask: bool, columns: Any = None) -> Node:
    a, y, truth = _labels.matched(a, y, truth, columns)
    y = numbers(y, "y")
    truth = None if truth is None else numbers(truth, "truth")
    if is_mask:
        return "mask", numbers(a, "mask"), y, truth
    if type(a) is not np.ndarray:
        if is_sparse(a):
            return "sparse", _sparse_parts(a), y, truth
        if hasattr(a, "matvec"):
            return "operator", *_operator(a, y), truth
    matrix = numbers(a, "A")
    if matrix is not a and is_boolean(np.asarray(a)) and _is_mask(matrix, y):
        return "mask", matrix, y, truth
    if matrix.ndim != 2:
        raise ValueError(
            f"A has the shape {matrix.shape}, but must be m x n, or a mask of booleans"
        )
    return "dense", matrix, y, truth


def entries(value: Any, name: str, names: list[Any] | None) -> list[Any]:
    """One for each node."""
    if isinstance(value, Mapping):
        if names is None or set(value) != set(names):
            raise ValueError(f"{name} is a dict, so y must be one with the same keys")
        return [value[key] for key in names]
    if names is not None:
        raise ValueError(f"y is a dict, so {name} must be one with the same keys")
    one_matrix = name == "A" and getattr(value, "ndim", 0) == 2 and not is_boolean(value)
    if one_matrix or is_sparse(value) or hasattr(value, "matvec") or not hasattr(value, "__iter__"):
        raise ValueError(
            f"{name} must have one entry for each node, such as [{name}] * nodes; "
            "for this rank's own data, give comm"
        )
    if hasattr(value, "columns"):
        raise ValueError(f"{name} is a table; give an array with a row for each node, or a dict")
    return list(value)


def all_nodes(a: Any, y: Any, truth: Any, is_mask: bool) -> tuple[list[Node], list[str]]:
    """Also returns the nodes' names, if y is a dict."""
    names = list(y) if isinstance(y, Mapping) else None
    a_name = "mask" if is_mask else "A"
    matrices, measurements = entries(a, a_name, names), entries(y, "y", names)
    truths = [None] * len(measurements) if truth is None else entries(truth, "truth", names)
    if not measurements:
        raise ValueError("y has no entry; it needs one for each node")
    for name, given in ((a_name, matrices), ("truth", truths)):
        if len(given) != len(measurements):
            raise ValueError(
                f"{name} has {len(given)} entries and y has {len(measurements)}; "
                "each needs one for every node"
            )
    nodes = []
    columns = next((own for own in map(_labels.columns_of, matrices) if own is not None), None)
    for v, own in enumerate(measurements):
        try:
            nodes.append(node(matrices[v], own, truths[v], is_mask, columns))
        except ValueError as error:
            key = f" ({names[v]!r})" if names else ""
            raise ValueError(f"node {v}{key}: {error}") from error.__cause__
    return nodes, [str(name) for name in names or ()]
