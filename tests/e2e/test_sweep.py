"""djist sweep: its trials are real runs, however they are spread, stopped and put together."""

import csv
import json
import os
import re
import shutil
import signal
from shlex import split as words

import numpy as np
import pytest
import scipy.stats
from harness import ROOT, wait_for

SAMPLES = ROOT / "tests" / "samples" / "sweep-1"
SAMPLE_PLAN = words("--algorithm dj-ist,dc-omp1,somp --nodes 5 --n 30 --m 10,14 --k 3 --trials 3")
SMALL = words("--nodes 4 --n 30 --m 12 --k 3 --graph ring:2")
GRID = words("--algorithm dj-ist,dc-omp2,somp --nodes 4 --n 30 --m 10,14 --k 3 --trials 5")
# Thousands of rounds a trial, so that there is time to interrupt it.
SLOW = [*SMALL, "--preset", "paper", "--trials", "60"]
COUNTS = ["payload_bits", "framing_bits", "control_bits", "total_bits", "messages"]


def rows_of(file):
    with open(file, newline="") as text:
        return list(csv.DictReader(text, strict=True))


def trials(folder):
    """The rows of trials.csv, without the one column that differs between runs."""
    rows = rows_of(folder / "trials.csv")
    for row in rows:
        assert float(row.pop("seconds")) >= 0
    return rows


def description(folder):
    return json.loads((folder / "sweep.json").read_text())


def sweep(djist, out, *arguments, **how):
    djist("sweep", *arguments, "--out", out, **how)
    assert description(djist.folder / out)["complete"]
    return trials(djist.folder / out)


def wait_for_rows(process, file, count):
    wait_for(lambda: file.exists() and file.read_bytes().count(b"\n") > count, job=process)


def every_algorithm(djist):
    names = djist.error("sweep", "--algorithm", "?").split("use one of ")[1].strip().split(", ")
    assert {"dj-ist", "dj-admm", "dc-omp1", "dc-omp2", "alone", "somp", "m-sbl"} <= set(names)
    # That one needs --model common.
    return [name for name in names if name != "consensus-admm"]


def assert_row_is_run(row, result):
    assert {name: int(row[name]) for name in COUNTS} == {n: result.traffic[n] for n in COUNTS}
    for name in ("steps", "rounds", "converged"):
        assert int(row[name]) == result.summary[name]
    for name in ("ase", "pesr", "rse"):
        assert float(row[name]) == result.metrics[name]


@pytest.mark.parametrize(
    "options",
    [
        "--snr 30,none --loss 0,0.2",
        "--preset paper --max-steps 1500",
        "--complex --basis dct --silent-node 1 --silent-round 3",
    ],
)
def test_in_process_trials_equal_trials_on_real_ranks(djist, options):
    names = every_algorithm(djist)
    plan = ["--algorithm", ",".join(names), *SMALL, "--trials", 2, *options.split()]
    in_process = sweep(djist, "one", *plan)
    assert {row["algorithm"] for row in in_process} == set(names)
    real = sweep(djist, "real", *plan, "--real-ranks", ranks=4)
    # One is by the wall clock, and the other by the simulated one.
    for row in (*real, *in_process):
        row.pop("finish_seconds", None)
    assert real == in_process


def test_real_ranks_form_teams_of_any_size(djist):
    plan = words("--nodes 2,3,5 --n 30 --m 12 --k 3 --trials 2 --algorithm dj-ist,somp")
    assert sweep(djist, "real", *plan, "--real-ranks", ranks=5) == sweep(djist, "one", *plan)


@pytest.mark.parametrize(
    "options",
    [
        "--algorithm dj-ist --graph regular:2 --snr 25 --loss 0.1 --max-bits 700",
        "--algorithm dc-omp2 --sparsity 3 --amplitudes heavy --matrix partial-dct",
    ],
)
def test_a_row_can_be_replayed_with_run(djist, options):
    problem = ["--nodes", 5, "--n", 30, "--m", 12, "--k", 3, *options.split()]
    row = sweep(djist, "out", *problem, "--seed", 40, "--trials", 3)[2]
    assert row["seed"] == row["matrix_seed"] == "42"
    assert_row_is_run(row, djist.run(5, *problem, "--seed", 42))


def test_sets_of_signals_meet_several_matrices(djist):
    rows = sweep(djist, "out", *SMALL, "--seed", 7, "--trials", 4, "--matrices", 2)
    assert [(int(r["seed"]), int(r["matrix_seed"])) for r in rows] == [
        (7, 7),
        (7, 8),
        (8, 9),
        (8, 10),
    ]
    assert_row_is_run(rows[3], djist.run(4, *SMALL, "--seed", 8, "--matrix-seed", 10))


def test_results_do_not_depend_on_the_number_of_ranks(djist):
    alone = sweep(djist, "one", *GRID)
    assert [(int(r["cell"]), int(r["trial"])) for r in alone] == list(np.ndindex(6, 5))
    assert sweep(djist, "three", *GRID, ranks=3) == alone
    assert sweep(djist, "idle", *GRID, "--trials", 1, "--m", 10, ranks=5) == [
        row | {"cell": str(cell)} for cell, row in enumerate(alone[::10])
    ]


def test_new_problems_are_stored_replayed_and_merged(djist):
    problem = words("--nodes 3 --shape 6x8 --matrix mask --measure fourier --basis db2")
    problem += words("--m 20 --k 3 --snr 30")
    grid = words("--algorithm dj-ep,dj-ep-alone,somp --snapshots 1,3 --linear-stage auto,spectral")
    djist("sweep", *problem, *grid, "--trials", 1, "--out", "out", "--part", "0/1")
    rows = sweep(djist, "out", "--merge")
    assert [(row["snapshots"], row["linear_stage"]) for row in rows] == [
        *2 * [(snapshots, stage) for snapshots in "13" for stage in ("auto", "spectral")],
        *[("1", ""), ("3", "")],
    ]
    replay = [*problem, *words("--algorithm dj-ep --snapshots 3 --linear-stage spectral")]
    assert_row_is_run(rows[3], djist.run(3, *replay))
    assert_row_is_run(rows[7], djist.run(3, *replay, "--graph", "none"))
    assert int(rows[3]["payload_bits"]) > int(rows[7]["total_bits"]) == 0
    assert int(rows[9]["total_bits"]) == 3 * (48 + 32 * 20 * 3)

    turned = [word if word != "6x8" else "8x6" for word in problem]
    assert "shape is [6,8] there" in djist.error("sweep", *turned, *grid, "--out", "out")
    djist("report", "out", "--svg", "plots")
    assert (djist.folder / "plots/rse-against-snapshots.svg").is_file()


def test_cells_hold_the_statistics_of_their_trials(djist):
    plan = [*SMALL, "--algorithm", "dj-ist,dc-omp1", "--trials", 12, "--matrices", 3]
    rows = sweep(djist, "out", *plan)
    first, second = rows_of(djist.folder / "out" / "cells.csv")
    bits = np.array([float(row["payload_bits"]) for row in rows[:12]])
    sets = bits.reshape(4, 3).mean(axis=1)
    low, high = scipy.stats.t.interval(0.95, 3, sets.mean(), scipy.stats.sem(sets))
    expected = {"mean": bits.mean(), "median": np.median(bits), "low": low, "high": high}
    for name, value in (expected | {"min": bits.min(), "max": bits.max()}).items():
        assert float(first[f"payload_bits_{name}"]) == pytest.approx(value, rel=1e-12)
    assert (first["trials"], first["converged"]) == ("12", "12")
    assert (second["algorithm"], second["ase_after_vote_mean"]) == ("dc-omp1", "")


def test_parameters_take_lists_and_have_columns(djist):
    grid = words("--algorithm dj-ist,dc-omp1 --exchange-every 4,64 --beta 1.1,1.2 --codec fixed")
    rows = sweep(djist, "out", *SMALL, *grid, "--refit", "--trials", 1)
    assert [(row["exchange_every"], row["parameters"]) for row in rows] == [
        *((every, f"beta={beta}") for beta in (1.1, 1.2) for every in ("4", "64")),
        ("", ""),
    ]
    assert (rows[3]["codec"], rows[3]["refit"], rows[3]["vote"]) == ("fixed", "1", "0")
    replay = words("--exchange-every 64 --beta 1.2 --codec fixed --refit")
    assert_row_is_run(rows[3], djist.run(4, *SMALL, *replay))
    djist("report", "out", "--svg", "plots")
    assert (djist.folder / "plots/total-bits-against-exchange-every.svg").is_file()


def test_a_sweep_can_be_given_more_trials(djist):
    sweep(djist, "out", *GRID, "--trials", 2)
    pilot = rows_of(djist.folder / "out/trials.csv")
    assert sweep(djist, "out", *GRID) == sweep(djist, "whole", *GRID)
    assert all(row in rows_of(djist.folder / "out/trials.csv") for row in pilot)
    assert "trials is 5 there" in djist.error("sweep", *GRID, "--trials", 4, "--out", "out")


def test_a_trial_that_cannot_run_leaves_the_tables_of_the_others(djist):
    plan = words("--tau 0.205 --trials 200 --max-steps 5 --out out")
    assert "would diverge" in djist.error("sweep", *plan)
    done = description(djist.folder / "out")["trials_done"]
    assert int(rows_of(djist.folder / "out/cells.csv")[0]["trials"]) == done > 0


def test_an_interrupted_sweep_continues_to_the_same_result(djist):
    out = djist.folder / "out"
    table = out / "trials.csv"
    for stop, status in ((signal.SIGUSR1, 3), (signal.SIGKILL, -9), (signal.SIGTERM, 3)):
        before = table.read_bytes().count(b"\n") if table.exists() else 0
        process = djist.start("sweep", *SLOW, "--out", "out")
        wait_for_rows(process, table, before + 2)
        process.send_signal(stop)
        djist.finish(process, status)
        assert not description(out)["complete"]
        if stop == signal.SIGKILL:
            os.truncate(table, table.stat().st_size - 30)
    kept = rows_of(table)
    assert description(out)["trials_done"] == len(kept)
    assert sweep(djist, "out", *SLOW, ranks=2) == sweep(djist, "unbroken", *SLOW)
    # Even the seconds are the same, so these were not run again.
    assert all(row in rows_of(table) for row in kept)


@pytest.mark.parametrize("placement", [[], ["--real-ranks"]])
def test_a_signal_stops_all_ranks_in_the_middle_of_a_trial(djist, placement):
    endless = words("--preset paper --epsilon 1e-300 --tau 1e-9 --lambda 1e-9 --max-steps 1e15")
    plan = [*SMALL, "--nodes", 3, "--algorithm", "dc-omp1,dj-ist", "--trials", 4, *endless]
    process = djist.start("sweep", *plan, *placement, "--out", "out", ranks=3)
    wait_for_rows(process, djist.folder / "out" / "trials.csv", 1)
    assert "another djist sweep is writing there" in djist.error("sweep", *plan, "--out", "out")
    process.send_signal(signal.SIGUSR1)
    assert "Stopped early" in djist.finish(process, 3).stdout
    assert {row["algorithm"] for row in trials(djist.folder / "out")} == {"dc-omp1"}


def test_a_failed_write_stops_all_ranks_and_loses_no_row(djist):
    plan = [*SMALL, "--algorithm", "dc-omp1", "--trials", 100]
    # Files may grow to 4 KiB. Shared memory would be such a file, so the ranks talk over TCP.
    limited = ["bash", "-c", 'trap "" XFSZ; ulimit -f 4; exec "$@"', "bash"]
    tcp = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo", "PMIX_MCA_gds": "hash"}
    error = djist.error("sweep", *plan, "--out", "out", ranks=2, prefix=limited, env=tcp)
    assert "trials.csv: cannot be written: File too large" in error
    kept = rows_of(djist.folder / "out" / "trials.csv")[:-1]
    assert sweep(djist, "out", *plan) == sweep(djist, "unbroken", *plan)
    assert kept and all(row in rows_of(djist.folder / "out" / "trials.csv") for row in kept)


def test_parts_run_side_by_side_and_merge(djist):
    def part(index):
        return djist.start("sweep", *GRID, "--out", "out", "--part", f"{index}/4")

    for process in [part(index) for index in (0, 1, 3)]:
        djist.finish(process)
    said = djist("sweep", "--merge", "--out", "out", status=3).stdout
    assert "23 of 30 trials are done" in said
    assert re.search(r"--algorithm dj-ist .*--m 14 --k 3: trials 1\n", said)
    assert re.search(r"--algorithm dc-omp2 .*--m 10 --k 3: trials 0, 4\n", said)
    assert not description(djist.folder / "out")["complete"]
    djist.finish(part(2))
    whole = sweep(djist, "whole", *GRID)
    assert sweep(djist, "out", "--merge") == whole
    assert sweep(djist, "out", *GRID, "--merge", ranks=2) == whole
    assert "different sweep" in djist.error("sweep", "--merge", "--out", "out", "--m", 5)


def test_nothing_is_overwritten_without_force(djist):
    graph = djist.folder / "net.edges"
    graph.write_text("0 1\n1 2\n2 3\n")
    plan = [*SMALL, "--graph", graph.name, "--trials", 2, "--out", "out"]
    djist("sweep", *plan)
    table = djist.folder / "out" / "trials.csv"
    before = table.read_bytes()
    assert "m is 12 there, and 13 here" in djist.error("sweep", *plan, "--m", 13, ranks=2)
    assert "parameters is" in djist.error("sweep", *plan, "--beta", 1.2)
    graph.write_text("0 1\n1 2\n2 3\n3 0\n")
    assert "graph_digest" in djist.error("sweep", *plan)
    (djist.folder / "out" / "sweep.json").unlink()
    assert "no sweep.json" in djist.error("sweep", *plan)
    assert table.read_bytes() == before
    djist("sweep", *plan, "--m", 13, "--force")
    assert [row["m"] for row in rows_of(table)] == ["13", "13"]


def test_a_graph_file_name_stays_text(djist):
    name = '=SUM(1,2) "x"\n.edges'
    (djist.folder / name).write_text("0 1\n1 2\n2 3\n")
    plan = [*SMALL, "--graph", name.replace(",", "\\,") + ",complete", "--trials", 1, "--snr", -3]
    rows = sweep(djist, "out", *plan)
    assert [row["graph"] for row in rows] == ["'" + name, "complete"]
    assert rows[0]["snr_db"] == "-3"
    assert rows_of(djist.folder / "out" / "cells.csv")[0]["graph"] == "'" + name
    assert sweep(djist, "out", "--merge") == rows


def test_lists_and_ranges_make_the_grid(djist):
    plan = [*SMALL, "--algorithm", "dc-omp1", "--trials", 1]
    rows = sweep(djist, "out", *plan, "--m", "4:9:2,20,8", "--loss", "0:0.3:0.1")
    assert [(row["m"], row["loss"]) for row in rows] == [
        (m, loss) for m in ("4", "6", "8", "20") for loss in ("0", "0.1", "0.2", "0.3")
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--n 100,8", "--k is 10, but must be from 0 to n = 8"),
        ("--nodes 10,9 --graph regular:3", "no graph of 9 nodes"),
        ("--algorithm dj-ist,dc-omp2 --max-bits 100", "--algorithm dc-omp2"),
        ("--preset paper --n 100,4000", "would diverge"),
        ("--algorithm dc-omp1,somp --tau 0.1", "--tau is not an option of any algorithm"),
        ("--algorithm dj-ist,dj-ep-alone --share values", "--share is not an option of any"),
        ("--algorithm somp --model jsm3", "somp needs one support"),
        ("--algorithm m-sbl --matrix mask --n 1e7 --m 1e6", "would not fit"),
        ("--shape 8x8 --n 64", "--shape cannot go with --n"),
        ("--private 3", "--private needs --model"),
        ("--real-ranks", "needs a rank for each of 10 nodes"),
        ("--m 8:4", "must rise"),
        ("--m 4,,8", "empty item"),
        ("--m 1:1000 --n 1000:2000", "more than 100,000 cells"),
        ("--part 4/4", "from 0 to N - 1"),
        ("--paper --m 20", "--m cannot go with --paper"),
        ("--merge", "sweep.json"),
    ],
)
def test_an_impossible_sweep_is_refused_before_any_work(djist, arguments, cause):
    assert cause in djist.error("sweep", *arguments.split(), "--out", "out")
    assert not (djist.folder / "out").exists()


def test_the_paper_plan_has_the_papers_settings(djist):
    djist("sweep", "--paper", "--out", "out", "--part", "7507/1000000")
    plan = description(djist.folder / "out")
    assert (plan["paper"], plan["trials"], plan["matrices"]) == (True, 250, 5)
    assert plan["trials_planned"] == 250 * (7 * 15 + 6 * 8)
    taus = {
        (cell["graph"], cell["nodes"]): cell["parameters"]["tau"]
        for cell in plan["cells"]
        if (cell["study"], cell["algorithm"]) == ("against-nodes", "dj-ist")
    }
    assert [taus["complete", v] for v in (6, 8, 10, 20)] == [3e-3, 3e-3, 8e-3, 8e-3]
    assert [taus["regular:4", v] for v in (6, 8, 10, 20)] == [8e-3, 8e-3, 2e-2, 2e-2]
    (row,) = rows_of(djist.folder / "out" / "parts" / "part-7507-of-1000000.csv")
    assert (row["algorithm"], row["m"]) == ("dc-omp1", "4")
    assert (row["seed"], row["matrix_seed"]) == ("1", "7")


def test_stored_sweeps_still_open_and_continue(djist):
    shutil.copytree(SAMPLES, djist.folder, dirs_exist_ok=True)
    stored = trials(SAMPLES / "finished")
    assert sweep(djist, "finished", "--merge") == stored
    assert sweep(djist, "finished", *SAMPLE_PLAN) == stored

    lines = (SAMPLES / "interrupted" / "trials.csv").read_bytes().split(b"\r\n")
    assert lines.pop(), "the sample ends in the middle of a row"
    continued = sweep(djist, "interrupted", *SAMPLE_PLAN)
    assert [(r["cell"], r["trial"]) for r in continued] == [(r["cell"], r["trial"]) for r in stored]
    assert set(lines) < set((djist.folder / "interrupted/trials.csv").read_bytes().split(b"\r\n"))


def test_schedules_and_links_are_columns_and_a_sweep_of_them_repeats_exactly(djist):
    plan = (*SMALL, "--algorithm", "dj-ep", "--trials", 4)
    both = (*plan, "--schedule", "rounds,events", "--slow-node", 1, "--slow-factor", "2,20")
    rows = sweep(djist, "both", *both)
    assert rows == sweep(djist, "spread", *both, ranks=2)

    def mean(name, schedule, factor):
        own = [row for row in rows if (row["schedule"], row["slow_factor"]) == (schedule, factor)]
        assert len(own) == 4
        return np.mean([float(row[name]) for row in own])

    for schedule in ("rounds", "events"):
        assert mean("finish_seconds", schedule, "20") > 2 * mean("finish_seconds", schedule, "2")
    assert mean("busiest_joules", "events", "2") > mean("node_joules", "events", "2") > 0
    djist("report", "both")

    (djist.folder / "links.csv").write_text("0 1 0.3\n")
    lossy = sweep(djist, "lossy", *plan, "--links", "links.csv")
    perfect = sweep(djist, "perfect", *plan, "--schedule", "events")
    assert sum(int(r["control_bits"]) for r in lossy) > sum(int(r["control_bits"]) for r in perfect)
    (djist.folder / "links.csv").write_text("0 1 0.4\n")
    assert "lossy" in djist.error("sweep", *plan, "--links", "links.csv", "--out", "lossy")
