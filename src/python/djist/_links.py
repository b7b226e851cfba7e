"""Link qualities that are given as Python objects."""

import csv
import io
from typing import Any

from ._graph import label

_QUALITIES = ("delivery", "pdr", "prr", "loss", "delay", "delay_ms", "latency")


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
