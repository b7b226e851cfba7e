"""The warnings, --validate, --intercept and --robust, as a user meets them."""

import numpy as np
import pytest

NODES, M, N = 3, 40, 64
EDGES = [(0, 1), (1, 2), (0, 2)]


def sparse_problem(m=M):
    random = np.random.default_rng(1)
    a = random.normal(size=(NODES, m, N))
    x = np.zeros((NODES, N))
    x[:, [1, 4, 7, 25, 48]] = random.uniform(1, 2, (NODES, 5)) * random.choice([-1, 1], (NODES, 5))
    return a, np.einsum("vmn,vn->vm", a, x), x


def warnings_of(result):
    """As one text. Each must be both stored and printed."""
    warnings = result.summary["warnings"]
    assert all(warning in result.process.stderr for warning in warnings)
    return "\n".join(warnings)


def of_nodes(result, name):
    return [node[name] for node in result.summary["per_node"]]


@pytest.mark.parametrize("algorithm", ["dj-ist", "dj-ep"])
def test_a_warning_names_the_option_that_then_helps(djist, algorithm):
    a, y, x = sparse_problem()
    y[0] += 10
    y[1, 7] -= 40
    problem = djist.write_problem(a, y, EDGES, x)
    text = warnings_of(djist.run(NODES, problem, "--algorithm", algorithm))
    assert "node 0: use --intercept" in text
    assert "node 1: use --robust" in text
    assert "more measurements" not in text

    result = djist.run(NODES, problem, "--algorithm", algorithm, "--intercept", "--robust")
    assert result.metrics["rse"] < 1e-3
    assert result.summary["warnings"] == []
    assert of_nodes(result, "intercept") == pytest.approx([10, 0, 0], abs=0.02)
    assert of_nodes(result, "outlier_rows") == [[], [7], []]


def test_uncentred_columns_are_named(djist):
    a, _, x = sparse_problem()
    a += 10
    problem = djist.write_problem(a, np.einsum("vmn,vn->vm", a, x), EDGES, x)
    text = warnings_of(djist.run(NODES, problem))
    assert "not centred" in text
    assert "dj-ep" in text
    assert djist.run(NODES, problem, "--intercept").metrics["rse"] < 1e-3


def test_a_full_support_and_a_mere_mean_do_not_pass_in_silence(djist):
    assert "all n indices, or nearly, on 3 of 3 nodes; a --beta" in warnings_of(
        djist.run(NODES, "--beta", 1)
    )
    a, y, _ = sparse_problem()
    problem = djist.write_problem(a, y + 100 * a.sum(axis=2), EDGES)
    flat = djist.run(NODES, problem, "--basis", "dct", "--algorithm", "dc-omp1", "--sparsity", 1)
    assert np.ptp(flat.x, axis=1).max() < 1e-9
    assert "only the signal's mean" in warnings_of(flat)


def test_too_few_rows_are_named(djist):
    result = djist.run(NODES, "--m", 9, "--algorithm", "dj-ep")
    assert "more measurements would help" in warnings_of(result)


@pytest.mark.slow
def test_validation_is_the_error_on_the_samples_that_no_solve_saw(djist):
    # Without a basis, the answer is zero exactly where a sample was held back.
    y = np.random.default_rng(2).uniform(1, 2, (NODES, 20))
    problem = djist.write_problem([np.eye(20)] * NODES, y, EDGES)
    result = djist.run(NODES, problem, "--validate", 0.25)
    assert (result.x == 0).sum(axis=1).tolist() == [5] * NODES
    assert of_nodes(result, "validation") == [{"rows": 5, "error": 1, "error_alone": 1}] * NODES
    assert result.summary["validation"] == {"share": 0.25, "error": 1, "error_alone": 1}

    # The same seed holds back the same rows of any problem of this size.
    held = result.x == 0
    a, y, _ = sparse_problem(m=20)
    checked = djist.run(NODES, djist.write_problem(a, y, EDGES, name="all"), "--validate", 0.25)
    rest = djist.write_problem(
        a[~held].reshape(NODES, 15, N), y[~held].reshape(NODES, 15), EDGES, name="rest"
    )
    linked, alone = djist.run(NODES, rest), djist.run(NODES, rest, "--algorithm", "alone")
    assert (checked.x == linked.x).all()
    assert checked.traffic == linked.traffic
    assert "held out" in checked.process.stdout
    for name, run in (("error", linked), ("error_alone", alone)):
        misses = (y - np.einsum("vmn,vn->vm", a, run.x)) * held
        errors = np.linalg.norm(misses, axis=1) / np.linalg.norm(y * held, axis=1)
        assert [own[name] for own in of_nodes(checked, "validation")] == pytest.approx(errors)
        assert checked.summary["validation"][name] == pytest.approx(errors.mean())


def test_validation_of_images_from_a_fourier_mask_survives_a_checkpoint(djist):
    run = ("--matrix", "mask", "--measure", "fourier", "--shape", "8x8", "--basis", "haar")
    run += ("--snapshots", 2, "--m", 40, "--k", 4, "--algorithm", "dj-ep", "--validate", 0.2)
    whole = djist.run(NODES, *run, "--checkpoint", "saved", "--checkpoint-every", 2)
    assert whole.summary["validation"]["error"] < 1e-2
    resumed = djist.run(NODES, *run, "--checkpoint", "saved", "--resume")
    assert resumed.summary["validation"] == whole.summary["validation"]


def test_a_share_out_of_range_is_refused(djist):
    assert "between 0 and 1" in djist.error("run", "--nodes", 1, "--validate", 1)


def test_a_common_signal_on_a_disconnected_graph_is_warned_of(djist):
    run = ("--algorithm", "dj-ep", "--model", "common", "--m", 60, "--graph", "none")
    assert "2 parts solves for a common signal of its own" in warnings_of(djist.run(2, *run))
