"""Where a Result finds its parts: in the engine's memory, or in a result folder."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from . import _engine
from ._inputs import Array, unpack, unpack_signals

PER_SNAPSHOT = ("x", "coefficients", "common")
ARRAYS = (
    *PER_SNAPSHOT,
    "support",
    "probability",
    "deviation",
    "signal_deviation",
    "support_by_window",
    "occupancy",
    "log_odds",
    "occupied",
)


class ScratchFolder:
    """A folder that goes with this object. Unlike tempfile's, it does so without a warning."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="djist-"))
        weakref.finalize(self, self._remove, self.path, os.getpid())

    @staticmethod
    def _remove(path: Path, owner: int) -> None:
        # A forked process inherits the object, but not the folder.
        if os.getpid() == owner:
            shutil.rmtree(path, ignore_errors=True)


class Source:
    """A copy of the parts. With a folder, it can be saved and reported on too."""

    scratch: ScratchFolder | None = None

    def __init__(
        self, summary: str, links: str, arrays: dict[str, list[Array]], folder: Path | None = None
    ) -> None:
        self._summary, self._links, self._arrays, self.folder = summary, links, arrays, folder

    def summary(self) -> str:
        return self._summary

    def traffic(self) -> dict[str, int]:
        return dict(json.loads(self._summary)["traffic"])

    def links(self) -> str:
        return self._links

    def arrays(self, name: str) -> list[Array]:
        """One for each node that is held, or none."""
        return self._arrays[name]

    def whole_folder(self) -> Path:
        if self.folder is None:
            raise ValueError("a result from MPI, or a copy of one, needs --out for this")
        if read_text(self.folder / "summary.json") != self.summary():
            raise ValueError(f"{self.folder}: it now holds another result")
        return self.folder

    def report(self) -> str:
        return _engine.report(os.fsencode(self.whole_folder()))

    def save(self, folder: Path, force: bool, format: str) -> None:
        source = self.whole_folder()
        if format != "npy" or (folder.exists() and (folder.is_file() or any(folder.iterdir()))):
            raise ValueError(
                f"{folder}: a stream or a loaded result is copied as it is, to a new folder"
            )
        shutil.copytree(
            source, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("summary.json")
        )
        # Last, since it marks the result as whole.
        shutil.copy(source / "summary.json", folder)

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = {name: self.arrays(name) for name in ARRAYS}
        return Source, (self.summary(), self.links(), arrays, self.folder)


class EngineSource(Source):
    """Takes each part from the engine when it is first asked for."""

    def __init__(self, run: _engine.Run, comm: Any, folder: Path | None) -> None:
        self.run, self.comm, self.folder = run, comm, folder

    def summary(self) -> str:
        return self.run.summary()

    def traffic(self) -> dict[str, int]:
        return self.run.traffic()

    def links(self) -> str:
        return self.run.links()

    def arrays(self, name: str) -> list[Array]:
        if name == "support":
            return [unpack(packed) for packed in self.run.arrays(name)]
        shape, snapshots = self.run.layout()
        columns = snapshots if name in PER_SNAPSHOT else 1
        return [unpack_signals(packed, shape, columns) for packed in self.run.arrays(name)]

    def report(self) -> str:
        if self.comm is not None:
            return super().report()
        with tempfile.TemporaryDirectory(prefix="djist-") as scratch:
            folder = Path(scratch) / "result"
            self.run.save(os.fsencode(folder), False, "npy", None)
            return _engine.report(os.fsencode(folder))

    def save(self, folder: Path, force: bool, format: str) -> None:
        self.run.save(
            os.fsencode(folder), force, format, None if self.comm is None else self.comm.py2f()
        )
        self.folder = folder.absolute()


def read_text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise ValueError(f"{file}: {error.strerror}; a finished run writes it") from None


def read_arrays(folder: Path, nodes: range) -> dict[str, list[Array]]:
    arrays: dict[str, list[Array]] = {}
    for name in ARRAYS:
        files = {node: folder / f"node-{node}" / f"{name}.npy" for node in nodes}
        arrays[name] = []
        if name not in ("x", "support") and not any(file.exists() for file in files.values()):
            continue
        for node, file in files.items():
            try:
                arrays[name].append(np.load(file))
            except (OSError, EOFError, ValueError) as error:
                raise ValueError(
                    f"node {node}: {file}: {getattr(error, 'strerror', error)}"
                ) from None
    return arrays


def read_folder(folder: Path, node: int | None) -> Source:
    file = folder / "summary.json"
    text = read_text(file)
    try:
        summary = json.loads(text)
        version, nodes = summary["format"], range(summary["nodes"])
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"{file}: it is damaged, or is not the summary of a run") from None
    if version != 1:
        raise ValueError(f"{file}: it has format {version}, from a newer djist")
    if node is not None and not (isinstance(node, (int, np.integer)) and node in nodes):
        raise ValueError(f"node must be from 0 to {len(nodes) - 1}, not {node}")
    arrays = read_arrays(folder, nodes if node is None else range(node, node + 1))
    return Source(text, read_text(folder / "links.csv"), arrays, folder.absolute())
