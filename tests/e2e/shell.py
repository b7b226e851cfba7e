"""Runs the launchers and build tools, always with a timeout, and makes stand-ins for commands."""

import csv
import os
import signal
import subprocess

from harness import ENVIRONMENT, PROGRAM, ROOT, TIMEOUT_SECONDS

LAUNCH = ROOT / "launch"
# The launchers must see to these themselves.
USER_ENVIRONMENT = {
    name: value
    for name, value in ENVIRONMENT.items()
    if "ALLOW_RUN_AS_ROOT" not in name and "rmaps" not in name and not name.startswith("SLURM_")
}
AWKWARD_NAME = """it's a "b" $HOME `id` ; * \\ & é"""


def call(*command, cwd, status=0, env=None, timeout=TIMEOUT_SECONDS):
    """Checks the exit status unless `status` is None."""
    with subprocess.Popen(
        [str(word) for word in command],
        cwd=cwd,
        env=USER_ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        preexec_fn=os.setpgrp,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except BaseException:
            os.killpg(process.pid, signal.SIGTERM)
            raise
    assert status is None or process.returncode == status, f"{command}\n{out}\n{err}"
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def launcher(name, program=PROGRAM):
    return [LAUNCH / f"{name}.sh", "--program", program]


def write_command(folder, name, body):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/bash\n{body}\n")
    (folder / name).chmod(0o755)
    return folder / name


def first_on_path(folder):
    return {"PATH": f"{folder}:{os.environ['PATH']}"}


def trials_of(sweep_folder):
    """A sweep's trials, without their timings."""
    with open(sweep_folder / "trials.csv", newline="") as text:
        rows = list(csv.DictReader(text))
    assert rows
    return [{name: row[name] for name in row if "seconds" not in name} for row in rows]
