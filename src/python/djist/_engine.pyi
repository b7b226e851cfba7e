"""The C++ engine. It raises ValueError, worded with flags, and appends warnings to a list."""

from collections.abc import Callable
from typing import Any

# NumPy's name for the type, and the values.
Packed = tuple[str, bytearray]
GraphFields = tuple[int, list[tuple[int, int]], list[str], list[tuple[float, float]]]
# Whether A is a mask; its kept samples, or its columns; y; the truth.
NodeFields = tuple[bool, Packed, Packed, Packed | None]
# The nodes, a signal's shape, the columns of y, and the graph.
Made = tuple[list[NodeFields], list[int], tuple[int, int], GraphFields]
# Also the keywords for solve, what was left out, and whether the samples are in time.
Sensed = tuple[Made, dict[str, Any], list[str], bool]
# A name, a placeholder unless it is a flag, the help, and a heading.
Option = tuple[str, str, str, str]

version: str
open_mpi_major: int  # Absent with another MPI.

def run_options() -> list[Option]: ...
def sweep_options() -> list[Option]: ...
def generate_options() -> list[Option]: ...
def sense_options() -> list[Option]: ...
def fill_options() -> list[Option]: ...

class Run:
    def outcome(self) -> str: ...
    def summary(self) -> str: ...
    def traffic(self) -> dict[str, int]: ...
    def links(self) -> str: ...
    def arrays(self, name: str, /) -> list[Packed]: ...
    def layout(self) -> tuple[list[int], int]: ...
    def save(self, folder: bytes, force: bool, format: str, comm: int | None, /) -> None: ...

class Filling:
    notes: list[str]
    warnings: list[str]
    account: str
    def text(self, kind: str, /) -> bytes: ...
    # The kind of clock, the headings, the columns of times and of readings, and each row's source
    # and time.
    def layout(self) -> tuple[str, list[str], list[int], list[int], Packed, Packed]: ...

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
) -> Sensed | None: ...
def fill(
    words: dict[str, bytes],
    graph: Callable[[list[str], int], GraphFields] | None,
    comm: int | None,
    warnings: list[str],
    /,
) -> tuple[Run, Filling]: ...
def sweep(
    words: dict[str, bytes],
    recording: tuple[list[Any], list[str]] | None,
    # A node from (seed, node, n, m, snr); whether it heeds the last three; the graph; whether fixed.
    problems: tuple[Callable[..., Any], bool, GraphFields, bool] | None,
    comm: int | None,
    command: str,
    warnings: list[str],
    /,
) -> bytes: ...

# Each parameter is a name, and whether it is required.
def add_algorithm(
    name: str, crc: str, parameters: list[tuple[str, bool]], make: Any, /
) -> None: ...
def load_plugin(file: bytes, /) -> list[str]: ...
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
