"""The paper's algorithms, written plainly for one process. Nothing here comes from djist."""

import numpy as np


def load_problem(folder):
    """A, y and the truth, stacked by node, and the adjacency matrix."""
    nodes = len(list(folder.glob("node-*")))
    a, y, truth = (
        np.array([np.load(folder / f"node-{v}" / f"{name}.npy") for v in range(nodes)])
        for name in ("A", "y", "truth")
    )
    adjacent = np.zeros((nodes, nodes))
    for line in (folder / "graph.edges").read_text().splitlines():
        if words := line.split("#")[0].split():
            u, v = map(int, words)
            adjacent[u, v] = adjacent[v, u] = 1
    return a, y, truth, adjacent


def times(a, x):
    return np.einsum("vij,vj->vi", a, x)


def adjoint_times(a, r):
    return np.einsum("vij,vi->vj", a.conj(), r)


def shares(adjacent, on):
    closed = adjacent + np.eye(len(adjacent))
    return closed @ on / closed.sum(axis=1, keepdims=True)


def soft(z, threshold):
    size = np.abs(z)
    return z * np.maximum(size - threshold, 0) / np.where(size > 0, size, 1)


def reweighted(a, y, adjacent, propose, alpha, steps, p=20, beta=1.1):
    """Takes `steps` steps. Returns x, each node's (round, index, on), and each step's movement."""
    x = adjoint_times(a, y)
    returns = np.zeros(x.shape)
    switches = [[] for _ in x]
    movements = []
    for step in range(1, steps + 1):
        on = x != 0
        w = np.maximum(0, beta - alpha * np.abs(x) - shares(adjacent, on))
        new = propose(x, np.where(~on & (returns >= p), np.inf, alpha * w))
        returns += ~on & (new != 0)
        for v, i in zip(*np.nonzero(on != (new != 0)), strict=True):
            switches[v].append((step, int(i), int(new[v, i] != 0)))
        movements.append(np.abs(new - x).max())
        x = new
    return x, switches, np.array(movements)


def dj_ist(a, y, adjacent, steps, tau=0.02, alpha=5e-4, p=20):
    def propose(x, threshold):
        return soft(x + tau * adjoint_times(a, y - times(a, x)), threshold)

    return reweighted(a, y, adjacent, propose, alpha, steps, p)


def dj_admm(a, y, adjacent, steps, rho=1.0):
    inverse = np.linalg.inv(a.conj().transpose(0, 2, 1) @ a + rho * np.eye(a.shape[2]))
    dual = np.zeros_like(adjoint_times(a, y))

    def propose(z, threshold):
        nonlocal dual
        x = times(inverse, adjoint_times(a, y) + rho * (z - dual))
        z = soft(x + dual, threshold / rho)
        dual = dual + x - z
        return z

    return reweighted(a, y, adjacent, propose, 5e-3, steps)


def dc_omp(a, y, adjacent, k, version):
    """Correlations are not quantized. Returns the supports, x, and the steps of each node."""
    nodes, _, n = a.shape
    closed = adjacent + np.eye(nodes)
    hears = np.ones_like(closed) if version == 2 else closed
    supports = [[] for _ in range(nodes)]
    x = np.zeros((nodes, n), dtype=a.dtype)
    steps = np.zeros(nodes, dtype=int)
    while active := [v for v in range(nodes) if len(supports[v]) < k]:
        scores = np.abs(adjoint_times(a, y - times(a, x)))
        if version == 2:
            scores = closed @ scores
        for v in active:
            scores[v, supports[v]] = -1
        proposal = {v: int(scores[v].argmax()) for v in active}
        for v in active:
            heard = [i for u, i in proposal.items() if hears[v, u] and i not in supports[v]]
            winners = sorted(
                {i for i in heard if heard.count(i) >= 2}, key=lambda i, h=heard: (-h.count(i), i)
            )
            fallback = min(heard) if hears.all() else proposal[v]
            supports[v] = (supports[v] + (winners or [fallback]))[:k]
            x[v, supports[v]] = np.linalg.lstsq(a[v][:, supports[v]], y[v], rcond=None)[0]
            steps[v] += 1
    return [sorted(support) for support in supports], x, steps
