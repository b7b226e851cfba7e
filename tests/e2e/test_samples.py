"""What earlier releases stored must still open. tests/samples/README.md says how it was made."""

import re
import shutil

import numpy as np
import pytest
from harness import ROOT, Result

SAMPLES = ROOT / "tests/samples"
RUNS = {
    "dj-ist": "--algorithm dj-ist --trace --loss 0.2 --consensus",
    "dj-admm": "--algorithm dj-admm",
    "dc-omp1": "--algorithm dc-omp1 --sparsity 2",
    "dc-omp2": "--algorithm dc-omp2 --sparsity 2",
    "dj-ep": "--algorithm dj-ep",
}
RUNS_2 = {
    "dj-ist": "problem-1 --algorithm dj-ist --loss 0.2",
    "dj-ep": "problem-1 --algorithm dj-ep --validate 0.2",
    "values": "problem-1 --algorithm dj-ep --basis dct --share values",
    "jsm1": "problem-1 --algorithm dj-ep --model jsm1",
    "stream": "problem-2 --algorithm dj-ep --basis dct --stream",
}


def fields(value, path=""):
    """The path to every field of a JSON value."""
    if isinstance(value, dict):
        return {path} | {f for key, item in value.items() for f in fields(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {path} | {f for item in value for f in fields(item, f"{path}[]")}
    return {path}


def test_a_stored_problem_opens_and_its_seed_still_makes_it(djist):
    assert "3 nodes, n = 16, m = 8" in djist("check", SAMPLES / "problem-1").stdout
    problem = ("--nodes", 3, "--n", 16, "--m", 8, "--k", 2, "--snr", 25, "--seed", 1)
    djist("generate", "--out", "again", *problem, "--graph", "grid:1x3")
    for name in (f"node-{v}/{array}.npy" for v in range(3) for array in ("A", "y", "truth")):
        stored, again = (
            np.load(SAMPLES / "problem-1" / name),
            np.load(djist.folder / "again" / name),
        )
        assert np.array_equal(stored, again)


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_checkpoint_resumes_to_the_stored_result(djist, name):
    shutil.copytree(SAMPLES / "checkpoint-1" / name, djist.folder / "saved")
    options = (*RUNS[name].split(), "--checkpoint", "saved", "--resume", "--log-level", "info")
    result = djist.run(3, SAMPLES / "problem-1", *options)
    assert "resuming after round 2" in result.process.stderr

    stored = Result(SAMPLES / "result-1" / name)
    assert result.supports == stored.supports
    if name == "dj-ep":
        # Its iteration has changed, so only the ledger so far is kept, and the answer is as good.
        for column, values in stored.table("history.csv").items():
            assert result.table("history.csv")[column][:2].tolist() == values[:2].tolist()
        assert result.metrics["rse"] <= 1.05 * stored.metrics["rse"]
    else:
        assert result.traffic == stored.traffic
        np.testing.assert_allclose(result.x, stored.x, rtol=0, atol=1e-6)
    assert fields(stored.summary) <= fields(result.summary)
    for file in stored.folder.rglob("*.*"):
        assert (result.folder / file.relative_to(stored.folder)).is_file()


@pytest.mark.parametrize("name", RUNS_2)
def test_a_checkpoint_of_format_2_resumes_to_the_stored_result(djist, name):
    shutil.copytree(SAMPLES / "checkpoint-2" / name, djist.folder / "saved")
    stored = Result(SAMPLES / "result-2" / name)
    # A stream goes on in its earlier files.
    shutil.copytree(stored.folder, djist.folder / "result")
    problem, *options = RUNS_2[name].split()
    options += ["--checkpoint", "saved", "--resume", "--force", "--log-level", "info"]
    result = djist.run(3, SAMPLES / problem, *options, out="result")
    round_ = int(re.search(r"resuming after round (\d+)", result.process.stderr)[1])
    assert round_ < stored.summary["rounds"]
    if name == "dj-ist":
        assert result.traffic == stored.traffic
        np.testing.assert_allclose(result.x, stored.x, rtol=0, atol=1e-4)
    else:
        # DJ-EP infers afresh, so it keeps what was spent and finished, and ends as well.
        table, kept = ("windows.csv", 1) if name == "stream" else ("history.csv", round_)
        for column in (column for column in stored.table(table) if "bits" in column):
            assert np.array_equal(*(r.table(table)[column][:kept] for r in (result, stored)))
        assert result.summary["converged"]
        assert result.metrics["rse"] <= 1.1 * stored.metrics["rse"]
    assert fields(stored.summary) <= fields(result.summary)


@pytest.mark.parametrize("name", ["1/dj-ist", "1/dj-ep", "2/dj-ep", "2/jsm1", "2/stream"])
def test_a_stored_result_is_reported(djist, name):
    stored = Result(SAMPLES / f"result-{name}")
    djist("report", stored.folder, "--out", "page.html")
    assert f"{stored.traffic['total_bits']:,}" in (djist.folder / "page.html").read_text()
