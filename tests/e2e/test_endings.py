"""A wrong answer comes with a warning, and no accident loses a result."""

import json
import os
import re
import subprocess
import sys
import time

import numpy as np
import pytest
from harness import BUILD, ENVIRONMENT, MPIRUN, ROOT
from python_module import module, run_script, start_script

pytestmark = pytest.mark.filterwarnings("ignore::djist.DjistWarning")

PROGRAM = str(BUILD / "bin/djist")
LONE_STREAM = "run --nodes 1 --graph none --algorithm dj-ep --m 50 --snr 30 --stream"


def program(folder, words, **how):
    command = [PROGRAM, *words.split()]
    return subprocess.run(command, cwd=folder, env=ENVIRONMENT, text=True, timeout=120, **how)


def errors_of(folder, script):
    return start_script(folder, script).communicate(timeout=120)[1]


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_mixed_problems_seldom_fail_in_silence():
    command = [sys.executable, ROOT / "tests/bench/mixes.py", "0", "60"]
    environment = ENVIRONMENT | {"PYTHONPATH": str(BUILD / "python")}
    lines = subprocess.check_output(command, env=environment, text=True, timeout=600).splitlines()
    runs = [run for run in map(json.loads, lines) if "refusal" not in run]
    assert sum(run["rse"] > 0.25 for run in runs) > 15
    assert sum(run["rse"] < 0.01 for run in runs) > 5
    assert sum(run["silent"] for run in runs) <= 2
    assert sum(run["false alarm"] for run in runs) <= 2


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "dj-ist"},
        {"algorithm": "dj-admm"},
        {"algorithm": "dj-ist", "preset": "paper"},
        {"algorithm": "dc-omp1", "sparsity": 10},
        {"algorithm": "dc-omp2", "sparsity": 10},
    ],
)
def test_each_algorithm_warns_of_failure_and_not_of_success(options):
    for kind in ({"m": 11}, {"m": 30, "snr": -6}):
        result = module.solve(module.generate(seed=1, **kind), max_steps=50_000, **options)
        assert result.metrics["rse"] > 0.25
        assert result.warnings
    assert not module.solve(module.generate(m=40, seed=1), **options).warnings


@pytest.mark.parametrize("algorithm", ["dj-ep", "dj-admm"])
def test_a_stream_names_the_windows_and_the_node_that_failed(algorithm):
    problem = module.generate(nodes=6, m=40, k=5, windows=9, seed=2)
    X = np.array(problem.truth)
    X[2, :, 3:6] = np.random.default_rng(0).normal(size=(100, 3))
    result = module.solve(problem.A, np.array(problem.A) @ X, stream=True, algorithm=algorithm)
    assert result.summary["per_node"][2]["unsure_windows"] == [[3, 5]]
    assert "node 2, in windows 3 to 5" in result.warnings[0]


@pytest.mark.parametrize("option", ["vote", "consensus"])
def test_neighbours_do_not_wreck_a_node_with_another_support(option):
    problem = module.generate(nodes=5, m=40, k=5, snr=40, seed=3)
    X = np.array(problem.truth)
    X[4] = np.roll(X[4], 1)
    y = np.einsum("vmn,vn->vm", problem.A, X)
    result = module.solve(problem.A, y, graph="complete", **{option: True})
    np.testing.assert_allclose(result.x, X, atol=0.01)
    assert "node 4" in result.warnings[0]
    for support, probability in zip(result.support, result.probability, strict=True):
        assert support.tolist() == np.flatnonzero(probability > 0.5).tolist()


def test_a_silent_node_of_a_stream_has_nan_for_what_it_missed():
    problem = module.generate(nodes=6, m=30, windows=5)
    x = module.solve(problem, stream=True, silent_node=2, silent_round=2).x
    assert np.isnan(x[2, :, -1]).all()
    assert np.isfinite(np.delete(x, 2, 0)).all()


@pytest.mark.parametrize("batch", [1, 3])
def test_running_a_finished_stream_again_changes_nothing(tmp_path, batch):
    problem = module.generate(nodes=4, m=30, snr=30, windows=6, drift=0.3)
    options = {"checkpoint": tmp_path / "saved", "out": tmp_path / "out", "resume": True}
    first = module.solve(problem, batch=batch, **options)
    files = contents(tmp_path)
    again = module.solve(problem, batch=batch, **options)
    assert contents(tmp_path) == files
    np.testing.assert_array_equal(first.x, again.x)
    for before, after in zip(first.summary["per_node"], again.summary["per_node"], strict=True):
        for field in ("relative_residual", "unsure", "learned", "steps"):
            assert before[field] == after[field]


def test_running_a_finished_job_again_changes_no_file(djist):
    words = ("--algorithm", "dj-ep", "--checkpoint", "saved", "--resume")
    djist.run(3, *words, out="out")
    files = contents(djist.folder)
    djist.run(3, *words, out="out")
    assert contents(djist.folder) == files


@pytest.mark.parametrize("algorithm", ["dj-ist", "dj-admm"])
def test_links_that_lead_to_a_baseless_answer_do_little_harm(algorithm):
    for seed in range(6):
        problem = module.generate(nodes=4, n=64, m=10, k=5, snr=0, seed=seed)
        linked, alone = (
            module.solve(problem, algorithm=algorithm, graph=graph)
            for graph in ("complete", "none")
        )
        assert linked.metrics["rse"] < 1.5 * alone.metrics["rse"]
        assert any("answer" in node.get("plan", {}) for node in linked.summary["per_node"])
    sound = module.solve(module.generate(m=22, snr=30), algorithm=algorithm)
    assert not any("answer" in node.get("plan", {}) for node in sound.summary["per_node"])


def test_plots_for_opposite_snrs_have_different_names(djist):
    djist("sweep", "--snr=-10,10", "--m", "12,14", "--n", "20,30", "--k", 2, "--nodes", 3,
          "--algorithm", "dj-ep", "--trials", 1, "--out", "study")  # fmt: skip
    djist("report", "study", "--svg", "plots")
    names = [file.name for file in (djist.folder / "plots").iterdir()]
    negative = [name for name in names if "minus" in name]
    assert negative
    assert all(name.replace("minus-", "") in names for name in negative)


def test_a_null_communicator_is_named(tmp_path):
    pytest.importorskip("mpi4py")
    script = "import djist\nfrom mpi4py import MPI\ndjist.solve(comm=MPI.COMM_NULL)"
    assert "ValueError: comm is the null communicator" in errors_of(tmp_path, script)


def test_a_resumed_stream_notices_damage_to_its_output(tmp_path):
    problem = module.generate(nodes=3, m=30, windows=12)
    options = {"checkpoint": tmp_path / "saved", "out": tmp_path / "out", "resume": True}
    module.solve(problem, graph="complete", **options)
    with open(tmp_path / "out/node-1/x.npy", "r+b") as file:
        file.seek(1000)
        file.write(bytes(4096))
    with pytest.raises(ValueError, match=r"node 1.*x\.npy.*changed since the checkpoint"):
        module.solve(problem, graph="complete", **options)


@pytest.mark.parametrize("option", ["out", "checkpoint"])
def test_a_folder_in_use_is_refused_until_its_run_is_killed(tmp_path, option):
    words = f"{LONE_STREAM} --windows 1000000 --{option} shared"
    first = subprocess.Popen([PROGRAM, *words.split()], cwd=tmp_path, env=ENVIRONMENT)
    try:
        deadline = time.monotonic() + 100
        while not (tmp_path / "shared/node-0").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        words = f"{LONE_STREAM} --windows 2 --{option} shared --force"
        second = program(tmp_path, words, capture_output=True)
        assert second.returncode == 2
        assert "another run is using it" in second.stderr
    finally:
        first.kill()
        first.wait()
    assert program(tmp_path, words, capture_output=True).returncode == 0
    assert not list((tmp_path / "shared").glob(".*"))


@pytest.mark.parametrize(
    "call",
    [
        "solve(djist.generate(**size), graph='complete', out='kept', force=True)",
        "solve(djist.generate(windows=2, **size), graph='complete', out='kept', force=True)",
        "generate(out='kept', force=True, **size)",
    ],
)
def test_what_force_cannot_replace_stays_whole(tmp_path, call):
    script = f"""
        import resource, signal, djist
        size = dict(nodes=3, n=3000, m=40, k=2, graph="complete")
        if {{full}}:
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
        djist.{call}
    """
    run_script(tmp_path, script.format(full=False))
    before = contents(tmp_path / "kept")
    assert "cannot be written" in errors_of(tmp_path, script.format(full=True))
    assert contents(tmp_path / "kept") == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_failed_write_to_standard_output_is_an_error(tmp_path):
    with open("/dev/full", "w") as full:
        done = program(tmp_path, "run --nodes 1 --graph none", stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert "standard output" in done.stderr


@pytest.mark.parametrize(
    "option", ["--checkpoint saved", "--validate 0.2", "--out result", "--basis dct", "--seed 3"]
)
def test_ranks_with_different_options_are_refused_by_name(tmp_path, option):
    common = [PROGRAM, "run", "--nodes", "3", "--graph", "complete"]
    command = [MPIRUN, "-n", "2", *common, ":", "-n", "1", *common, *option.split()]
    done = subprocess.run(
        command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 2
    assert re.search(f"node 2: its {option.split()[0]} differs", done.stderr)


def test_links_that_do_not_fit_in_memory_are_refused(tmp_path):
    script = """
        import resource, djist
        resource.setrlimit(resource.RLIMIT_AS, (1_300_000_000,) * 2)
        djist.solve(djist.generate(nodes=1100), graph="complete", threads=1)
    """
    assert re.search("ValueError: .*links would need", errors_of(tmp_path, script))
