"""Users' own algorithms and data: Node, the fusion centres and the group Lasso, and sweeps."""

import json
import shutil

import numpy as np
import pytest
from harness import Result
from python_module import module, run_script
from scipy import sparse
from test_examples import EXAMPLES, blocks
from test_witness import WITNESS, assert_ledger_is_true

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::djist.DjistWarning")

SOURCE = blocks(EXAMPLES)["Your own algorithm"][0]
exec(SOURCE, gallery := {})
DiOMP = gallery["DiOMP"]
SMALL = {"nodes": 4, "n": 40, "m": 16, "k": 4}


def test_diomp_has_one_ledger_in_a_process_and_on_ranks_and_the_witness_agrees(tmp_path):
    pytest.importorskip("mpi4py")
    problem = module.generate(**SMALL)
    result = module.solve(problem, algorithm=DiOMP, sparsity=4)
    np.testing.assert_allclose(result.x, problem.truth, atol=1e-10)
    # Four lists of four indices of six bits, on twelve links.
    assert result.traffic["payload_bits"] == 4 * 4 * 6 * 12

    call = f"djist.solve(djist.generate(**{SMALL}), algorithm=DiOMP, sparsity=4, out='result',"
    script = f"{SOURCE}\nfrom mpi4py import MPI\n{call} comm=MPI.COMM_WORLD)"
    env = {"LD_PRELOAD": shutil.copy(WITNESS, tmp_path), "WITNESS_FOLDER": str(tmp_path)}
    run_script(tmp_path, script, ranks=4, env=env)
    ranks = Result(tmp_path / "result")
    assert ranks.traffic == result.traffic
    np.testing.assert_array_equal(ranks.x, result.x)
    logs = ((tmp_path / f"rank-{rank}.log").read_text() for rank in range(4))
    assert_ledger_is_true(ranks, [[line.split() for line in log.splitlines()] for log in logs])


@pytest.mark.parametrize("options", [{"loss": 0.3}, {"schedule": "events", "loss": 0.2}])
def test_losses_and_schedules_change_neither_its_answer_nor_its_payload(options):
    plain, other = (module.solve(algorithm=DiOMP, sparsity=10, **o) for o in ({}, options))
    np.testing.assert_array_equal(other.x, plain.x)
    assert other.traffic["payload_bits"] == plain.traffic["payload_bits"]
    assert other.traffic["control_bits"] != plain.traffic["control_bits"]


def test_it_resumes_from_a_checkpoint(tmp_path):
    options = {"algorithm": DiOMP, "sparsity": 10, "checkpoint": tmp_path}
    whole = module.solve(algorithm=DiOMP, sparsity=10)
    assert not module.solve(max_steps=3, **options).converged
    resumed = module.solve(resume=True, **options)
    np.testing.assert_array_equal(resumed.x, whole.x)
    assert resumed.traffic["payload_bits"] == whole.traffic["payload_bits"]


@pytest.mark.parametrize(
    "values", [[0, -3, 7], [2**40], np.array([0.1, -2], ">f4"), [np.pi, np.inf], [1 + 2j], []]
)
def test_messages_arrive_as_sent_and_data_in_the_users_units(values):
    heard, given = [], []

    class Echo(module.Node):
        def __init__(self, A, y, place):
            given.append((A, y, place.degree, place.nodes))
            self.new = True

        def advance(self, outbox):
            if self.new:
                outbox.indices, outbox.values, self.new = [3, 0, 3], values, False

        def receive(self, slot, message):
            heard.append((slot, message.indices.tolist(), message.values.tolist()))

        def estimate(self):
            return np.arange(40.0)

    problem = module.generate(**SMALL | {"nodes": 2})
    result = module.solve(problem, algorithm=Echo)
    assert heard == [(0, [3, 0, 3], list(values))] * 2
    np.testing.assert_array_equal(given[1][0], problem.A[1])
    np.testing.assert_array_equal(given[1][1], problem.y[1])
    assert given[1][2:] == (1, 2) and result.x.tolist() == [list(range(40))] * 2


def test_an_exception_names_the_node_and_ends_all_ranks(tmp_path):
    pytest.importorskip("mpi4py")
    script = """
from mpi4py import MPI
class Broken(DiOMP):
    def advance(self, outbox):
        return 1 / (MPI.COMM_WORLD.rank != 1 or self.sent < 2) and super().advance(outbox)
try:
    djist.solve(algorithm=Broken, sparsity=10, comm=MPI.COMM_WORLD)
except ValueError as error:
    print(error)
"""
    printed = run_script(tmp_path, SOURCE + script, ranks=3).stdout
    assert printed.count("node 1: Broken.advance failed: ZeroDivisionError") == 3


def test_mistakes_in_a_node_are_named():
    def attempt(**methods):
        with pytest.raises(ValueError) as caught:
            module.solve(algorithm=type("Mine", (DiOMP,), methods), sparsity=3)
        return str(caught.value)

    assert "shape (100,)" in attempt(estimate=lambda self: [1.0])
    assert "from 0 to 99" in attempt(advance=lambda self, out: setattr(out, "indices", [100]))
    assert "indexes" in attempt(advance=lambda self, out: setattr(out, "indexes", [1]))
    assert "seed is a keyword" in attempt(__init__=lambda self, A, y, place, seed: None)
    with pytest.raises(ValueError, match="DiOMP needs sparsity"):
        module.solve(algorithm=DiOMP)


@pytest.mark.parametrize("words", ["m-sbl", "somp --sparsity 4"])
def test_a_fusion_centre_is_marked_and_charged(djist, words):
    problem = module.generate(**SMALL, out=djist.folder / "problem")
    result = djist.run(4, "problem", "--algorithm", *words.split())
    np.testing.assert_allclose(result.x, problem.truth, atol=1e-6)
    assert result.summary["centralized"] and "CENTRALIZED" in result.process.stdout
    assert result.traffic["payload_bits"] == 4 * 16 * (16 * 40 + 16)
    own = module.solve(problem, algorithm=words.split()[0], sparsity=4 if "somp" in words else None)
    np.testing.assert_array_equal(own.x, result.x)
    assert own.traffic == result.traffic and "charge" in own.report()
    assert "--loss" in djist.error("run", "problem", "--algorithm", "m-sbl", "--loss", 0.1, ranks=4)


def test_a_fusion_centre_takes_any_problem():
    problem = module.generate(**SMALL, matrix="mask", basis="dct", snapshots=2)
    a = [np.eye(40)[problem.A[0]], *problem.A[1:]]
    result = module.solve(a, problem.y, basis="dct", algorithm="m-sbl", validate=0.1)
    np.testing.assert_allclose(result.x, problem.truth, atol=1e-6)
    assert result.validation["error"] < 1e-6
    assert not module.solve(problem).summary["centralized"]


def test_a_fusion_centre_is_charged_for_the_entries_of_a_sparse_matrix():
    a = [sparse.random(16, 200, 0.1, format="csr", random_state=v) for v in range(3)]
    result = module.solve(a, [each @ np.ones(200) for each in a], algorithm="somp", sparsity=2)
    # A place among 3,200 takes 12 bits.
    assert result.traffic["payload_bits"] == 3 * (320 * (16 + 12) + 16 * 16)


def test_caps_end_the_group_lasso_and_a_fusion_centre():
    result = module.solve(algorithm="group-lasso", max_bits=20000)
    assert result.traffic["payload_bits"] <= 20000 and result.summary["steps"] < 100
    result = module.solve(algorithm="somp", sparsity=4, max_steps=1)
    assert not result.converged and result.summary["steps"] == 1


def test_the_group_lasso_reaches_the_centralized_optimum():
    problem = module.generate(**SMALL, snr=20)
    a, y = np.array(problem.A), np.array(problem.y)
    a /= np.linalg.norm(a, axis=1, keepdims=True)
    y *= 10**0.5 / np.linalg.norm(y, axis=1, keepdims=True)
    x = np.zeros((4, 40))
    for _ in range(5000):
        x += 0.1 * np.einsum("vmn,vm->vn", a, y - np.einsum("vmn,vn->vm", a, x))
        x *= np.maximum(0, 1 - 0.1 * 0.2 / np.sqrt((x**2).mean(0) + 1e-300))
    options = {"algorithm": "group-lasso", "lasso_weight": 0.2, "consensus_penalty": 0.3}
    options |= {"consensus_tolerance": 1e-7, "max_steps": 9999}
    result = module.solve(a, y, graph="ring:2", **options)
    assert result.converged
    np.testing.assert_allclose(result.x, x, atol=1e-4)


def test_a_sweep_from_python_is_the_commands(djist):
    table = module.sweep(algorithm=["dj-ep", "somp"], m=[14, 22], snr=[None, 20], trials=3)
    words = "--algorithm dj-ep,somp --m 14,22 --snr none,20 --trials 3 --out study"
    djist("sweep", *words.split())
    stored = pd.read_csv(djist.folder / "study/cells.csv")
    for column in "algorithm", "m", "pesr_mean", "rse_high", "payload_bits_low":
        assert table[column].equals(stored[column])


def test_any_option_can_vary():
    table = module.sweep(**SMALL, algorithm=DiOMP, basis=["dct", "haar"], sparsity=[2, 4], trials=2)
    assert table.basis.tolist() == ["dct", "dct", "haar", "haar"]
    assert (table.pesr_mean > 0).tolist() == [False, True, False, True]
    table = module.sweep(**SMALL, algorithm="dj-ist", refit=[False, True], trials=2)
    assert table.rse_median[1] < 1e-20 < table.rse_median[0]


def test_a_function_of_the_seed_gives_the_problems(tmp_path):
    def make(seed, m):
        return module.generate(**SMALL | {"m": m}, seed=seed)

    options = {"m": [10, 16], "trials": 4}
    own, generated = module.sweep(make, **options), module.sweep(**SMALL | options)
    assert own.rse_mean.equals(generated.rse_mean)
    assert own.payload_bits_mean.equals(generated.payload_bits_mean)

    for part in "0/2", "1/2":
        module.sweep(make, out=tmp_path, part=part, **options)
    assert module.sweep(out=tmp_path, merge=True).rse_mean.equals(own.rse_mean)
    assert "Mean relative error" in module.report(tmp_path)
    with pytest.raises(ValueError, match="different sweep"):
        module.sweep(lambda seed, m: make(seed + 1, m), out=tmp_path, **options)
    with pytest.raises(ValueError, match="the problem failed: ZeroDivisionError"):
        module.sweep(lambda seed: make(1 // (1 - seed), 16), trials=2)


def test_a_sweep_never_mixes_two_algorithms_or_kinds_of_problem(tmp_path):
    def version(factor):
        exec(f"def estimate(self): return {factor} * DiOMP.estimate(self)", gallery)
        return type("Mine", (DiOMP,), {"estimate": gallery["estimate"]})

    options = SMALL | {"sparsity": 4, "trials": 1}
    module.sweep(algorithm=version(1), out=tmp_path, **options)
    assert (
        module.sweep(algorithm=version(1), out=tmp_path, **options | {"trials": 2}).trials[0] == 2
    )
    with pytest.raises(ValueError, match="different sweep"):
        module.sweep(algorithm=version(2), out=tmp_path, **options | {"trials": 3})
    with pytest.raises(ValueError, match="one name"):
        module.sweep(algorithm=[version(1), version(2)], **options)
    with pytest.raises(ValueError, match="differ in options"):
        module.sweep(lambda seed: module.generate(**SMALL, basis=["dct", "haar"][seed]), trials=2)
    with pytest.warns(module.DjistWarning, match="same problem"):
        module.sweep(module.generate(**SMALL), trials=2)


def test_the_command_sweeps_a_recording_or_a_problem(djist):
    problem = module.generate(**SMALL, basis="dct", out=djist.folder / "problem")
    pd.DataFrame(np.transpose(problem.truth), columns=list("abcd")).to_csv(
        djist.folder / "log.csv", index=False
    )
    words = [
        "sweep",
        "--recording",
        "log.csv",
        "--m",
        "5,20",
        "--algorithm",
        "dj-ep,m-sbl",
        "--trials",
        "3",
    ]
    djist(*words, "--out", "one")
    djist(*words, "--out", "real", "--real-ranks", ranks=4)
    one, real = (pd.read_csv(djist.folder / f"{name}/cells.csv") for name in ("one", "real"))
    assert one.error_mean.equals(real.error_mean)
    assert (one.error_mean < 1e-6).tolist() == [False, True, False, True]
    in_memory = module.sweep(np.array(problem.truth), m=20, trials=3)
    assert in_memory.payload_bits_mean[0] == one.payload_bits_mean[1]

    djist("sweep", "--problem", "problem", "--basis", "dct", "--trials", 1, "--out", "fixed")
    assert json.loads((djist.folder / "fixed/sweep.json").read_text())["complete"]
    bits = djist.run(4, "problem", "--basis", "dct").traffic["payload_bits"]
    assert pd.read_csv(djist.folder / "fixed/cells.csv").payload_bits_mean.tolist() == [bits]
    assert "--m cannot go" in djist.error("sweep", "--problem", "problem", "--m", 9)
