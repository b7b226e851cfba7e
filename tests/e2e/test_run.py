"""`djist run`, `generate` and `check` as a user meets them."""

import hashlib
import os
import pty
import re
import subprocess

import numpy as np
import pytest
import reference
import scipy.fft
import scipy.io
import scipy.sparse
from harness import ENDLESS, ENVIRONMENT, MPIRUN, PROGRAM, TIMEOUT_SECONDS


def test_a_result_has_the_promised_files_and_fields(djist):
    result = djist.run(10, "--trace")
    summary = result.summary
    assert (summary["format"], summary["algorithm"], summary["nodes"]) == (1, "dj-ist", 10)
    assert summary["converged"] is True
    assert summary["steps"] > summary["rounds"] > 0
    assert summary["seconds"]["solve"] > 0
    assert {node["rounds"] for node in summary["per_node"]} == {summary["rounds"]}
    assert result.metrics["rse"] < 1e-3
    assert result.traffic["total_bits"] <= 66_000
    assert result.arrays("support")[0].dtype == np.int64
    assert result.supports == [np.flatnonzero(x).tolist() for x in result.x]
    header = (result.folder / "links.csv").read_text().splitlines()[0]
    assert header == "source,target,messages,payload_bits,total_bits"

    trace, history = result.table("trace.csv"), result.table("history.csv")
    assert trace["round"].tolist() == list(range(1, summary["rounds"] + 1))
    for name in ("payload_bits", "total_bits"):
        assert trace[name].sum() == history[f"{name}_so_far"][-1] == result.traffic[name]
        assert f"{result.traffic[name]:,}" in result.process.stdout
    assert trace["support_size"][-1] == np.mean([len(support) for support in result.supports])
    assert result.process.stderr == ""

    again = djist.run(10, *summary["command"][2:-2])
    assert again.traffic == result.traffic
    assert np.array_equal(again.x, result.x)


def test_run_makes_the_same_problem_as_generate(djist):
    problem = ("--m", 30, "--snr", 30, "--seed", 9, "--graph", "regular:3", "--basis", "haar")
    djist("generate", "--out", "problem", "--nodes", 6, *problem)
    from_files, by_itself = djist.run(6, "problem", "--basis", "haar"), djist.run(6, *problem)
    assert np.array_equal(from_files.x, by_itself.x)
    assert from_files.traffic == by_itself.traffic


def test_a_seed_means_one_problem_for_ever(djist):
    djist("generate", "--out", "problem", "--seed", 7, "--snr", 20, "--graph", "regular:4")
    a, y, truth, adjacent = reference.load_problem(djist.folder / "problem")
    digest = hashlib.sha256(b"".join(part.tobytes() for part in (a, y, truth, adjacent)))
    assert digest.hexdigest()[:16] == "2b42f052def0d5c5"
    assert ((truth != 0) == (truth[0] != 0)).all()
    assert np.count_nonzero(truth[0]) == 10
    assert a.var() == pytest.approx(1 / 22, rel=0.05)
    clean = reference.times(a, truth)
    assert 10 * np.log10((clean**2).sum() / ((y - clean) ** 2).sum()) == pytest.approx(20, abs=1.5)


def test_one_rank_needs_no_launcher(djist):
    djist("generate", "--out", "problem", "--nodes", 1, "--m", 80)
    result = djist.run(None, "problem")
    assert result.traffic["total_bits"] == 0
    assert result.metrics["rse"] < 1e-3
    assert result.process.stderr == ""


def test_an_isolated_node_and_a_disconnected_graph_work_with_one_warning(djist):
    (djist.folder / "parts.edges").write_text("0 1\n3 4\n")
    result = djist.run(5, "--m", 80, "--graph", "parts.edges")
    assert result.metrics["rse"] < 1e-3
    assert result.process.stderr.count("warning") == 1
    assert re.search("disconnected.*node 2 is isolated", result.process.stderr)


def test_the_step_limit_gives_status_3_and_the_result_so_far(djist):
    result = djist.run(4, "--max-steps", 100, status=3)
    assert (result.summary["converged"], result.summary["outcome"]) == (False, "step_limit")
    assert result.summary["steps"] == 100
    assert "step limit" in result.process.stdout
    assert np.isfinite(result.x).all()


def test_a_result_is_replaced_only_by_force_and_then_wholly(djist):
    first = djist.run(4, "--trace", "--format", "csv", out="kept")
    (first.folder / "notes.txt").write_text("mine")
    before = (first.folder / "summary.json").read_bytes()
    assert "--force" in djist.error("run", "--out", "kept", ranks=3)
    assert "diverge" in djist.error("run", "--out", "kept", "--force", "--tau", 5, ranks=3)
    assert (first.folder / "summary.json").read_bytes() == before

    djist.run(3, "--force", out="kept")
    names = {path.name for path in first.folder.rglob("*")}
    assert "notes.txt" in names
    assert not names & {"node-3", "trace.csv", "x.csv"}


def test_a_result_never_replaces_the_graph_or_joins_a_sweep(djist):
    (djist.folder / "links.csv").write_text("0,1\n")
    command = ("run", "--graph", "links.csv", "--out", ".", "--force")
    assert "links.csv: it is an input" in djist.error(*command, ranks=2)
    assert (djist.folder / "links.csv").read_text() == "0,1\n"
    djist("sweep", "--trials", 1, "--out", "study")
    assert "holds a sweep" in djist.error("run", "--out", "study", "--force", ranks=2)
    assert "result of a run" in djist.error("sweep", "--out", djist.run(2).folder, "--force")


def test_residual_and_agreement_tell_a_failure_without_the_truth(djist):
    djist("generate", "--out", "problem", "--nodes", 5, "--m", 30)
    a, y, _, adjacent = reference.load_problem(djist.folder / "problem")
    edges = np.argwhere(np.triu(adjacent, 1))
    good = djist.run(5, djist.write_problem(a, y, edges, name="good"))
    assert good.summary["fit"]["agreement"] > 0.9
    assert good.process.stderr == ""

    mixed = djist.run(5, djist.write_problem(a, y[[1, 2, 3, 4, 0]], edges, name="mixed"))
    assert "neighbours disagree" in mixed.process.stderr
    # Agreement is among the supports that were announced, which a hedged answer adds to.
    noisy = djist.run(5, "--m", 30, "--snr", 20, "--graph", "complete")
    assert noisy.summary["fit"]["agreement"] < 1
    on = noisy.x != 0
    misfits = np.linalg.norm(y[[1, 2, 3, 4, 0]] - reference.times(a, mixed.x), axis=1)
    for v, node in enumerate(mixed.summary["per_node"]):
        others = np.delete(on, v, axis=0)
        shared = (others & on[v]).sum() / (others | on[v]).sum()
        assert noisy.summary["per_node"][v]["agreement"] == pytest.approx(shared)
        assert node["relative_residual"] == pytest.approx(
            misfits[v] / np.linalg.norm(y[(v + 1) % 5])
        )

    tiny = djist.write_problem(a * 1e-3, y * 1e-3, edges, name="tiny")
    assert "x = 0 although y is not" in djist.run(5, tiny, "--preset", "paper").process.stderr


def test_results_as_mat_and_csv(djist):
    as_mat = djist.run(2, "--m", 50, "--complex", "--format", "mat")
    stored = scipy.io.loadmat(as_mat.folder / "node-1/x.mat")["x"]
    assert np.array_equal(stored.ravel(), as_mat.x[1])
    as_csv = djist.run(2, "--m", 50, "--format", "csv")
    assert np.array_equal(np.loadtxt(as_csv.folder / "node-1/x.csv"), as_csv.x[1])


@pytest.mark.parametrize("algorithm", ["dj-ist", "dj-admm", "dj-ep"])
def test_a_complex_problem_is_recovered(djist, algorithm):
    result = djist.run(10, "--complex", "--m", 26, "--algorithm", algorithm)
    assert np.iscomplexobj(result.x)
    assert result.metrics["rse"] < 1e-3


@pytest.mark.parametrize("basis", ["identity", "dct", "fourier"])
def test_a_sparse_matrix_gives_what_its_dense_twin_gives(djist, basis):
    random = np.random.default_rng(1)
    spectra = np.zeros((3, 64))
    spectra[:, [3, 11, 20]] = 1 + random.random((3, 3))
    signals = {
        "identity": spectra,
        "dct": scipy.fft.idct(spectra, norm="ortho"),
        "fourier": np.fft.ifft(spectra).real,
    }[basis]
    a = random.normal(size=(3, 30, 64)) * (random.random((3, 30, 64)) < 0.3)
    folder = djist.write_problem(a, reference.times(a, signals), [(0, 1), (1, 2)], signals)
    dense = djist.run(3, "problem", "--basis", basis)
    for v in range(3):
        (folder / f"node-{v}/A.npy").unlink()
        scipy.sparse.save_npz(folder / f"node-{v}/A.npz", scipy.sparse.csr_matrix(a[v]))
    sparse = djist.run(3, "problem", "--basis", basis)
    assert dense.x.dtype == np.float64
    np.testing.assert_allclose(dense.x, signals, atol=0.02)
    np.testing.assert_allclose(sparse.x, dense.x, atol=1e-8)
    assert sparse.metrics["pesr"] == 1


@pytest.mark.parametrize(
    "options",
    [
        "--basis fourier",
        "--algorithm dj-admm --complex",
        "--algorithm dc-omp2 --sparsity 10",
        "--algorithm dj-ep",
    ],
)
def test_threads_change_no_result(djist, options):
    large = ("--m", 130, "--n", 2100, "--max-steps", 6, *options.split())
    one, three = (djist.run(2, *large, "--threads", count, status=3) for count in (1, 3))
    assert np.abs(one.x).max() > 0
    assert one.x.tobytes() == three.x.tobytes()
    assert one.traffic == three.traffic


def test_paths_with_spaces_under_a_decimal_comma_locale(djist):
    made = subprocess.run(
        ["localedef", "-i", "de_DE", "-f", "ISO-8859-1", djist.folder / "de_DE"],
        capture_output=True,
        timeout=TIMEOUT_SECONDS,
        check=False,
    )
    if made.returncode != 0:
        pytest.skip("the sources of the de_DE locale are not installed")
    german = {"LOCPATH": str(djist.folder), "LC_ALL": "de_DE"}
    assert subprocess.check_output(["locale", "decimal_point"], env=os.environ | german) == b",\n"
    djist("generate", "--out", "my problem", "--nodes", 3, "--m", 40, "--snr", 30.5, env=german)
    options = ("my problem", "--beta", 1.15, "--trace", "--format", "csv")
    result = djist.run(3, *options, out="my result", env=german)
    plain = djist.run(3, *options)
    for name in ("trace.csv", "node-0/x.csv"):
        assert (result.folder / name).read_text() == (plain.folder / name).read_text()
    assert result.summary["parameters"]["beta"] == 1.15


def test_logging_is_tagged_with_the_rank_and_goes_to_standard_error(djist):
    process = djist("run", "--log-level", "info", ranks=3)
    assert all(f"[rank {rank}] info" in process.stderr for rank in range(3))
    assert "[rank" not in process.stdout


def test_progress_shows_on_a_terminal_only(djist):
    command = [str(word) for word in (MPIRUN, "-n", 2, "timeout", 3, PROGRAM, "run", *ENDLESS)]
    piped = subprocess.run(
        command, env=ENVIRONMENT, capture_output=True, timeout=TIMEOUT_SECONDS, check=False
    )
    assert b"stopped by a signal" in piped.stdout
    assert piped.stderr.count(b"solving") == 0

    screen, terminal = pty.openpty()
    command = ["timeout", str(TIMEOUT_SECONDS), *command[:3], *command[5:]]
    with subprocess.Popen(
        command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stderr=terminal
    ) as job:
        os.close(terminal)
        shown = b""
        while b"solving: round" not in shown:
            shown += os.read(screen, 1000)
        job.terminate()
    os.close(screen)


def test_help_and_version(djist):
    assert re.fullmatch(r"djist \d+\.\d+\.\d+\n", djist("--version").stdout)
    assert djist("--help", ranks=2).stdout.count("Exit status") == 1
    text = djist("run", "--help").stdout
    for word in ("Examples", "--lambda", "--alpha", "--beta", "--tau", "--epsilon", "--rho", "--q"):
        assert word in text


def test_check_says_how_to_run(djist):
    djist("generate", "--out", "my problem", "--nodes", 4)
    text = djist("check", "my problem").stdout
    assert "4 nodes, n = 100, m = 22" in text
    assert re.search("mpirun -n 4 .*run 'my problem'", text)
