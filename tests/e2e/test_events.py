"""Nodes without rounds, on real ranks: replays, links, stalls, signals and crashes."""

import contextlib
import gzip
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from harness import ENVIRONMENT, PROGRAM, ROOT, Result, wait_for
from test_checkpoints import WITH_PID, pid_of, saved_rounds

EP = ("--algorithm", "dj-ep", "--schedule", "events")
SMALL = ("--n", 40, "--m", 16, "--k", 4, "--snr", 30, "--graph", "ring:2")
STREAM = (*EP, *SMALL, "--stream", "--drift", 0.3)
LOSSY = "source,target,delivery,delay_ms\n0,1,0.5,2\n1,0,0.7,0\n2,3,1,5\n"


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@pytest.mark.parametrize(
    "options",
    [
        "--algorithm dj-ist --consensus",
        "--algorithm dj-ep --share values --slow-node 1",
        "--algorithm dj-ep --stream --windows 12 --drift 0.3 --links links.csv",
    ],
)
def test_a_replay_repeats_a_real_run_bit_for_bit(djist, options):
    (djist.folder / "links.csv").write_text(LOSSY)
    options = (*SMALL, "--nodes", 4, *options.split())
    real = djist.run(4, *options, "--record-order", out="real")
    again = djist.run(None, *options, "--replay", "real")
    assert again.x.tobytes() == real.x.tobytes()
    assert (again.folder / "links.csv").read_text() == (real.folder / "links.csv").read_text()
    other = ("--seed", 99, "--replay", "real")
    assert "recorded order does not fit" in djist.error("run", *options, *other)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--schedule events --preset paper", "--preset paper"),
        ("--schedule events --algorithm dc-omp1 --sparsity 3", "dc-omp1"),
        ("--schedule events --soft-hard", "--soft-hard"),
        ("--schedule events --algorithm dj-ep --stream --windows 4 --batch 2", "--batch"),
        ("--schedule rounds --links pair.csv", "--links"),
        ("--schedule rounds --patience 1", "--patience"),
        ("--schedule events --window-seconds 1", "--window-seconds"),
        ("--slow-node 2", "--slow-node"),
        ("--slow-factor 2", "--slow-factor"),
        ("--turn-seconds 1", "--turn-seconds"),
        ("--links links.csv", "links.csv: line 4"),
        ("--survive", "--survive"),
    ],
)
def test_what_cannot_work_is_refused_by_name(djist, options, named):
    (djist.folder / "links.csv").write_text(LOSSY)
    (djist.folder / "pair.csv").write_text("0 1 0.5")
    assert named in djist.error("run", "--graph", "complete", *options.split(), ranks=2)


def test_a_gzipped_trace_gives_the_graph_and_its_losses(djist):
    links = ((0, 2), (2, 0), (2, 1), (1, 2))
    rows = [f"2020-01-01T00:00:00,{u},{v},11,-70,0.5,10" for u, v in links]
    header = ['{"location": "a room"}', "datetime,src,dst,channel,mean_rssi,pdr,tx_count"]
    (djist.folder / "room.k7.gz").write_bytes(gzip.compress("\n".join(header + rows).encode()))
    result = djist.run(3, "--algorithm", "dj-ep", "--links", "room.k7.gz")
    assert result.summary["graph"]["edges"] == [[0, 2], [1, 2]]
    assert result.metrics["pesr"] == 1


@pytest.mark.parametrize("options", ["", "--share values --loss 0.2"])
def test_a_stream_that_is_stopped_and_killed_resumes_as_well(djist, options):
    options = (*STREAM, "--windows", 400, *options.split())
    whole = djist.run(3, *options)
    saving = ("--checkpoint", "saved", "--checkpoint-every", 25, "--resume", "--out", "result")

    def newest():
        return max(saved_rounds(djist.folder / "saved", 0), default=0)

    for number in (signal.SIGKILL, signal.SIGUSR1, signal.SIGKILL):
        before = newest()
        job = djist.start("run", *options, *saving, ranks=3, prefix=WITH_PID)
        wait_for(lambda before=before: newest() > before + 2, job=job)
        os.kill(pid_of(djist, 1), number)
        assert (djist.finish(job, None).returncode == 3) == (number == signal.SIGUSR1)
    djist("run", *options, *saving, ranks=3)
    resumed = Result(djist.folder / "result")
    assert resumed.x.shape == whole.x.shape
    assert resumed.metrics["pesr"] > whole.metrics["pesr"] - 0.02
    payload = resumed.traffic["payload_bits"]
    assert payload == pytest.approx(whole.traffic["payload_bits"], rel=0.25)
    assert resumed.table("windows.csv")["payload_bits"].sum() == payload

    djist("run", *options, *saving, ranks=3)
    assert Result(djist.folder / "result").traffic == resumed.traffic


def test_a_run_goes_on_when_its_step_limit_is_raised(djist):
    options = (*SMALL, "--m", 24, "--exchange-every", 5, "--schedule", "events")
    options = (*options, "--checkpoint", "saved", "--resume")
    short = djist.run(4, *options, "--max-steps", 150, status=3)
    whole = djist.run(4, *options)
    assert whole.traffic["payload_bits"] > short.traffic["payload_bits"] > 0
    assert whole.metrics["rse"] < min(0.01, short.metrics["rse"])


def test_a_rank_that_cannot_write_ends_all_ranks(djist):
    (djist.folder / "saved").mkdir()
    options = (*STREAM, "--windows", 4000, "--checkpoint", "saved", "--checkpoint-every", 20)
    job = djist.start("run", *options, "--out", "result", ranks=3)
    wait_for(lambda: saved_rounds(djist.folder / "saved", 1), job=job)
    (djist.folder / "saved/node-1").rename(djist.folder / "moved")
    (djist.folder / "saved/node-1").touch()
    assert "node-1" in djist.finish(job, 2).stderr


@pytest.mark.parametrize("schedule", ["rounds", "events"])
def test_a_stalled_rank_is_named_and_waited_for_without_spinning(djist, schedule):
    options = (*STREAM, "--windows", 1500, "--out", "result")
    options = [schedule if word == "events" else word for word in options]
    job = djist.start("run", *options, ranks=4, prefix=WITH_PID)
    partial = [djist.folder / f"result/node-{v}/x.npy.partial" for v in range(4)]
    wait_for(lambda: partial[2].exists() and partial[2].stat().st_size > 10_000, job=job)
    os.kill(pid_of(djist, 2), signal.SIGSTOP)
    try:
        # In rounds, those that wait for it keep others waiting too.
        assert any("node 2: it has stalled" in line for line in job.stderr)
        others = [pid_of(djist, v) for v in (0, 1, 3)]

        def is_idle():
            before = sum(map(processor_seconds, others))
            time.sleep(1)
            return sum(map(processor_seconds, others)) - before < 0.15

        def is_nearly_done():
            return partial[0].stat().st_size > 1400 * 40 * 8

        wait_for(lambda: schedule == "rounds" or is_nearly_done(), job=job)
        wait_for(is_idle, job=job)
        assert is_nearly_done() == (schedule == "events")
    finally:
        os.kill(pid_of(djist, 2), signal.SIGCONT)
    djist.finish(job)
    result = Result(djist.folder / "result")
    assert result.summary["stalled_nodes"] == [2]
    assert result.summary["per_node"][1]["waiting_seconds"] > 3
    assert result.metrics["pesr"] > 0.95


def test_the_summary_and_the_report_show_time_and_energy(djist):
    result = djist.run(4, *EP, *SMALL, "--slow-node", 0, out="result")
    timeline = result.table("timeline.csv")
    sent = [timeline["messages_so_far"][timeline["node"] == v].max() for v in range(4)]
    assert sum(sent) == result.traffic["messages"]
    joules = [node["joules"] for node in result.summary["per_node"]]
    assert result.summary["radio_model"]["busiest_node_joules"] == max(joules)
    assert sum(joules) == pytest.approx(result.summary["radio_model"]["total_joules"])
    djist("report", "result", "--out", "report.html")
    assert "messages-over-time" in (djist.folder / "report.html").read_text()


def ranks_under(process):
    """The process ids of the ranks that descend from a process that leads its session."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.getsid(int(folder.name)) == process.pid:
                for entry in (folder / "environ").read_bytes().split(b"\0"):
                    if entry.startswith(b"OMPI_COMM_WORLD_RANK="):
                        found[int(entry.split(b"=")[1])] = int(folder.name)
    return found


@pytest.mark.parametrize(
    ("transport", "victims"), [("sm", [0]), ("tcp", [0]), ("sm", [5]), ("tcp", [3, 4])]
)
def test_the_others_finish_when_ranks_are_killed(djist, transport, victims):
    if not os.environ.get("DJIST_MPIRUN_5"):
        pytest.skip("DJIST_MPIRUN_5 does not name the mpirun of Open MPI 5")
    windows = 300
    options = (*STREAM, "--nodes", 8, "--windows", windows, "--out", "result")
    env = {name: value for name, value in ENVIRONMENT.items() if not name.startswith("OMPI_MCA")}
    env |= {"DJIST_MPIRUN": os.environ["DJIST_MPIRUN_5"], "OMPI_MCA_btl": f"self,{transport}"}
    job = subprocess.Popen(
        [ROOT / "launch/run.sh", "--program", PROGRAM, "--survive", "run", *map(str, options)],
        cwd=djist.folder,
        env=env | {"OMPI_MCA_btl_tcp_if_include": "lo"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    file = djist.folder / "result/node-7/x.npy.partial"
    moment = random.Random(victims[0]).randrange(windows // 4) * 40 * 8
    ranks = wait_for(lambda: len(found := ranks_under(job)) == 8 and found, job=job)
    wait_for(lambda: file.exists() and file.stat().st_size > 4096 + moment, job=job)
    for victim in victims:
        os.kill(ranks[victim], signal.SIGKILL)
    djist.finish(job, 4)
    result = Result(djist.folder / "result")
    assert result.summary["lost_nodes"] == victims
    assert result.metrics["pesr"] > 0.95
    for v in set(range(8)) - set(victims):
        x = np.load(result.folder / f"node-{v}/x.npy")
        assert x.shape == (40, windows)
        assert np.all(np.abs(x).max(0) > 0)
    djist("report", "result", "--out", "report.html")
