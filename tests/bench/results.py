#!/usr/bin/python3
"""Measures sections of docs/results.md and rewrites them. The other sections stay as they are.

It builds what it needs in DJIST_BUILD_DIR (build/), which launch/test.sh configures. The sections
on real data read DJIST_TEST_DATA. The README's headline is then copied from the page; the name
`headline` does only that.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import headline
from page import PageError, split_at_block, with_block
from runner import ROOT, Runner, Unavailable, scratch
from sections import (
    ablation,
    calibration,
    events,
    faults,
    large,
    logs,
    memory,
    mixes,
    models,
    mpi4py_baseline,
    networks,
    noise,
    paper,
    python_overhead,
    real_data,
    rivals,
    setting,
    spectrum,
    speed,
    streams,
    wire,
)

PAGE = ROOT / "docs/results.md"
SECTIONS = {
    "setting": setting.write,
    "rivals": rivals.write,
    "paper": paper.write,
    "noise": noise.write,
    "calibration": calibration.write,
    "real-data": real_data.write,
    "logs": logs.write,
    "large": large.write,
    "streams": streams.write,
    "models": models.write,
    "spectrum": spectrum.write,
    "faults": faults.write,
    "events": events.write,
    "mixes": mixes.write,
    "networks": networks.write,
    "wire": wire.write,
    "speed": speed.write,
    "mpi4py": mpi4py_baseline.write,
    "memory": memory.write,
    "python": python_overhead.write,
    "ablation": ablation.write,
}
PRODUCT = ("src", "include", "cmake", "CMakeLists.txt")


def commit() -> str:
    """The last one that changed the product, with a + if it has been edited since."""

    def git(*words: str) -> str:
        command = ["git", "-C", str(ROOT), *words, "--", *PRODUCT]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()

    try:
        return git("log", "-1", "--format=%h") + "+" * bool(git("status", "--porcelain"))
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def machine(shared: bool) -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    name = model[1] if model else platform.machine()
    return f"{os.cpu_count()}-core {name}" + ", shared" * shared


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (all)")
    add("--size", type=float, default=1, help="multiply the numbers of trials by this (1)")
    add("--shared", action="store_true", help="record that other work ran on the machine")
    add("--keep", type=Path, metavar="DIR", help="save raw measurements, and reuse this commit's")
    add("--page", type=Path, default=PAGE, help="rewrite this copy, and leave the README alone")
    add("--no-build", action="store_true", help="use the programs as they were last built")
    given = parser.parse_args()
    if unknown := set(given.sections) - {*SECTIONS, "headline"}:
        parser.error(f"there is no section {', '.join(sorted(unknown))}")
    if not 0 < given.size < float("inf"):
        parser.error("--size must be a positive number")
    if not given.page.is_file():
        parser.error(f"there is no page {given.page}")
    if given.keep and not commit().isalnum():
        parser.error("--keep could reuse stale measurements; commit the changes to the code first")
    return given


def main() -> int:
    given = parse_arguments()
    names = [name for name in given.sections or SECTIONS if name != "headline"]
    build = Path(os.environ.get("DJIST_BUILD_DIR", ROOT / "build")).resolve()
    stamp = f"commit {commit()}, size {given.size:g}, {machine(given.shared)}"
    status = 0
    with scratch() as temporary:
        store = given.keep.resolve() / commit() if given.keep else temporary
        store.mkdir(parents=True, exist_ok=True)
        runner = Runner(build, store, given.page.parent / "plots", given.size, not given.no_build)
        for name in names:
            print(f"measuring {name}", file=sys.stderr, flush=True)
            try:
                # Missing markers are better found before the measuring than after it.
                split_at_block(given.page.read_text(), name)
                parts = [*SECTIONS[name](runner), f"*`results.py {name}`: {stamp}.*"]
            except (Unavailable, PageError) as reason:
                print(f"{name} is left as it was: {reason}", file=sys.stderr)
                status = 1
                continue
            given.page.write_text(with_block(given.page.read_text(), name, parts))
    if given.page.resolve() == PAGE:
        readme = ROOT / "README.md"
        try:
            figures = headline.write(PAGE.read_text())
            readme.write_text(with_block(readme.read_text(), "headline", figures))
        except PageError as reason:
            sys.exit(f"the README is left as it was: {reason}")
    return status


if __name__ == "__main__":
    sys.exit(main())
