"""The bytes that TCP carries, as launch/wire.sh counts them."""

import csv
import json
from collections.abc import Iterator
from statistics import median

from page import prose, table, whole
from runner import ROOT, Record, Runner, Unavailable, scratch

# Ethernet 14, IPv4 20 and TCP 32; and the headers of Open MPI's transport and matching layer.
PACKET_BYTES, MESSAGE_BYTES = 66, 22
WINDOWS, BATCH = 160, 16
STREAM = f"--algorithm dj-ep --m 16 --snr 30 --windows {WINDOWS} --drift 0.2 --stream"
CASES = {
    "DJ-EP": "--algorithm dj-ep",
    "DJ-IST": "--algorithm dj-ist",
    "DJ-ADMM": "--algorithm dj-admm",
    "DC-OMP 1": "--algorithm dc-omp1 --sparsity 10",
    "DC-OMP 2": "--algorithm dc-omp2 --sparsity 10",
    "DJ-IST, `--preset paper`": "--preset paper",
    f"{WINDOWS} windows of the stream above, batched": f"{STREAM} --batch {BATCH}",
}
SCHEDULED = {
    "DJ-EP": "--algorithm dj-ep",
    "DJ-EP, V = 32": "--algorithm dj-ep --nodes 32",
    "DJ-EP, V = 32, `ring:2`": "--algorithm dj-ep --nodes 32 --graph ring:2",
    "DJ-IST": "--algorithm dj-ist",
    f"{WINDOWS} windows of the stream above": STREAM,
}


def measure(runner: Runner, options: str) -> Record:
    with scratch() as folder:
        script = (ROOT / "launch/wire.sh", "--program", runner.djist, "--csv", folder / "wire.csv")
        try:
            runner.output(*script, "run", *options.split(), "--out", folder / "result")
        except RuntimeError as error:
            raise Unavailable(error) from error
        summary = json.loads((folder / "result/summary.json").read_text())
        with open(folder / "wire.csv", newline="") as text:
            hosts = list(csv.DictReader(text))

    def total(phase: str, name: str) -> int:
        return sum(int(host[name]) for host in hosts if host["phase"] == phase)

    return {
        "rounds": summary["rounds"],
        "payload": summary["traffic"]["payload_bits"] / 8,
        "to_mpi": summary["traffic"]["total_bits"] / 8,
        **{name: total("solve", name) for name in ("bytes", "packets", "data_packets")},
        "start_up": total("start-up", "bytes"),
    }


def both_schedules(runner: Runner, options: str, seeds: int) -> list[str]:
    rounds, events = (
        median(
            runner.stored(measure, f"{options} --schedule {schedule} --seed {seed}")["bytes"]
            for seed in range(seeds)
        )
        for schedule in ("rounds", "events")
    )
    return [whole(rounds), whole(events), f"{events / rounds:.2f}"]


def write(runner: Runner) -> Iterator[str]:
    runs = {label: runner.stored(measure, options) for label, options in CASES.items()}
    yield prose("""One run each of the default problem under
        [`launch/wire.sh`](ledger.md#traffic-below-mpi), with Open MPI over TCP. Counts are for the
        solve alone, over all hosts. Acknowledgements depend on timing, so the last two columns vary
        between runs.""")
    columns = ("rounds", "payload", "to_mpi", "bytes", "packets")
    yield table(
        ["Run", "Rounds", "Payload, bytes", "To MPI, bytes", "Wire, bytes", "Packets"],
        ([label, *(whole(run[column]) for column in columns)] for label, run in runs.items()),
    )
    first = runs["DJ-EP"]
    headers = PACKET_BYTES * first["packets"] + MESSAGE_BYTES * first["data_packets"]
    yield prose(f"""**On TCP the rounds set the cost, and the payload hardly matters.** A round puts
        a packet on every directed link, even one with no news. A packet has {PACKET_BYTES} bytes of
        Ethernet, IP and TCP headers, and a message {MESSAGE_BYTES} of Open MPI's: together
        {headers / first["bytes"]:.0%} of DJ-EP's wire bytes. That is why frames are padded to save
        rounds. Starting that job took another {whole(first["start_up"])} bytes.""")
    seeds = runner.count(5)
    yield prose(f"""[Without rounds](events.md), a link carries a packet only with news. These are
        the median wire bytes of {seeds} seeds, with the closing of the links.""")
    yield table(
        ["Run", "Rounds", "Events", "Ratio"],
        ([label, *both_schedules(runner, options, seeds)] for label, options in SCHEDULED.items()),
    )
