"""launch/wire.sh: the kernel's counts against the ledger, with each rank on a host of its own."""

import csv
import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import MPIRUN, Result, wait_for
from shell import AWKWARD_NAME, USER_ENVIRONMENT, call, launcher

# Ethernet 14, IPv4 20, and TCP 32 with its timestamps.
FRAME_BYTES = 66
# The header of Open MPI's TCP transport, 8, and that of its matching layer, 14.
ENVELOPE_BYTES = 22


@pytest.fixture(autouse=True)
def namespaces():
    if not shutil.which("ip", path=os.environ["PATH"] + ":/usr/sbin:/sbin"):
        pytest.skip("needs iproute2")
    if "open-mpi" not in call(MPIRUN, "--version", cwd="/").stdout:
        pytest.skip("needs Open MPI")
    user = ["--user", "--map-root-user"] * (os.geteuid() != 0)
    probe = ["unshare", "--net", "--pid", "--fork", "--mount-proc", *user, "true"]
    if call(*probe, cwd="/", status=None).returncode != 0:
        pytest.skip("needs the right to make namespaces")


def links_of_this_machine():
    return [line.split(":")[0] for line in Path("/proc/net/dev").read_text().splitlines()]


def test_the_kernel_sees_the_ledger_plus_headers(djist, tmp_path):
    djist("generate", "--out", AWKWARD_NAME, "--nodes", 6, "--graph", "ring:2", "--m", 40)
    options = ["--csv", "wire.csv", "run", AWKWARD_NAME, "--out", "my result"]
    printed = call(*launcher("wire"), *options, cwd=tmp_path).stdout
    result, one_host = Result(tmp_path / "my result"), djist.run(6, AWKWARD_NAME)
    assert np.array_equal(result.x, one_host.x)
    assert result.traffic == one_host.traffic

    bits = result.traffic["total_bits"]
    assert result.summary["job"]["hosts"] == [f"host{v}" for v in range(6)]
    assert result.summary["traffic_by_host"] == {"within_hosts_bits": 0, "between_hosts_bits": bits}
    assert one_host.summary["traffic_by_host"]["within_hosts_bits"] == bits

    with open(tmp_path / "wire.csv", newline="") as text:
        rows = list(csv.DictReader(text))

    def counts(phase, name):
        return np.array([int(row[name]) for row in rows if row["phase"] == phase])

    assert counts("start-up", "connections").sum() >= 6
    assert counts("solve", "connections").sum() == 0
    assert counts("shut-down", "bytes").min() > 0
    sent_bytes, packets = counts("solve", "bytes"), counts("solve", "packets")
    assert f" {sent_bytes.sum()} bytes in {packets.sum()} packets" in printed

    # Each of a node's two neighbours gets one frame in every round.
    sends = 2 * result.summary["rounds"]
    links = result.table("links.csv")
    ledger = np.bincount(links["source"].astype(int), links["total_bits"]) / 8
    in_tcp = sent_bytes - FRAME_BYTES * packets
    assert np.all(in_tcp >= ledger + ENVELOPE_BYTES * sends)
    assert np.all(in_tcp <= 1.05 * (ledger + ENVELOPE_BYTES * sends))


def solve_packets(folder, *options):
    call(*launcher("wire"), "--csv", "wire.csv", "run", *options, cwd=folder)
    with open(folder / "wire.csv", newline="") as text:
        return sum(int(row["packets"]) for row in csv.DictReader(text) if row["phase"] == "solve")


def test_without_rounds_a_stream_sends_nothing_between_its_windows(tmp_path):
    options = "--schedule events --algorithm dj-ep --stream --windows 3 --nodes 3 --graph complete"
    packets = solve_packets(tmp_path, *options.split(), "--window-seconds", 4, "--out", "result")
    result = Result(tmp_path / "result")
    # Each message is one packet, and TCP acknowledges it at most once.
    assert result.traffic["messages"] <= packets <= 2 * result.traffic["messages"] + 6
    times = result.table("timeline.csv")["seconds"]
    assert times.max() > 8
    assert np.all(times % 4 < 1.5)


def test_bad_input_keeps_its_status_and_message(tmp_path):
    options = ["run", "--nodes", 2, "--graph", "complete", "--m", 0]
    failed = call(*launcher("wire"), *options, cwd=tmp_path, status=2)
    assert failed.stderr.count("error: ") == 1
    assert "packets" not in failed.stdout


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_the_hosts_vanish_with_the_script(tmp_path, how):
    def processes():
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if (process / "cwd").readlink() == tmp_path:
                    found.append(process)
            except OSError:
                continue
        return found

    before = links_of_this_machine()
    long_run = ["--preset", "paper", "--nodes", "3", "--graph", "complete", "--out", "result"]
    command = [*launcher("wire"), "run", *long_run]
    env = USER_ENVIRONMENT | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, cwd=tmp_path, env=env) as script:
        try:
            wait_for(lambda: (tmp_path / "result").exists() or script.poll() is not None)
            assert len(processes()) > 3
            assert links_of_this_machine() == before
        finally:
            script.send_signal(how)
    wait_for(lambda: not processes(), lambda: processes())
    assert not (tmp_path / "result/summary.json").exists()
    assert not any(tmp_path.glob("djist-wire.*/*"))
    assert how == signal.SIGKILL or not any(tmp_path.glob("djist-wire.*"))
