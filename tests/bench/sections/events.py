"""Nodes without rounds: on real ranks, beside a slow node, and on a testbed's links."""

import json
from collections.abc import Iterator
from statistics import fmean

from page import Row, prose, table, whole
from runner import Record, Runner, scratch, test_data

SCHEDULES = ("rounds", "events")
CASES = {
    "DJ-EP, m = 14": "--algorithm dj-ep --m 14",
    "DJ-EP, m = 18, 30 dB": "--algorithm dj-ep --m 18 --snr 30",
    "DJ-IST, m = 22": "--algorithm dj-ist",
}
NOISY = {"algorithm": "dj-ep", "m": 18, "snr": 30}
TESTBED_NODES = 50
HOURS = (0, 12, 24, 36)


def on_ranks(runner: Runner, options: str, seeds: int) -> Record:
    runs = [runner.on_ranks(10, *options.split(), "--seed", seed) for seed in range(seeds)]
    bits = {name: fmean(run["traffic"][name] for run in runs) for name in runs[0]["traffic"]}
    return bits | {"pesr": fmean(run["metrics"]["pesr"] for run in runs)}


def real_row(runner: Runner, label: str, seeds: int) -> Row:
    runs = [runner.stored(on_ranks, f"{CASES[label]} --schedule {s}", seeds) for s in SCHEDULES]
    counts = ("payload_bits", "total_bits", "messages")
    return [
        label,
        " / ".join(f"{run['pesr']:.3f}" for run in runs),
        *(" / ".join(whole(run[name]) for run in runs) for name in counts),
    ]


def on_the_testbed(runner: Runner, hour: int, seed: int) -> Record:
    """`run` simulates in one process only as a replay, so this takes the module."""
    with scratch() as folder:
        script = (
            "import djist, sys;"
            f"djist.solve(nodes={TESTBED_NODES}, m=18, snr=30, seed={seed}, links=sys.argv[1],"
            f" links_start={3600 * hour}, out=sys.argv[2])"
        )
        trace = test_data("networks/grenoble.k7.gz")
        runner.python(script, trace, folder / "result")
        summary = json.loads((folder / "result/summary.json").read_text())
    ends = [end for edge in summary["graph"]["edges"] for end in edge]
    linked = [n for v, n in enumerate(summary["per_node"]) if len(n["dropped"]) < ends.count(v)]
    return {
        "linked": len(linked),
        "pesr": fmean(node["support_errors"] == 0 for node in linked),
        "seconds": summary["seconds"]["finish"],
        **summary["traffic"],
        "mean": 1e3 * summary["radio_model"]["total_joules"] / TESTBED_NODES,
        "busiest": 1e3 * summary["radio_model"]["busiest_node_joules"],
    }


def testbed_row(runner: Runner, hour: int, seeds: int) -> Row:
    runs = [runner.stored(on_the_testbed, hour, seed) for seed in range(seeds)]
    mean = {name: fmean(run[name] for run in runs) for name in runs[0]}
    return [
        *(hour, f"{mean['linked']:.1f}", f"{mean['pesr']:.3f}", f"{mean['seconds']:.1f}"),
        *(whole(mean[name]) for name in ("payload_bits", "total_bits", "mean", "busiest")),
    ]


def write(runner: Runner) -> Iterator[str]:
    test_data("networks/grenoble.k7.gz")
    seeds = runner.count(50)
    yield prose(f"""Each cell is under rounds / under [events](events.md), over {seeds} runs on ten
        real ranks. The second figure depends on timing, and so on the machine.""")
    yield table(
        ["Case", "PESR", "Payload bits", "Total bits", "Messages"],
        (real_row(runner, label, seeds) for label in CASES),
    )

    trials = runner.count(100)
    slow = runner.sweep(
        **NOISY, schedule=SCHEDULES, slow_node=3, slow_factor=(1, 10), trials=trials
    )
    yield prose(f"""DJ-EP at m = 18 and 30 dB on the simulated clock, {trials} runs each. A turn
        takes 1 ms, and energy is by the [radio model](ledger.md#the-radio-model).""")
    yield table(
        ["Schedule", "Node 3's turns", "PESR", "Finish, ms", "Mean node, mJ", "Busiest node, mJ"],
        (
            [schedule.capitalize(), f"{factor} ms", f"{own.mean('pesr'):.3f}"]
            + [f"{1e3 * own.mean(name):.1f}" for name in ("finish_seconds", "node_joules")]
            + [f"{1e3 * own.mean('busiest_joules'):.1f}"]
            for factor in (1, 10)
            for schedule in SCHEDULES
            for own in [slow.where(schedule=schedule, slow_factor=factor)]
        ),
        labels=2,
    )

    seeds = runner.count(10)
    lone = runner.sweep(**NOISY, graph="none", trials=trials)
    yield prose(f"""**A testbed's links.** The same problem on {TESTBED_NODES} nodes, whose links
        follow a K7 trace of IoT-LAB in Grenoble (by K. Brun and the 6TiSCH simulator's authors,
        Inria), {seeds} runs from each hour. PESR is among the *linked* nodes, which keep a link to
        the end; a lone node's is {lone.mean("pesr"):.3f}. Most of the time and the bits go into
        repeats on links that hardly deliver, until `--give-up` ends them.""")
    yield table(
        ["From hour", "Linked", "PESR", "Finish, s", "Payload bits", "Total bits"]
        + ["Mean node, mJ", "Busiest node, mJ"],
        (testbed_row(runner, hour, seeds) for hour in HOURS),
    )
