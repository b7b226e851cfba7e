#!/usr/bin/env python3
"""Sets the paper's published numbers beside those of `djist sweep --paper --out FOLDER`.

Prints the tables of docs/paper.md, or with --update replaces them in that page.
"""

import argparse
import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

REGULAR, COMPLETE = "regular:4", "complete"
BY_M, BY_NODES = "against-m", "against-nodes"
ALL_M, ALL_NODES = range(4, 33, 2), range(6, 21, 2)
NAMES = {"dj-ist": "DJ-IST", "dj-admm": "DJ-ADMM", "dc-omp1": "DC-OMP 1", "dc-omp2": "DC-OMP 2"}

# The paper's least, greatest and mean bits: over all m, and for V = 6 and V = 20.
PUBLISHED_BITS = {
    (None, "dc-omp1"): (2520, 2800, 2795),
    (None, "dc-omp2"): (193890, 387780, 298590),
    (None, "dj-ist"): (29288, 39508, 32938),
    (6, "dc-omp1"): (1512, 1680, 1673),
    (6, "dc-omp2"): (193050, 386100, 328957),
    (6, "dj-ist"): (16828, 34552, 21750),
    (20, "dc-omp1"): (4480, 5600, 5570),
    (20, "dc-omp2"): (261320, 522640, 373687),
    (20, "dj-ist"): (61236, 92624, 69568),
}
# The m from which the paper's ASE is exactly 0.
PUBLISHED_EXACT_FROM = {
    ("dj-ist", REGULAR): 22,
    ("dj-ist", COMPLETE): 22,
    ("dc-omp2", COMPLETE): 24,
    ("dc-omp1", COMPLETE): 28,
    ("dc-omp2", REGULAR): 30,
    ("dc-omp1", REGULAR): None,
}

Table = list[list[str]]


class Cell(NamedTuple):
    study: str
    algorithm: str
    graph: str
    level: int  # m or V, whichever the study varies


class Sweep:
    def __init__(self, folder: Path) -> None:
        self.rows: dict[Cell, dict[str, dict[str, str]]] = defaultdict(dict)
        with open(folder / "trials.csv", newline="") as text:
            for row in csv.DictReader(text):
                level = int(row["m" if row["study"] == BY_M else "nodes"])
                cell = Cell(row["study"], row["algorithm"], row["graph"], level)
                self.rows[cell][row["trial"]] = row
        if len(self.rows) != 7 * len(ALL_M) + 6 * len(ALL_NODES):
            raise SystemExit(f"{folder} lacks some cells of djist sweep --paper")

    def values(self, column: str, *cells: Cell) -> list[list[float]]:
        """For each cell, over the trials that all have: the sweep may be unfinished."""
        common = set.intersection(*(set(self.rows[cell]) for cell in cells))
        return [[float(self.rows[cell][t][column]) for t in sorted(common)] for cell in cells]

    def pooled(self, column: str, *cells: Cell) -> list[float]:
        return [value for values in self.values(column, *cells) for value in values]


def over_m(algorithm: str, graph: str = REGULAR) -> list[Cell]:
    return [Cell(BY_M, algorithm, graph, m) for m in ALL_M]


def spans(levels: Iterable[int]) -> str:
    """Even numbers, as "4–8, 14"."""
    runs: list[list[int]] = []
    for level in levels:
        if runs and level == runs[-1][-1] + 2:
            runs[-1].append(level)
        else:
            runs.append([level])
    return ", ".join(f"{r[0]}–{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs) or "none"


def span_of(counts: list[int]) -> str:
    return "–".join(map(str, sorted({min(counts), max(counts)})))


def bits_cells(nodes: int | None, algorithm: str) -> list[Cell]:
    return [Cell(BY_NODES, algorithm, REGULAR, nodes)] if nodes else over_m(algorithm)


def setting(nodes: int | None) -> str:
    return f"V = {nodes}, m = 18" if nodes else "V = 10, all m"


def bits_table(sweep: Sweep) -> Table:
    table = [["Setting", "Algorithm", "Paper's range", "Ours", "Its mean", "Ours", "Gap", "Runs"]]
    for (nodes, algorithm), (least, most, mean) in PUBLISHED_BITS.items():
        bits = sweep.pooled("payload_bits", *bits_cells(nodes, algorithm))
        ranges = [f"{least:,}–{most:,}", f"{min(bits):,.0f}–{max(bits):,.0f}"]
        means = [f"{mean:,}", f"{fmean(bits):,.0f}", f"{fmean(bits) / mean - 1:+.1%}"]
        table.append([setting(nodes), NAMES[algorithm], *ranges, *means, f"{len(bits):,}"])
    return table


def steps_table(sweep: Sweep) -> Table:
    table = [["Setting", "Bits a step", "Paper's steps", "Ours", "Its mean", "Ours"]]
    for nodes in (None, 6, 20):
        cells = bits_cells(nodes, "dc-omp2")
        bits, steps = sweep.pooled("payload_bits", *cells), sweep.pooled("steps", *cells)
        (each,) = {total / count for total, count in zip(bits, steps, strict=True)}
        least, most, mean = (figure / each for figure in PUBLISHED_BITS[nodes, "dc-omp2"])
        ranges = [f"{least:g}–{most:g}", f"{min(steps):g}–{max(steps):g}"]
        means = [f"{mean:.2f}", f"{fmean(steps):.2f}"]
        table.append([setting(nodes), f"{each:,.0f}", *ranges, *means])
    return table


def exact_table(sweep: Sweep) -> Table:
    table = [["Algorithm", "Graph", "Paper: ASE is 0 from", "Ours", "Our ASE at its m", "Runs"]]
    for (algorithm, graph), published in PUBLISHED_EXACT_FROM.items():
        for column in ("ase", "ase_after_vote") if algorithm == "dj-ist" else ("ase",):
            ase = {cell.level: sweep.pooled(column, cell) for cell in over_m(algorithm, graph)}
            ours = max((m + 2 for m in ALL_M if any(ase[m])), default=ALL_M[0])
            table.append(
                [
                    NAMES[algorithm] + ("" if column == "ase" else ", after the vote"),
                    graph,
                    f"m = {published}" if published else "never",
                    f"m = {ours}" if ours in ALL_M else "never",
                    f"{fmean(ase[published]):.2g}" if published else "",
                    span_of([len(ase[m]) for m in ALL_M if m >= min(ours, published or 32)]),
                ]
            )
    return table


def ranking_table(sweep: Sweep) -> Table:
    table = [["Study", "Graph", "DJ-IST against", "Its ASE is lower at", "PESR higher at", "Runs"]]
    for study, symbol, levels in ((BY_M, "m", ALL_M), (BY_NODES, "V", ALL_NODES)):
        for graph in (REGULAR, COMPLETE):
            for rival in ("dc-omp1", "dc-omp2"):
                row, counts = [f"Against {symbol}", graph, NAMES[rival]], []
                for column, sign in (("ase", -1), ("pesr", 1)):
                    wins = []
                    for level in levels:
                        cells = (Cell(study, name, graph, level) for name in ("dj-ist", rival))
                        own, other = sweep.values(column, *cells)
                        counts.append(len(own))
                        if sign * (fmean(own) - fmean(other)) > 0:
                            wins.append(level)
                    row.append(spans(wins))
                table.append([*row, span_of(counts)])
    return table


def admm_table(sweep: Sweep) -> Table:
    table = [["m", "ASE", "Median RSE", "Mean steps", "Mean payload", "Runs"]]
    columns: list[tuple[str, Callable[[list[float]], float], str]] = [
        ("ase", fmean, ".1e"),
        ("rse", median, ".1e"),
        ("steps", fmean, ",.0f"),
        ("payload_bits", fmean, ",.0f"),
    ]
    for m in (4, 10, 16, 22, 32):
        row = [str(m)]
        for column, summary, form in columns:
            pair = sweep.values(column, *(Cell(BY_M, a, REGULAR, m) for a in ("dj-ist", "dj-admm")))
            row.append(" / ".join(format(summary(values), form) for values in pair))
        table.append([*row, str(len(pair[0]))])
    return table


def returns_table(sweep: Sweep) -> Table:
    table = [["Algorithm", "Paper's most", "Ours", "Runs above the paper's", "At m ≥ 22", "Runs"]]
    for algorithm, published in (("dj-ist", 9), ("dj-admm", 5)):
        cells = [cell for cell in sweep.rows if cell.algorithm == algorithm]
        found = [value for cell in cells for value in sweep.pooled("max_returns", cell)]
        easy = [cell for cell in cells if cell.study == BY_M and cell.level >= 22]
        table.append(
            [
                NAMES[algorithm],
                str(published),
                f"{max(found):g}",
                f"{sum(value > published for value in found):,}",
                f"at most {max(max(sweep.pooled('max_returns', cell)) for cell in easy):g}",
                f"{len(found):,}",
            ]
        )
    return table


def markdown(table: Table) -> str:
    heading, *rows = ("| " + " | ".join(row) + " |\n" for row in table)
    return heading + "|---" * len(table[0]) + "|\n" + "".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--update", type=Path, metavar="PAGE")
    arguments = parser.parse_args()
    sweep = Sweep(arguments.folder)
    makers = (bits_table, steps_table, exact_table, ranking_table, admm_table, returns_table)
    tables = {make.__name__: markdown(make(sweep)) for make in makers}
    if arguments.update is None:
        print(*tables.values(), sep="\n", end="")
        return
    page = re.sub(
        r"<!-- (\w+_table) -->\n(\|.*\n)*",
        lambda found: f"<!-- {found[1]} -->\n{tables[found[1]]}",
        arguments.update.read_text(),
    )
    arguments.update.write_text(page)


if __name__ == "__main__":
    main()
