"""Graphs and link qualities that are given as Python objects."""

import csv
import io
from typing import Any, NamedTuple

import numpy as np

from . import _engine
from ._inputs import Array, is_sparse

_QUALITIES = ("delivery", "pdr", "prr", "loss", "delay", "delay_ms", "latency")


class Graph(NamedTuple):
    """An undirected graph on the nodes 0 to nodes - 1. Names and positions may be empty."""

    nodes: int
    edges: list[tuple[int, int]]
    names: list[str]
    positions: list[tuple[float, float]]


def label(node: Any) -> str:
    whole = isinstance(node, (float, np.floating)) and float(node).is_integer()
    return str(int(node) if whole else node)


def _from_networkx(given: Any, nodes: int, names: list[str], warnings: list[str]) -> Graph:
    labels = [label(node) for node in given.nodes]
    edges = [(label(u), label(v)) for u, v, w in given.edges(data="weight", default=1) if w != 0]
    if len(labels) != nodes:
        raise ValueError(f"graph has {len(labels)} nodes, but the problem has {nodes}")
    graph = Graph(*_engine.number_graph(labels, edges, nodes, names, warnings))
    numbered = all(label.lstrip("-").isdigit() for label in labels)
    if not names and not numbered and graph.names != labels:
        warnings.append(
            f"the graph's nodes are taken in ascending order, from {graph.names[0]!r}, and not in "
            "that of graph.nodes; to pair them by name, give A and y as dicts"
        )
    return graph


def _is_adjacency(array: Array, nodes: int) -> bool:
    if array.shape != (nodes, nodes) or array.dtype.kind not in "biuf":
        return False
    # Two links of two nodes have that shape too.
    return nodes != 2 or bool((array == array.T).all())


def as_graph(given: Any, nodes: int, names: list[str], warnings: list[str]) -> Graph:
    """From a networkx graph, pairs of nodes, or an adjacency matrix."""
    if isinstance(given, Graph):
        return given
    if hasattr(given, "edges") and hasattr(given, "nodes"):
        return _from_networkx(given, nodes, names, warnings)
    if hasattr(given, "keys"):
        raise ValueError(
            "graph is a dict or a table; give its pairs as a list, or a networkx graph"
        )
    if is_sparse(given):
        if given.shape != (nodes, nodes):
            raise ValueError(f"graph is {given.shape[0]} x {given.shape[1]}, for {nodes} nodes")
        return _from_adjacency(given, given.tocoo().data, nodes, names)
    try:
        rows = list(given)
        array = np.asarray(given if isinstance(given, np.ndarray) else rows)
        if _is_adjacency(array, nodes):
            return _from_adjacency(array, array, nodes, names)
        if array.size > 0 and array.ndim < 2:
            raise TypeError
        edges = [(label(u), label(v)) for u, v in rows]
    except (TypeError, ValueError):
        raise ValueError(
            "graph must be a name such as 'ring:4', a file, a networkx graph, pairs of nodes, "
            f"or a finite {nodes} x {nodes} adjacency matrix"
        ) from None
    # With names for all, a node that has no link is known too.
    named = bool(names) and {end for edge in edges for end in edge} <= set(names)
    return Graph(*_engine.number_graph(names if named else [], edges, nodes, names, warnings))


def _from_adjacency(matrix: Any, values: Array, nodes: int, names: list[str]) -> Graph:
    if not np.isfinite(values).all():
        raise ValueError("graph has values that are not finite")
    starts, ends = matrix.nonzero()
    return Graph(nodes, [(int(u), int(ends[i])) for i, u in enumerate(starts)], names, [])


def qualities_of(graph: Any) -> list[str]:
    """The attributes of a networkx graph's edges that say what its links are like."""
    if not hasattr(graph, "is_directed"):
        return []
    names = {name for *_, attributes in graph.edges(data=True) for name in attributes}
    return [name for name in _QUALITIES if name in names]


def as_table(links: Any) -> bytes:
    """The text of a file of links, from a networkx graph or a pandas table."""
    if hasattr(links, "to_csv"):
        return str(links.to_csv(index=False)).encode()
    names = qualities_of(links)
    if not names:
        raise ValueError(
            "links must be a file, a pandas table, or a networkx graph whose edges have any of "
            + ", ".join(_QUALITIES)
        )
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["source", "target", *names, "time"])
    directed = links if links.is_directed() else links.to_directed(as_view=True)
    for u, v, own in directed.edges(data=True):
        rows.writerow([label(u), label(v), *(own.get(name) for name in (*names, "time"))])
    return text.getvalue().encode()
