"""Runs djist and the benchmark programs, and reads what they report."""

import csv
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT_SECONDS = 4 * 3600

Record = dict[str, Any]


class Unavailable(Exception):
    """This machine lacks something that a section needs."""


@dataclass
class Runs:
    """The trials of a sweep, or of the program `trials`."""

    records: list[Record]

    def __len__(self) -> int:
        return len(self.records)

    def where(self, **columns: object) -> "Runs":
        found = [r for r in self.records if all(r[k] == str(v) for k, v in columns.items())]
        if not found:
            raise LookupError(f"no trial has {columns}")
        return Runs(found)

    def values(self, name: str) -> list[float]:
        return [float(record[name]) for record in self.records]

    def mean(self, name: str) -> float:
        return fmean(self.values(name))

    def median(self, name: str) -> float:
        return median(self.values(name))

    def of_solutions(self, name: str) -> Any:
        return np.array([own[name] for record in self.records for own in record["solutions"]])

    def signals(self) -> Any:
        real, imaginary = self.of_solutions("real"), self.of_solutions("imaginary")
        return real + 1j * imaginary if imaginary.any() else real


def flags(options: Mapping[str, object]) -> list[str]:
    """{"max_bits": (1, 2), "paper": True} becomes --max-bits 1,2 --paper."""
    words = []
    for name, value in options.items():
        words.append("--" + name.replace("_", "-"))
        if value is not True:
            words.append(",".join(map(str, value)) if isinstance(value, tuple) else str(value))
    return words


def environment() -> dict[str, str]:
    # Variables that pin OpenBLAS to an older processor would slow the baselines.
    pins = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    own = {name: value for name, value in os.environ.items() if name not in pins}
    own |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    own |= {"OMPI_MCA_mpi_yield_when_idle": "1"}
    if os.geteuid() == 0:
        own |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return own


def test_data(name: str) -> Path:
    file = Path(os.environ.get("DJIST_TEST_DATA", ""), name)
    if not os.environ.get("DJIST_TEST_DATA") or not file.exists():
        raise Unavailable(f"DJIST_TEST_DATA does not name a folder that holds {name}")
    return file


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="djist-results-") as folder:
        yield Path(folder)


def write_problem(folder: Path, nodes: Iterable[Mapping[str, Any]]) -> None:
    """Each node is a mapping from a file's stem to its array."""
    for v, arrays in enumerate(nodes):
        (folder / f"node-{v}").mkdir(parents=True)
        for stem, array in arrays.items():
            np.save(folder / f"node-{v}/{stem}.npy", array)


@dataclass
class Runner:
    build: Path
    # Raw measurements are saved here, and none that is here is made again.
    store: Path
    plots: Path
    size: float
    may_build: bool

    def count(self, usual: int) -> int:
        return max(1, round(usual * self.size))

    def built(self, target: str, path: str) -> Path:
        if self.may_build:
            command = ["cmake", "--build", str(self.build), "--target", target, "--parallel", "1"]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode != 0:
                raise Unavailable(f"{target} could not be built:\n{done.stdout}{done.stderr}")
        if not (self.build / path).exists():
            raise Unavailable(f"{self.build / path} is missing")
        return self.build / path

    @property
    def djist(self) -> Path:
        return self.built("djist", "bin/djist")

    def output(self, *command: object, ranks: int = 0) -> str:
        launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", ranks] if ranks else []
        words = [str(word) for word in (*launcher, *command)]
        done = subprocess.run(
            words,
            env=environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
        # Status 3 is a step limit, which some measurements set on purpose.
        if done.returncode not in (0, 3):
            raise RuntimeError(f"{' '.join(words)}\n{done.stderr}")
        return done.stdout

    def python(self, script: str, *arguments: object) -> str:
        """Runs a script that imports the module."""
        path = self.built("djist_engine_module", "python")
        return self.output("env", f"PYTHONPATH={path}", sys.executable, "-c", script, *arguments)

    def place_of(self, *key: object) -> Path:
        return self.store / hashlib.sha256(repr(key).encode()).hexdigest()[:16]

    def stored(self, measure: Callable[..., Any], *arguments: object) -> Any:
        """measure(self, *arguments), which must be fit for JSON."""
        file = self.place_of(measure.__module__, measure.__name__, arguments)
        if not file.exists():
            file.write_text(json.dumps(measure(self, *arguments)))
        return json.loads(file.read_text())

    def lines(self, program: str, *arguments: object) -> list[Record]:
        text = self.output(self.built(program, f"tests/bench/{program}"), *arguments)
        return [json.loads(line) for line in text.splitlines()]

    def trials(self, **request: object) -> Runs:
        """Generated problems. programs/trials.cpp lists the keys."""
        return Runs(self.stored(Runner.lines, "trials", json.dumps(request)))

    def solve_folder(self, folder: Path, **request: object) -> Runs:
        request |= {"folder": str(folder), "nodes": len(list(folder.glob("node-*")))}
        return Runs(self.lines("trials", json.dumps(request)))

    def sweep_folder(self, **options: object) -> Path:
        folder = self.place_of("sweep", options)
        self.output(self.djist, "sweep", *flags(options), "--out", folder)
        if not json.loads((folder / "sweep.json").read_text())["complete"]:
            raise RuntimeError(f"the sweep in {folder} was stopped")
        return folder

    def sweep(self, **options: object) -> Runs:
        with open(self.sweep_folder(**options) / "trials.csv", newline="") as text:
            return Runs(list(csv.DictReader(text)))

    def plot(self, sweep: Path, name: str, prefix: str = "") -> str:
        """Saves one of a sweep's plots, and returns the link to it."""
        with scratch() as folder:
            self.output(self.djist, "report", sweep, "--out", folder / "page.html", "--svg", folder)
            self.plots.mkdir(exist_ok=True)
            shutil.copyfile(folder / name, self.plots / (prefix + name))
        return f"{self.plots.name}/{prefix}{name}"

    def generate(self, folder: Path, **options: object) -> None:
        self.output(self.djist, "generate", "--out", folder, *flags(options))

    def on_ranks(self, ranks: int, *words: object) -> Record:
        """The summary of `djist run`."""
        with scratch() as folder:
            self.output(self.djist, "run", *words, "--out", folder / "result", ranks=ranks)
            summary: Record = json.loads((folder / "result/summary.json").read_text())
        return summary
