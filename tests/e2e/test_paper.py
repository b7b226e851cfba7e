"""Real ranks against the plain reference, the closed form, and the paper's claims."""

import numpy as np
import pytest
import reference

SMALL = ("--nodes", 5, "--n", 40, "--m", 16, "--k", 4, "--graph", "grid:1x5")


def generate(djist, *options):
    djist("generate", "--out", "problem", *options)
    return reference.load_problem(djist.folder / "problem")


def switches_of(result, node):
    table = result.table(f"node-{node}/switches.csv")
    return sorted(zip(*(table[name].tolist() for name in ("round", "index", "on")), strict=True))


def assert_same_run(result, x, switches, index_bits):
    assert [switches_of(result, v) for v in range(len(x))] == switches
    links = result.table("links.csv")
    expected = [index_bits * len(switches[int(v)]) for v in links["source"]]
    assert links["payload_bits"].tolist() == expected
    assert result.traffic["payload_bits"] == sum(expected)
    np.testing.assert_allclose(result.x, x, rtol=0, atol=1e-10)


def test_dj_ist_matches_the_reference_in_the_papers_setting(djist):
    a, y, truth, adjacent = generate(djist, "--seed", 3)
    result = djist.run(10, "problem", "--preset", "paper")
    steps = result.summary["steps"]
    x, switches, movements = reference.dj_ist(a, y, adjacent, steps)
    assert_same_run(result, x, switches, 7)

    # Agreeing to stop takes up to two diameters after the paper's rule is met.
    papers_stop = np.argmax(movements < 1e-5) + 1
    assert 0 < steps - papers_stop < 2 * 3
    assert result.summary["rounds"] == steps

    wrong = (x != 0) != (truth != 0)
    assert result.metrics["ase"] == pytest.approx(wrong.mean())
    assert result.metrics["pesr"] == pytest.approx((~wrong.any(axis=1)).mean())
    assert result.metrics["rse"] == pytest.approx(((x - truth) ** 2).sum() / (truth**2).sum())
    voted = reference.shares(adjacent, x != 0) > 0.5
    assert result.metrics["ase_after_vote"] == pytest.approx((voted != (truth != 0)).mean())


@pytest.mark.parametrize("kind", [(), ("--complex",)])
@pytest.mark.parametrize("algorithm", ["dj-ist", "dj-admm"])
def test_uneven_degrees_and_complex_data_match_the_reference(djist, algorithm, kind):
    a, y, _, adjacent = generate(djist, *SMALL, *kind)
    result = djist.run(5, "problem", "--preset", "paper", "--algorithm", algorithm)
    solve = reference.dj_ist if algorithm == "dj-ist" else reference.dj_admm
    x, switches, _ = solve(a, y, adjacent, result.summary["steps"])
    assert_same_run(result, x, switches, 6)


def test_without_vector_instructions_and_with_few_returns(djist):
    a, y, _, adjacent = generate(djist, *SMALL)
    options = ("--preset", "paper", "--p", 1, "--tau", 0.05, "--alpha", 2e-3)
    result = djist.run(5, "problem", *options, env={"DJIST_SIMD": "off"})
    x, switches, _ = reference.dj_ist(a, y, adjacent, result.summary["steps"], 0.05, 2e-3, p=1)
    assert_same_run(result, x, switches, 6)


@pytest.mark.parametrize("graph", ["ring:4", "complete"])
@pytest.mark.parametrize("version", [1, 2])
def test_dc_omp_matches_the_reference(djist, version, graph):
    a, y, _, adjacent = generate(djist, "--graph", graph, "--seed", 1)
    options = ("--preset", "paper", "--algorithm", f"dc-omp{version}", "--sparsity", 10)
    result = djist.run(10, "problem", *options)
    supports, x, steps = reference.dc_omp(a, y, adjacent, 10, version)
    assert result.supports == supports
    np.testing.assert_allclose(result.x, x, rtol=0, atol=1e-9)
    degree = adjacent.sum(axis=1)
    bits = degree * 7 if version == 1 else degree * 16 * 100 + 9 * 7
    assert result.traffic["payload_bits"] == steps @ bits


def test_the_limit_is_the_closed_form_fixed_point(djist):
    a, y, _, adjacent = generate(djist, *SMALL)
    x = djist.run(5, "problem", "--preset", "paper", "--epsilon", 1e-13).x
    tau, alpha, beta = 0.02, 5e-4, 1.1
    shares = reference.shares(adjacent, x != 0)
    for v, on in enumerate(x != 0):
        columns = a[v][:, on]
        system = tau * columns.T @ columns - alpha**2 * np.eye(on.sum())
        pull = alpha * np.sign(x[v, on]) * (beta - shares[v, on])
        limit = np.linalg.solve(system, tau * columns.T @ y[v] - pull)
        np.testing.assert_allclose(x[v, on], limit, rtol=0, atol=1e-9)
        # The paper prints a plus.
        as_printed = np.linalg.solve(system, tau * columns.T @ y[v] + pull)
        assert np.abs(x[v, on] - as_printed).max() > 1e-3


def test_the_cost_falls_once_zeros_are_frozen(djist):
    a, y, _, adjacent = generate(djist, *SMALL)
    frozen = djist.run(5, "problem", "--preset", "paper", "--trace", "--p", 0)
    trace = frozen.table("trace.csv")
    assert np.diff(trace["cost"]).max() <= 1e-10

    z = np.minimum(1.1, 5e-4 * np.abs(frozen.x) + reference.shares(adjacent, frozen.x != 0))
    misfit = ((y - reference.times(a, frozen.x)) ** 2).sum() / 2
    assert trace["cost"][-1] == pytest.approx(misfit + (1.1 * z - z**2 / 2).sum() / 0.02)

    # With the weight lambda that the paper prints, in place of lambda / tau, it does rise.
    misfits = trace["residual"] ** 2 / 2
    assert np.diff(misfits + 0.02 * (trace["cost"] - misfits)).max() > 1e-8

    free = djist.run(5, "problem", "--preset", "paper", "--trace").table("trace.csv")
    rises = np.diff(free["cost"]) > 1e-10
    assert rises.any()
    assert (free["switches"][1:][rises] > 0).all()


def test_the_mixed_operator_pays_for_its_weights_and_loses_entries(djist):
    soft = djist.run(10, "--preset", "paper", "--exchange-every", 100)
    mixed = djist.run(10, "--preset", "paper", "--exchange-every", 100, "--soft-hard")
    switches = sum(len(switches_of(mixed, v)) for v in range(10))
    weights = mixed.traffic["payload_bits"] - 4 * 7 * switches
    assert weights >= 40 * 1600
    assert weights % 1600 == 0
    assert mixed.metrics["ase"] > soft.metrics["ase"]


def test_the_vote_and_the_refit(djist):
    a, y, truth, adjacent = generate(djist, "--seed", 0)
    plain = djist.run(10, "problem")
    refit = djist.run(10, "problem", "--refit")
    voted = djist.run(10, "problem", "--vote")
    assert plain.traffic == refit.traffic == voted.traffic
    for v, support in enumerate(plain.supports):
        fit = np.linalg.lstsq(a[v][:, support], y[v], rcond=None)[0]
        np.testing.assert_allclose(refit.x[v, support], fit, rtol=0, atol=1e-10)
    majority = reference.shares(adjacent, plain.x != 0) > 0.5
    assert voted.supports == [np.flatnonzero(on).tolist() for on in majority]
    assert voted.supports != plain.supports
    np.testing.assert_allclose(voted.x, truth, rtol=0, atol=1e-10)
