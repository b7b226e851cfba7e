"""The C++ engine. It raises ValueError, worded with flags, and appends warnings to a list."""

from typing import Any

# NumPy's name for the type, and the values.
Packed = tuple[str, bytearray]
GraphFields = tuple[int, list[tuple[int, int]], list[str], list[tuple[float, float]]]
# Whether A is a mask; its kept samples, or its columns; y; the truth.
NodeFields = tuple[bool, Packed, Packed, Packed | None]
# The nodes, a signal's shape, the columns of y, and the graph.
Made = tuple[list[NodeFields], list[int], tuple[int, int], GraphFields]
# A name, a placeholder unless it is a flag, the help, and a heading.
Option = tuple[str, str, str, str]

version: str
open_mpi_major: int  # Absent with another MPI.
run_options: list[Option]
generate_options: list[Option]
sense_options: list[Option]

class Run:
    def outcome(self) -> str: ...
    def summary(self) -> str: ...
    def traffic(self) -> dict[str, int]: ...
    def links(self) -> str: ...
    def arrays(self, name: str, /) -> list[Packed]: ...
    def layout(self) -> tuple[list[int], int]: ...
    def save(self, folder: bytes, force: bool, format: str, comm: int | None, /) -> None: ...

def solve(
    words: dict[str, bytes],
    nodes: list[tuple[str, Any, Any, Any]],
    graph: GraphFields | None,
    names: list[str],
    comm: int | None,
    command: str,
    warnings: list[str],
    log_level: str,
    /,
) -> Run: ...
def generate(words: dict[str, bytes], warnings: list[str], /) -> Made: ...
def sense(
    words: dict[str, bytes], signals: list[Any], names: list[str], warnings: list[str], /
) -> tuple[Made, dict[str, Any], list[str]]: ...
def number_graph(
    labels: list[str],
    edges: list[tuple[str, str]],
    nodes: int,
    names: list[str],
    warnings: list[str],
    /,
) -> GraphFields: ...
def report(folder: bytes, /) -> str: ...
def mpi_is_running() -> bool: ...
def mpi_version() -> str: ...
