"""Streams on real ranks: their files, their ledger, and resuming."""

import contextlib
import os
import random
import signal
import time

import numpy as np
from harness import Result, wait_for
from test_witness import assert_ledger_is_true, witnessed

PROBLEM = ("--n", 40, "--m", 16, "--k", 4, "--snr", 30, "--drift", 0.3, "--graph", "complete")
STREAM = ("--algorithm", "dj-ep", "--stream")


def test_a_streams_files_agree_with_each_other_and_with_the_witness(djist):
    djist("generate", "--out", "problem", "--nodes", 4, *PROBLEM, "--windows", 22)
    result, calls = witnessed(djist, 4, "problem", *STREAM, "--batch", 4)
    assert_ledger_is_true(result, calls)
    truth = np.array([np.load(djist.folder / f"problem/node-{v}/truth.npy") for v in range(4)])
    exact = (np.array(result.arrays("support_by_window")) == (truth != 0)).all(1)
    assert result.summary["stream"] == {"windows": 22, "batch": 4}
    assert np.isclose(result.metrics["pesr"], exact.mean())
    assert exact.mean() > 0.9
    assert np.isclose(result.metrics["rse"], ((result.x - truth) ** 2).sum() / (truth**2).sum())
    table = result.table("windows.csv")
    np.testing.assert_allclose(table["pesr"], exact.mean(0))
    for name in ("payload_bits", "total_bits"):
        assert table[name].sum() == result.traffic[name]


def test_a_window_uses_no_later_data(djist):
    short, long = (djist.run(3, *PROBLEM, *STREAM, "--windows", count) for count in (6, 12))
    assert np.array_equal(short.x, long.x[:, :, :6])


def test_a_stream_that_is_stopped_and_killed_resumes_to_the_same_output(djist):
    options = (*PROBLEM, *STREAM, "--windows", 600, "--batch", 2)
    whole = djist.run(2, *options)
    saving = ("--checkpoint", "saved", "--checkpoint-every", 7, "--resume", "--out", "result")

    def newest():
        files = (djist.folder / "saved/node-0").glob("round-*.ckpt")
        return max((int(file.stem[6:]) for file in files), default=0)

    moments = random.Random(0)
    for number in (signal.SIGKILL, signal.SIGUSR1, signal.SIGKILL):
        before = newest()
        script = 'echo $$ >"pid-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"; exec "$@"'
        job = djist.start("run", *options, *saving, ranks=2, prefix=("sh", "-c", script, "sh"))
        wait_for(lambda before=before: newest() > before + 20, job=job)
        time.sleep(moments.uniform(0, 0.005))
        with contextlib.suppress(ProcessLookupError):
            os.kill(int((djist.folder / "pid-1").read_text()), number)
        djist.finish(job, None)
    djist("run", *options, *saving, ranks=2)
    resumed = Result(djist.folder / "result")
    assert resumed.traffic == whole.traffic
    for name in ("windows.csv", "node-0/x.npy", "node-1/x.npy", "node-1/support_by_window.npy"):
        assert (resumed.folder / name).read_bytes() == (whole.folder / name).read_bytes()
