"""Bits, rounds and memory for each node as the network grows."""

from collections.abc import Iterator

from page import Row, prose, table, whole
from runner import Runner

CASES = [*(("regular:4", nodes) for nodes in (100, 1000, 10_000)), ("ring:4", 1000)]


def row(runner: Runner, graph: str, nodes: int) -> Row:
    runs = runner.trials(graph=graph, nodes=nodes)
    events = runner.sweep(algorithm="dj-ep", graph=graph, nodes=nodes, schedule="events", trials=1)
    return [
        *(f"`{graph}`", whole(nodes), whole(runs.mean("diameter")), f"{runs.mean('pesr'):.3f}"),
        whole(runs.mean("rounds")),
        *(whole(runs.mean(bits) / nodes) for bits in ("payload_bits", "total_bits")),
        whole(events.mean("total_bits") / nodes),
        whole(runs.mean("memory_bytes") / nodes / 1024),
    ]


def write(runner: Runner) -> Iterator[str]:
    yield prose("""DJ-EP, one run each; bits and memory are for one node.
        [Stopping](ledger.md#stopping) takes rounds in proportion to the diameter, which grows like
        log V on a random graph and like V on a ring. For the largest graph the diameter is an upper
        bound. *Events* is the total bits [without rounds](events.md).""")
    yield table(
        ["Graph", "V", "Diameter", "PESR", "Rounds", "Payload bits", "Total bits"]
        + ["Events", "KiB"],
        (row(runner, *case) for case in CASES),
    )
