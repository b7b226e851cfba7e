"""Signals with a common part: the result's files, checkpoints, and real data."""

import numpy as np
import pytest

SMALL = ("--nodes", 4, "--graph", "ring:2", "--n", 30, "--k", 3, "--snr", 50, "--seed", 2)


def test_a_result_gives_the_common_and_the_private_parts(djist):
    djist("generate", "--out", "problem", *SMALL, "--m", 14, "--model", "jsm1", "--private", 1)
    result = djist.run(4, "problem", "--algorithm", "dj-ep", "--model", "jsm1")
    truth = np.array([np.load(djist.folder / f"problem/node-{v}/truth.npy") for v in range(4)])
    common, private = np.array(result.arrays("common")), np.array(result.arrays("private"))
    assert (common == common[0]).all()
    np.testing.assert_allclose(common + private, result.x, atol=1e-12)
    np.testing.assert_allclose(common[0], np.median(truth, axis=0), atol=0.02)
    np.testing.assert_allclose(result.x, truth, atol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        "--algorithm dj-ep --model jsm3 --m 24 --private 1 --silent-node 1 --silent-round 9",
        "--algorithm consensus-admm --model common --m 8 --complex",
    ],
)
def test_a_run_resumes_from_its_middle_bit_for_bit(djist, options):
    options = (*SMALL, *options.split(), "--checkpoint", "saved")
    unbroken = djist.run(4, *options, "--checkpoint-every", 37)
    for node in (djist.folder / "saved").iterdir():
        files = sorted(node.iterdir(), key=lambda file: int(file.stem.removeprefix("round-")))
        for file in files[1:]:
            file.unlink()
    resumed = djist.run(4, *options, "--resume", "--log-level", "info")
    assert int(resumed.process.stderr.split("resuming after round ")[1].split()[0]) % 37 == 0
    assert np.array_equal(resumed.x, unbroken.x)
    assert resumed.traffic == unbroken.traffic


@pytest.mark.slow
def test_schools_predict_as_well_as_a_ridge_regression_on_the_pooled_data(djist, test_data):
    data = dict(np.load(test_data / "real/school.npz"))
    random = np.random.default_rng(0)
    schools = np.flatnonzero(np.bincount(data["task"]) >= 100)[:20]
    features = [data["X"][data["task"] == school].astype(float) for school in schools]
    spread = np.vstack([x - x.mean(0) for x in features]).std(0)
    spread[spread == 0] = 1
    known, held = [], []
    for v, (school, x) in enumerate(zip(schools, features, strict=True)):
        order = random.permutation(len(x))
        a, y = x[order] / spread, data["y"][data["task"] == school][order].astype(float)
        a, y = a - a[:30].mean(0), y - y[:30].mean()
        known.append((a[:30], y[:30]))
        held.append((a[30:], y[30:]))
        folder = djist.folder / f"problem/node-{v}"
        folder.mkdir(parents=True)
        np.save(folder / "A.npy", a[:30])
        np.save(folder / "y.npy", y[:30])

    options = ("--algorithm", "dj-ep", "--model", "common", "--graph", "ring:4")
    result = djist.run(20, "problem", *options)
    a, y = (np.concatenate(part) for part in zip(*known, strict=True))
    ridges = [np.linalg.solve(a.T @ a + 2.0**e * np.eye(27), a.T @ y) for e in range(-2, 10)]

    def error(x):
        return sum(((a @ x - y) ** 2).sum() for a, y in held)

    assert error(result.x[0]) < 1.02 * min(map(error, ridges))
