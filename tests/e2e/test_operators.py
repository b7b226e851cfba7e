"""Masks, the DFT, images and wavelets on real ranks, against NumPy and PyWavelets."""

import numpy as np
import pytest
import pywt
import scipy.sparse

EP = ("--algorithm", "dj-ep")
MASK = ("--matrix", "mask", "--basis", "dct", "--graph", "complete")


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("algorithm", "basis"), [("dj-ep", "db4"), ("dj-admm", "db2")])
def test_an_image_from_its_fourier_samples(djist, algorithm, basis):
    rng = np.random.default_rng(0)
    zeros = pywt.wavedec2(np.zeros((32, 32)), basis, "periodization", level=5)
    layout = pywt.coeffs_to_array(zeros)[1]
    support = rng.choice(1024, 20, replace=False)
    images = []
    for v in range(3):
        pyramid = np.zeros((32, 32))
        pyramid.flat[support] = rng.choice([-1, 1], 20) * rng.uniform(1, 2, 20)
        parts = pywt.array_to_coeffs(pyramid, layout, "wavedec2")
        images.append(pywt.waverec2(parts, basis, "periodization"))
        mask = rng.random((32, 32)) < 0.4
        mask[np.ix_(*[[0, 1, 2, -1, -2]] * 2)] = True
        folder = djist.folder / f"problem/node-{v}"
        folder.mkdir(parents=True)
        np.save(folder / "mask.npy", mask)
        np.save(folder / "y.npy", np.fft.fft2(images[-1], norm="ortho")[mask])
    options = ("--algorithm", algorithm, "--basis", basis, "--measure", "fourier")
    result = djist.run(3, "problem", *options, "--graph", "complete")
    assert result.summary["shape"] == [32, 32]
    assert np.linalg.norm(result.x - images) < 0.02 * np.linalg.norm(images)
    assert result.supports == [sorted(support)] * 3


def test_rows_of_a_dct_need_no_matrix_and_resume_bit_for_bit(djist):
    size = ("--n", 2**15, "--m", 2**12, "--k", 2**10, "--snr", 30)
    saving = ("--checkpoint", "saved", "--checkpoint-every", 2)
    whole = djist.run(4, *EP, *MASK, *size, *saving, "--threads", 1)
    assert whole.metrics["rse"] < 4e-4
    assert whole.traffic["payload_bits"] < 12 * 2**10 * 12
    assert {node["linear_stage"] for node in whole.summary["per_node"]} == {"spectral"}

    for folder in (djist.folder / "saved").iterdir():
        for file in sorted(folder.iterdir(), key=lambda file: int(file.stem[6:]))[1:]:
            file.unlink()
    resumed = djist.run(4, *EP, *MASK, *size, *saving, "--resume", "--threads", 2)
    assert np.array_equal(resumed.x, whole.x)
    assert resumed.traffic == whole.traffic


def test_a_large_sparse_matrix_is_solved_by_its_products(djist):
    rng = np.random.default_rng(0)
    n, m = 10_000, 2000
    places = (rng.integers(m, size=10 * n), np.repeat(np.arange(n), 10))
    a = scipy.sparse.csc_matrix((rng.normal(size=10 * n), places), shape=(m, n))
    x = rng.normal(size=n) * (rng.random(n) < 0.025)
    folder = djist.folder / "problem/node-0"
    folder.mkdir(parents=True)
    scipy.sparse.save_npz(folder / "A.npz", a)
    np.save(folder / "y.npy", a @ x + 0.01 * rng.normal(size=m))
    result = djist.run(1, "problem", *EP)
    assert result.summary["per_node"][0]["linear_stage"] == "matrix-free"
    assert np.linalg.norm(result.x[0] - x) < 0.03 * np.linalg.norm(x)


def test_dj_ist_needs_no_matrix(djist):
    result = djist.run(3, *MASK, "--n", 4096, "--m", 512, "--k", 40)
    assert result.metrics["rse"] < 1e-3


def test_what_cannot_work_is_refused_before_the_solve(djist):
    size = (*MASK, "--n", 2**18, "--m", 2**16, "--k", 8)
    greedy = ("--algorithm", "dc-omp1", "--sparsity", 8)
    assert "dc-omp1 needs the columns" in djist.error("run", *size, *greedy, ranks=2)
    exact = ("--matrix", "mask", "--basis", "haar", "--linear-stage", "exact", *size[len(MASK) :])
    assert "needs the columns" in djist.error("run", *exact, *EP, ranks=2)
    huge = (*MASK, "--n", 2**16, "--m", 2**16, "--k", 8, "--complex", "--linear-stage", "exact")
    limit = ("sh", "-c", 'ulimit -v 8000000; exec "$@"', "sh")
    assert "would need about" in djist.error("run", *huge, *EP, ranks=1, prefix=limit)
