"""Checkpoints against kills, signals, damage and full disks."""

import os
import random
import re
import shutil
import signal
import struct
import subprocess
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
from harness import ENDLESS, Result, wait_for

PROBLEM = ("--n", 60, "--m", 20, "--k", 5, "--graph", "grid:1x4")
SLOW = (*PROBLEM, "--exchange-every", 8)
LONG = (*PROBLEM, *ENDLESS)
# Each rank leaves its process id behind.
WITH_PID = ("sh", "-c", 'echo $$ > "pid-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"; exec "$@"', "sh")


def saved_rounds(folder, node):
    names = os.listdir(folder / f"node-{node}") if (folder / f"node-{node}").is_dir() else []
    return sorted(int(m[1]) for name in names if (m := re.fullmatch(r"round-(\d+)\.ckpt", name)))


def pid_of(djist, rank):
    return int((djist.folder / f"pid-{rank}").read_text())


def assert_same(result, unbroken):
    assert result.x.tobytes() == unbroken.x.tobytes()
    assert result.traffic == unbroken.traffic
    for name in ("links.csv", "history.csv"):
        assert (result.folder / name).read_text() == (unbroken.folder / name).read_text()


def is_writing(pid):
    """Whether the process has a checkpoint's temporary file open."""
    try:
        return any("round-" in os.readlink(link) for link in Path(f"/proc/{pid}/fd").iterdir())
    except FileNotFoundError:
        return False


@pytest.mark.slow
def test_twenty_kills_change_nothing(djist):
    unbroken = djist.run(4, *SLOW)
    rounds = unbroken.summary["rounds"]
    chance = random.Random(1)
    killed_while_writing = 0
    for kill in range(20):
        saved = djist.folder / f"saved-{kill}"
        options = (*SLOW, "--checkpoint", saved, "--checkpoint-every", 1 + kill % 3)
        victim, moment = chance.randrange(4), chance.randrange(1, rounds // 2)
        job = djist.start("run", *options, ranks=4, prefix=WITH_PID)
        wait_for(lambda: max(saved_rounds(saved, victim), default=0) >= moment, job=job)  # noqa: B023
        pid = pid_of(djist, victim)
        os.kill(pid, signal.SIGSTOP)
        # Every other time, let the rank creep on until it is caught in the middle of a file.
        for _ in range(100 if kill % 2 else 0):
            time.sleep(0.002)
            if is_writing(pid):
                break
            os.kill(pid, signal.SIGCONT)
            time.sleep(chance.uniform(0, 0.0005))
            os.kill(pid, signal.SIGSTOP)
        killed_while_writing += is_writing(pid)
        os.kill(pid, signal.SIGKILL)
        assert djist.finish(job, None).returncode != 0

        resumed = djist.run(4, *options[:-1], 1000, "--resume", "--log-level", "info")
        assert_same(resumed, unbroken)
        assert not list(saved.glob("*/.*.tmp"))
        if moment > 12:
            assert "resuming after round" in resumed.process.stderr
    assert killed_while_writing >= 3


@pytest.mark.parametrize(
    "options",
    [
        "--algorithm dj-ist --soft-hard",
        "--algorithm dj-admm --trace",
        "--algorithm dc-omp1 --sparsity 5",
        "--algorithm dc-omp2 --sparsity 5 --consensus",
        "--algorithm dj-ep",
        "--loss 0.2 --silent-node 0 --silent-round 3",
    ],
)
def test_a_damaged_checkpoint_is_passed_over_for_an_older_one(djist, options):
    options = (*PROBLEM, *options.split(), "--checkpoint", "saved", "--checkpoint-every", 2)
    unbroken = djist.run(4, *options)
    saved = djist.folder / "saved"
    *_, older, cut, flipped = (saved / f"node-2/round-{r}.ckpt" for r in saved_rounds(saved, 2))
    cut.write_bytes(cut.read_bytes()[:-20])
    damaged = bytearray(flipped.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    flipped.write_bytes(damaged)

    resumed = djist.run(4, *options, "--resume", "--log-level", "info")
    assert resumed.process.stderr.count("is damaged") == 2
    assert f"resuming after {older.stem.replace('-', ' ')}\n" in resumed.process.stderr
    assert_same(resumed, unbroken)


def test_a_signal_to_one_rank_stops_all_in_one_round(djist):
    options = (*LONG, "--checkpoint", "saved", "--checkpoint-seconds", 0.05, "--out", "result")
    saved = djist.folder / "saved"
    rounds = 0
    for resume in ((), ("--resume",)):
        job = djist.start("run", *options, *resume, ranks=4, prefix=WITH_PID)
        wait_for(lambda: max(saved_rounds(saved, 3), default=0) > rounds, job=job)  # noqa: B023
        os.kill(pid_of(djist, 3), signal.SIGUSR1)
        assert "--resume" in djist.finish(job, status=3).stdout
        summary = Result(djist.folder / "result").summary
        assert (summary["converged"], summary["outcome"]) == (False, "interrupted")
        rounds = summary["rounds"]
        assert {saved_rounds(saved, node)[-1] for node in range(4)} == {rounds}

    unbroken = djist.run(4, *LONG, "--max-steps", rounds, status=3)
    assert np.array_equal(Result(djist.folder / "result").x, unbroken.x)


def test_the_step_limit_may_be_raised(djist):
    options = (*SLOW, "--checkpoint", "saved", "--resume")
    djist.run(4, *options, "--max-steps", 80, out="result", status=3)
    resumed = djist.run(4, *options, out="result")
    assert resumed.metrics["rse"] < 1e-3
    assert resumed.summary["parameters"]["earlier_max_steps"] == [80]
    assert "began under --max-steps 80" in resumed.process.stderr


def test_another_runs_checkpoints_are_refused_and_kept(djist):
    options = ("run", *PROBLEM, "--checkpoint", "saved")
    djist(*options, ranks=4)
    assert "--resume" in djist.error(*options, ranks=4)
    for change, message in [
        (("--seed", 1), "different problem"),
        (("--graph", "complete"), "different graph"),
        (("--beta", 1.2), "different parameters.*beta=1.2"),
    ]:
        error = djist.error(*options, "--resume", *change, ranks=4)
        assert re.search(f"node 0: saved/node-0/round-.*{message}", error)

    (file,) = (djist.folder / "saved/node-1").iterdir()
    newer = file.read_bytes()[:8] + struct.pack("<I", 99) + file.read_bytes()[12:-4]
    file.write_bytes(newer + struct.pack("<I", zlib.crc32(newer)))
    assert re.search("node 1: .*newer djist", djist.error(*options, "--resume", ranks=4))


@pytest.mark.parametrize("option", ["--out", "--checkpoint"])
def test_an_unwritable_folder_is_found_before_the_solve(djist, option):
    (djist.folder / "file").write_text("")
    assert "file/inside" in djist.error("run", *LONG, option, "file/inside", ranks=4)


@pytest.mark.parametrize("option", ["--out", "--checkpoint"])
def test_a_full_disk(djist, option):
    (djist.folder / "disk").mkdir()
    mount = 'mount -t tmpfs -o size=24k tmpfs disk && "$@"; status=$?; ls -R disk; exit $status'
    private = ("unshare", "--mount", "sh", "-c", mount, "sh")
    probe = shutil.which("unshare") and subprocess.run(
        [*private, "true"], cwd=djist.folder, capture_output=True, timeout=60, check=False
    )
    if not probe or probe.returncode != 0:
        pytest.skip("mounting a small disk needs root")
    options = (*SLOW, option, "disk/full")
    if option == "--checkpoint":
        options = (*LONG, option, "disk/full", "--checkpoint-every", 50)
    process = djist("run", *options, ranks=4, around=private, status=2)
    assert process.stderr.count("] error: ") == 1
    assert re.search(r"node \d: disk/full/node-.*No space left on device", process.stderr)
    assert "summary.json" not in process.stdout
