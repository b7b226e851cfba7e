"""The fusion centres of `djist sweep`, against plain NumPy."""

import csv

import numpy as np
import pytest
import scipy.fft

NODES, N, M, K = 3, 24, 9, 3
PROBLEMS = [
    "",
    "--complex",
    "--basis dct",
    "--snapshots 3 --model common",
    "--matrix mask --basis dct --shape 4x6 --snapshots 2",
    "--matrix mask --basis dct --model common",
    "--measure fourier",
]


def load(folder, options):
    """Each node's map from coefficients to y, its y, and its true coefficients."""
    shape, axes = ((4, 6, N), (0, 1)) if "--shape" in options else ((N, N), (0,))
    basis = np.eye(N)
    if "dct" in options:
        basis = scipy.fft.idctn(basis.reshape(shape), axes=axes, norm="ortho").reshape(N, N)
    measure = np.fft.fft(np.eye(N), norm="ortho") if "fourier" in options else np.eye(N)
    a, y, truth = [], [], []
    for node in (folder / f"node-{v}" for v in range(NODES)):
        masked = "mask" in options
        rows = np.eye(N)[np.load(node / "mask.npy").ravel()] if masked else np.load(node / "A.npy")
        a.append(rows @ measure @ basis)
        y.append(np.load(node / "y.npy").reshape(M, -1))
        truth.append(basis.T @ np.load(node / "truth.npy").reshape(N, -1))
    if "common" in options:
        a, y = [np.vstack(a)], [np.vstack(y)]
    return np.array(a), np.array(y), np.array(truth)


def adjoint(a):
    return a.conj().swapaxes(-1, -2)


def somp(a, y):
    support, x = [], np.zeros((len(a), N, y.shape[2]), y.dtype)
    for _ in range(K):
        fits = abs(adjoint(a) @ (y - a @ x)).sum(axis=2) / np.linalg.norm(a, axis=1)
        support.append(np.argmax(fits.sum(axis=0)))
        x[:, support] = np.linalg.pinv(a[:, :, support]) @ y
    return x


def m_sbl(a, y):
    """From the posterior's moments and from determinants, neither of which djist forms."""
    rows, columns = y.shape[0] * y.shape[1], y.shape[2]

    def covariance(variances):
        return (a * variances) @ adjoint(a) + noise * np.eye(a.shape[1])

    def evidence(variances):
        c = covariance(variances)
        fit = np.vdot(y, np.linalg.solve(c, y)).real
        return -(columns * np.linalg.slogdet(c)[1].sum() + fit) / (2 if np.isrealobj(y) else 1)

    variances = np.full(N, np.sum(abs(y) ** 2) / np.sum(abs(a) ** 2) / columns)
    noise = 0.1 * np.mean(abs(y) ** 2)
    while True:
        gain = variances[:, None] * adjoint(a) @ np.linalg.inv(covariance(variances))
        x = gain @ y
        used = columns * np.einsum("vnm,vmn->n", gain, a).real
        new = np.sum(abs(x) ** 2, axis=(0, 2)) / np.maximum(used, 1e-300)
        new_noise = np.sum(abs(y - a @ x) ** 2) / (rows * columns - used.sum())
        new_noise = max(new_noise, 1e-10 * np.mean(abs(y) ** 2))
        if max(abs(new - variances).max() / variances.max(), abs(new_noise / noise - 1)) > 1e-3:
            variances, noise = new, new_noise
            continue
        worth = evidence(variances) - np.array([evidence(variances * k) for k in 1 - np.eye(N)])
        kept = variances * (worth > np.log(N))
        if np.array_equal(kept, variances):
            return x
        variances = kept


@pytest.mark.parametrize("options", PROBLEMS)
def test_the_fusion_centres_equal_numpy(djist, options):
    problem = ["--nodes", NODES, "--m", M, "--k", K, "--snr", 20, "--seed", 3, *options.split()]
    problem += [] if "--shape" in options else ["--n", N]
    djist("sweep", "--algorithm", "somp,m-sbl", *problem, "--trials", 1, "--out", "out")
    djist("generate", *problem, "--out", "problem")
    a, y, truth = load(djist.folder / "problem", options)
    with open(djist.folder / "out/trials.csv", newline="") as text:
        rows = list(csv.DictReader(text))
    for row, solve, tolerance in zip(rows, (somp, m_sbl), (1e-9, 1e-5), strict=True):
        x = solve(a, y)
        rse = (np.linalg.norm(x - truth) / np.linalg.norm(truth)) ** 2
        assert float(row["rse"]) == pytest.approx(rse, rel=tolerance)
        wrong = x.any(axis=2) != (abs(truth) > 1e-9).any(axis=2)
        assert float(row["ase"]) == pytest.approx(wrong.mean())
        a_bits = N if "mask" in options else 16 * M * N * (2 if "--complex" in options else 1)
        assert int(row["total_bits"]) == NODES * a_bits + 16 * y.nbytes // 8
        assert row["bits_are"] == "charged"
