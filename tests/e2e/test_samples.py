"""What earlier releases stored must still open. tests/samples/README.md says how it was made."""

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


@pytest.mark.parametrize("name", ["dj-ist", "dj-ep"])
def test_a_stored_result_is_reported(djist, name):
    stored = Result(SAMPLES / "result-1" / name)
    djist("report", stored.folder, "--out", "page.html")
    assert f"{stored.traffic['total_bits']:,}" in (djist.folder / "page.html").read_text()
