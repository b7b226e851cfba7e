"""DJ-EP on ordinary problems of every kind, against what a user could do instead."""

import numpy as np
import pytest
import scipy.fft
from python_module import module

pytestmark = pytest.mark.filterwarnings("ignore::djist.DjistWarning")


@pytest.fixture
def random():
    return np.random.default_rng(11)


def error(x, truth, axis=None):
    truth = np.broadcast_to(truth, np.shape(x))
    return (abs(x - truth) ** 2).sum(axis) / (abs(truth) ** 2).sum(axis)


def sparse(random, n, k, *more):
    values = random.choice([-1, 1], (n, *more)) * random.uniform(0.5, 1.5, (n, *more))
    return (values.T * (random.permutation(n) < k)).T


def noisy(random, clean, share):
    return clean + share * clean.std() * random.normal(size=clean.shape)


def blurring(random, nodes, m, n, width=1.5):
    centres = np.array([random.choice(n, m, replace=False) for _ in range(nodes)])
    return np.exp(-(((centres[..., None] - np.arange(n)) / width) ** 2) / 2)


def smooth(random, snapshots):
    """Like signals whose DCT decays, with their Gaussian matrices."""
    shared = random.normal(size=(96, snapshots)) + 0.15 * random.normal(size=(4, 96, snapshots))
    X = scipy.fft.idct(shared / (6 + np.arange(96))[:, None] ** 1.3, axis=1, norm="ortho")
    return random.normal(size=(4, 28, 96)), X


def plan(result, entry):
    return {node["plan"][entry]["choice"] for node in result.summary["per_node"]}


@pytest.mark.parametrize("kind", [{"m": 40, "basis": "dct"}, {"m": 60}, {"m": 44, "basis": "haar"}])
def test_every_window_of_a_clean_stream_is_exact(kind):
    problem = module.generate(nodes=5, n=48, k=4, windows=8, drift=0.5, seed=3, **kind)
    assert error(module.solve(problem, stream=True).x, np.array(problem.truth), 1).max() < 1e-6


def test_snapshots_and_values_help_signals_that_decay(random):
    A, X = smooth(random, 4)
    apart = np.stack([module.solve(A, (A @ X)[..., j], basis="dct").x for j in range(4)], 2)
    together = module.solve(A, A @ X, basis="dct")
    assert plan(together, "prior") == {"scale mixture"}
    assert error(together.x, X) < 1.02 * error(apart, X)
    values = module.solve(A, A @ X, basis="dct", share="values")
    assert error(values.x, X) < 0.9 * error(together.x, X)


def test_values_help_when_the_matrix_holds_the_basis(random):
    A, X = smooth(random, 1)
    folded, truth = scipy.fft.dct(A, norm="ortho"), scipy.fft.dct(X[..., 0], norm="ortho")
    indices, values = (module.solve(folded, A @ X, share=share) for share in ("indices", "values"))
    assert error(values.x.squeeze(), truth) < 0.9 * error(indices.x.squeeze(), truth)


def test_values_that_a_sparse_signal_does_not_need_are_on_record():
    assert plan(module.solve(module.generate(m=30), share="values"), "values") == {"not sent"}


@pytest.mark.parametrize("share", ["indices", "values"])
def test_a_step_limit_changes_nothing_until_it_is_reached(random, share):
    A, X = smooth(random, 1)
    free = module.solve(A, A @ X, basis="dct", share=share)
    most = max(node["steps"] for node in free.summary["per_node"])
    enough = module.solve(A, A @ X, basis="dct", share=share, max_steps=most)
    np.testing.assert_array_equal(enough.x, free.x)
    assert enough.converged
    assert enough.traffic == free.traffic
    cut = module.solve(A, A @ X, basis="dct", share=share, max_steps=30)
    assert not cut.converged
    assert error(cut.x.squeeze(), X[..., 0]) < 0.7


@pytest.mark.parametrize(
    ("m", "n", "kind", "stages"),
    [
        (64, 512, {}, ("exact", "spectral")),
        (64, 512, {"matrix": "mask", "basis": "dct"}, ("exact", "spectral")),
        (256, 2048, {"matrix": "mask", "basis": "fourier"}, ("spectral", "spectral")),
    ],
)
def test_one_more_column_changes_neither_the_error_nor_the_bits(m, n, kind, stages):
    errors, bits = np.zeros((2, 2))
    for side, stage in enumerate(stages):
        for seed in range(4):
            problem = module.generate(nodes=4, m=m, n=n + side, k=m // 7, snr=30, seed=seed, **kind)
            result = module.solve(problem, graph="complete")
            assert stage in plan(result, "linear_stage")
            errors[side] += result.metrics["rse"]
            bits[side] += result.traffic["payload_bits"]
    assert errors.max() < 1.5 * errors.min()
    assert bits.max() < 1.3 * bits.min()


def test_the_exact_stage_takes_over_where_the_spectral_one_fails(random):
    # Columns of a few entries are not all measured equally well.
    A = random.normal(size=(4, 90, 400)) * (random.random((4, 90, 400)) < 0.05)
    x = sparse(random, 400, 30)
    result = module.solve(A, noisy(random, A @ x, 0.01), graph="complete")
    exact = module.solve(A, noisy(random, A @ x, 0.01), graph="complete", linear_stage="exact")
    assert "exact" in plan(result, "linear_stage")
    assert error(result.x, x) < 2 * error(exact.x, x) + 0.01


def test_calibration_on_spectra_matches_the_best_ridge_regression(random):
    axis = np.linspace(0, 1, 90)
    peaks = 0.02 * np.exp(-(((axis - random.random((9, 1))) / 0.08) ** 2))
    amounts = random.normal(size=(6, 300, 11))
    X = amounts @ np.vstack([peaks, 2 - axis, np.cos(3 * axis)])
    X += 0.001 * random.normal(size=X.shape)
    t = amounts[..., 2] + 0.2 * random.normal(size=(6, 300))

    def test_error(weights):
        return error(np.einsum("vmn,vn->vm", X[:, 50:], weights), t[:, 50:])

    gram = X[:, :50].transpose(0, 2, 1) @ X[:, :50]
    products = np.einsum("vmn,vm->vn", X[:, :50], t[:, :50])[..., None]
    oracle = min(
        test_error(np.linalg.solve(gram + penalty * np.eye(90), products)[..., 0])
        for penalty in np.geomspace(1e-7, 1, 22)
    )
    assert test_error(module.solve(X[:, :50], t[:, :50]).x) < 1.3 * oracle


@pytest.mark.parametrize("options", [{}, {"refit": True}, {"vote": True}])
@pytest.mark.parametrize("snapshots", [1, 3])
def test_the_edge_of_a_blur_takes_no_huge_values(random, options, snapshots):
    for _ in range(3):
        A, x = blurring(random, 4, 18, 110), sparse(random, 110, 5, snapshots)
        result = module.solve(A, noisy(random, A @ x, 0.02), **options)
        assert error(result.x.reshape(4, 110, -1), x) < 2


@pytest.mark.parametrize("algorithm", ["dj-ep", "dj-ist", "dj-admm"])
@pytest.mark.parametrize("options", [{}, {"batch": 3}, {"intercept": True}])
def test_a_gap_costs_a_row_of_its_own_window_only(random, algorithm, options):
    problem = module.generate(nodes=4, m=30, n=60, k=4, windows=12, snr=40, seed=2)
    y = np.array(problem.y)
    y[random.random(y.shape) < 0.15] = np.nan
    result = module.solve(
        problem.A, y, algorithm=algorithm, stream=True, drop_missing=True, **options
    )
    assert error(result.x, np.array(problem.truth)) < 2e-3


@pytest.mark.parametrize("kind", ["blur", "sparse"])
def test_robust_spares_clean_rows_and_still_finds_outliers(random, kind):
    A = random.normal(size=(4, 70, 100)) * (random.random((4, 70, 100)) < 0.08)
    A = blurring(random, 4, 70, 100) if kind == "blur" else A
    x = sparse(random, 100, 5)
    y = noisy(random, A @ x, 0.01)
    assert error(module.solve(A, y, robust=True).x, x) < 2 * error(module.solve(A, y).x, x) + 1e-3
    y[:, 9] += 8
    rows = [node["outlier_rows"] for node in module.solve(A, y, robust=True).summary["per_node"]]
    assert sum(9 in own for own in rows) >= 3


@pytest.mark.parametrize("cap", [0, 300, 1500])
def test_a_cap_never_raises_the_total(cap):
    problems = [module.generate(snr=25, seed=seed) for seed in range(4)]
    free, capped = (
        sum(module.solve(problem, **options).traffic["total_bits"] for problem in problems)
        for options in ({}, {"max_bits": cap})
    )
    assert capped <= free


@pytest.mark.parametrize("n", [40, 150])
@pytest.mark.parametrize("kind", ["binary", "uncentred", "blur", "repeated rows", "twin columns"])
def test_a_common_signal_is_found_as_at_a_centre_under_any_matrix(random, kind, n):
    A = random.normal(size=(4, n // 3, n))
    A = {
        "binary": 1.0 * (A > 0),
        "uncentred": A + 5,
        "blur": blurring(random, 4, n // 3, n, 1.0),
        "repeated rows": np.stack([A[0]] * 4),
        "twin columns": np.repeat(A[..., ::2], 2, axis=2),
    }[kind]
    x = sparse(random, n, n // 15)
    y = noisy(random, A @ x, 0.01)
    joint = module.solve(A, y, model="common", graph="ring:2").x[0]
    centre = module.solve([np.vstack(A)], [y.ravel()], graph="none").x[0]
    # Twins cannot be told apart, so the measure is what the answers predict.
    assert error(A @ joint, A @ x) < 4 * error(A @ centre, A @ x) + 1e-5


def test_a_common_regression_with_its_own_constant_is_pooled_least_squares(random):
    A = np.dstack([np.ones((3, 150)), random.normal([40, 900, 7], [6, 80, 2], (3, 150, 3))])
    y = A @ [-300, 2, 0.4, -9] + random.normal(0, 10, (3, 150))
    pooled = np.linalg.lstsq(np.vstack(A), y.ravel(), rcond=None)[0]
    result = module.solve(A, y, model="common", graph="complete")
    np.testing.assert_allclose(result.x[0], pooled, rtol=0.03)


def test_a_common_signal_that_decays_gets_the_mixture(random):
    A, X = smooth(random, 1)
    y = noisy(random, A[:, :14] @ X[0, :, 0], 0.01)
    result = module.solve(A[:, :14], y, model="common", basis="dct", graph="complete")
    centre = module.solve([np.vstack(A[:, :14])], [y.ravel()], basis="dct", graph="none")
    assert plan(result, "prior") == {"scale mixture"}
    assert error(result.x[0], X[0, :, 0]) < 1.5 * error(centre.x[0], X[0, :, 0])


@pytest.mark.parametrize("fault", ["zero", "hiss", "backwards", "another signal"])
def test_a_node_that_disagrees_is_weighed_down_and_named(random, fault):
    A, x = random.normal(size=(6, 20, 80)), sparse(random, 80, 6)
    y = noisy(random, A @ x, 0.02)
    y[4] = {
        "zero": 0,
        "hiss": 0.02 * random.normal(size=20),
        "backwards": -y[4],
        "another signal": A[4] @ sparse(random, 80, 6),
    }[fault]
    result = module.solve(A, y, model="common")
    assert error(result.x[0], x) < 1e-3
    assert any("node 4 " in warning for warning in result.warnings)


def test_each_site_is_weighed_by_its_own_noise(random):
    noise = np.array([1, 1, 0.02, 1, 0.3])[:, None]
    A, x = random.normal(size=(5, 30, 60)), sparse(random, 60, 5)
    y = A @ x + noise * random.normal(size=(5, 30))
    columns = np.vstack(A[..., x != 0] / noise[..., None])
    best = np.trace(np.linalg.inv(columns.T @ columns)) / (x @ x)
    assert error(module.solve(A, y, model="common").x[0], x) < 6 * best


@pytest.mark.parametrize("model", ["common", "jsm1"])
def test_a_deep_tree_does_as_well_as_a_shallow_one(model):
    problem = module.generate(model=model, nodes=60, m=6 if model == "common" else 20, snr=30)
    shallow, deep = (module.solve(problem, graph=graph) for graph in ("regular:4", "ring:2"))
    assert deep.metrics["rse"] < 2 * shallow.metrics["rse"]
    assert deep.traffic["payload_bits"] < 2.5 * shallow.traffic["payload_bits"]


@pytest.mark.parametrize("model", ["common", "jsm1"])
@pytest.mark.parametrize("cap", [0, 5000, 15_000])
def test_a_capped_node_is_no_worse_than_alone(model, cap):
    problem = module.generate(model=model, nodes=5, m=55, snr=40, seed=4)
    capped = module.solve(problem, max_bits=cap)
    alone = module.solve(problem.A, problem.y, graph="none")
    assert capped.metrics["rse"] < 1.2 * error(alone.x, np.array(problem.truth))


@pytest.mark.parametrize("model", ["common", "jsm1"])
def test_a_common_part_has_no_limit_on_its_size(model):
    kind = {"matrix": "mask", "basis": "dct", "n": 8192, "m": 1500, "k": 200, "snr": 40}
    result = module.solve(module.generate(model=model, nodes=3, **kind), graph="complete")
    assert plan(result, "linear_stage") == {"spectral"}
    assert result.metrics["rse"] < 1e-3
