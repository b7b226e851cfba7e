"""What the Python module takes for A, y and the graph."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.fft
import scipy.sparse
from python_module import module
from scipy.sparse.linalg import aslinearoperator

RANDOM = np.random.default_rng(1)
# Small whole numbers, which every type holds exactly.
A = RANDOM.integers(-3, 4, (4, 20, 48)).astype(float)
X = np.zeros((4, 48))
X[:, [3, 17, 30, 41]] = RANDOM.integers(1, 5, (4, 4))
Y = np.einsum("vmn,vn->vm", A, X)
PATH = [(0, 1), (1, 2), (2, 3)]


def with_node_2(entries, value):
    return [value if v == 2 else entry for v, entry in enumerate(entries)]


def unaligned(array):
    raw = np.zeros(array.nbytes + 1, np.uint8)[1:].view(float).reshape(array.shape)
    raw[...] = array
    return raw


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        unaligned,
        lambda a: a.tolist(),
        lambda a: list(a),
        lambda a: np.flip(np.flip(a).copy()),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: np.broadcast_to(a, a.shape),
        *(lambda a, t=t: a.astype(t) for t in ("f2", "f4", ">f8", np.longdouble, "i1", "i8")),
    ],
)
def test_any_order_and_precision_gives_the_same_bits(form):
    plain, result = module.solve(A, Y), module.solve(form(A), form(Y))
    np.testing.assert_allclose(plain.x, X, atol=1e-6)
    np.testing.assert_array_equal(result.x, plain.x)
    assert result.traffic == plain.traffic


@pytest.mark.parametrize(
    "form",
    [
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        scipy.sparse.lil_matrix,
        aslinearoperator,
        lambda a: SimpleNamespace(matvec=lambda x: a @ x, rmatvec=lambda y: a.conj().T @ y),
    ],
)
@pytest.mark.parametrize("phase", [1, 1j])
def test_sparse_matrices_and_operators(form, phase):
    result = module.solve([form(a * phase) for a in A], Y * phase)
    np.testing.assert_allclose(result.x, X, atol=1e-6)
    assert np.iscomplexobj(result.x) == (phase == 1j)


def test_an_operator_can_hold_rows_back_and_drop_them():
    y = Y + 0.1 * np.random.default_rng(2).normal(size=Y.shape)
    y[1, 5] = np.nan
    with pytest.warns(module.DjistWarning, match="node 1: 1 row with missing values"):
        stored, products = (
            module.solve(a, y, validate=0.2, drop_missing=True)
            for a in (A, [aslinearoperator(a) for a in A])
        )
    assert products.validation == pytest.approx(stored.validation, rel=1e-4)
    assert 0 < stored.validation["error"] < 0.1


@pytest.mark.parametrize(("spread", "stage"), [(0, "spectral"), (1, "matrix-free")])
@pytest.mark.filterwarnings("error")
def test_a_large_operator_is_never_formed(spread, stage):
    n, random = 1 << 14, np.random.default_rng(3)
    gains = 1 + spread * random.random(2048)
    x = np.zeros((2, n))
    x[:, random.choice(n, 100, replace=False)] = random.normal(size=(2, 100))
    calls = []

    def operator(rows):
        def adjoint(y):
            calls.append(y.shape)
            return scipy.fft.idct(np.bincount(rows, gains * y, n), norm="ortho")

        return SimpleNamespace(
            matvec=lambda x: gains * scipy.fft.dct(x, norm="ortho")[rows], rmatvec=adjoint
        )

    a = [operator(random.choice(n, 2048, replace=False)) for _ in x]
    result = module.solve(a, [own.matvec(x[v]) for v, own in enumerate(a)], truth=x)
    assert result.metrics["rse"] < 1e-3
    assert result.summary["per_node"][0]["linear_stage"] == stage
    assert set(calls) == {(2048,)} and len(calls) < 2048


def test_booleans_are_a_mask_or_a_matrix_as_y_says():
    images = scipy.fft.idctn(X.reshape(4, 6, 8), axes=(1, 2), norm="ortho")
    masks = np.random.default_rng(4).random(images.shape) < 0.6
    y = [image[masks[v]] for v, image in enumerate(images)]
    np.testing.assert_allclose(module.solve(masks, y, basis="dct").x, images, atol=1e-6)
    np.testing.assert_allclose(module.solve(mask=masks * 1, y=y, basis="dct").x, images, atol=1e-6)
    np.testing.assert_allclose(
        module.solve(A > 0, np.einsum("vmn,vn->vm", A > 0, X)).x, X, atol=1e-4
    )
    with pytest.raises(ValueError, match="node 0: A could be an image's mask or a matrix"):
        module.solve([np.eye(6, 8, dtype=bool)], [np.ones(6)])


class TestGraphs:
    @staticmethod
    def edges(graph, a=A, y=Y):
        result = module.solve(a, y, graph)
        return sorted(
            {(k["source"], k["target"]) for k in result.links if k["source"] < k["target"]}
        )

    def test_every_form_gives_the_same_links(self):
        networkx = pytest.importorskip("networkx")
        weighted = networkx.path_graph(4)
        weighted.add_edge(0, 3, weight=0)
        adjacency = np.eye(4, k=1) + np.eye(4, k=-1)
        for graph in (
            PATH,
            np.array(PATH, float) + 1,
            adjacency,
            scipy.sparse.csr_matrix(adjacency),
            weighted,
            networkx.MultiDiGraph([(2, 3), (2, 1), (1, 2), (0, 1), (0, 0)]),
            networkx.grid_2d_graph(1, 4),
        ):
            assert self.edges(graph) == PATH

    def test_names_are_matched_or_their_order_is_told(self):
        networkx = pytest.importorskip("networkx")
        names = ["roof", "attic", "hall", "cellar"]
        graph = networkx.path_graph(names)
        a, y = (dict(zip(names, entries, strict=True)) for entries in (A, Y))
        assert self.edges(graph, dict(reversed(a.items())), y) == PATH
        assert self.edges(list(graph.edges), a, y) == PATH
        assert module.solve(a, y).names == names
        with pytest.warns(module.DjistWarning, match="ascending order, from 'attic'"):
            assert self.edges(graph) == [(0, 2), (0, 3), (1, 2)]

    @pytest.mark.parametrize(
        ("graph", "message"),
        [
            ([(0, 1), (1, 2), (2, 7)], "7"),
            (np.eye(5), "4 x 4 adjacency"),
            (3, "graph must be"),
            ({(0, 1): 0}, "is a dict"),
        ],
    )
    def test_bad_ones_are_refused(self, graph, message):
        with pytest.raises(ValueError, match=message):
            module.solve(A, Y, graph)


def fails_after(count, a):
    calls = iter(range(count))

    def matvec(x):
        return a @ x * {True: 1}[next(calls, None) is not None]

    return SimpleNamespace(shape=a.shape, matvec=matvec, rmatvec=lambda y: a.T @ y)


@pytest.mark.parametrize(
    ("a", "y", "message"),
    [
        (A[0], Y, "A must have one entry for each node"),
        (A[:3], Y, "A has 3 entries and y has 4"),
        (A, dict(enumerate(Y)), "y is a dict, so A must be one"),
        ([], [], "y has no entry"),
        (A, None, "give y, and either A or mask"),
        (with_node_2(A, A[2].T), Y, "node 2: y: the shapes disagree"),
        (with_node_2(A, A[2, :, :40]), Y, "node 2: A: has 40 columns"),
        (with_node_2(A, A[2, :0]), with_node_2(Y, []), "node 2: A: "),
        (with_node_2(A, "A.npy"), Y, "node 2: A must hold numbers"),
        (with_node_2(A, A[2] + np.inf), Y, "node 2: A: "),
        (A, with_node_2(Y, Y[2] * np.nan), "drop_missing=True leaves out such rows"),
        (A, with_node_2(Y, np.ones((20, 2))), "node 2: the y beside A has 2 snapshots"),
        (
            with_node_2(A, SimpleNamespace(matvec=A[2].dot, rmatvec=A[1].T.dot)),
            Y,
            "node 2: A fails the adjoint test",
        ),
        (
            with_node_2(A, SimpleNamespace(shape=(20, 48), matvec=np.sum, rmatvec=A[2].T.dot)),
            Y,
            "node 2: A failed as an operator: ValueError: matvec returned 1 values, not 20",
        ),
    ],
)
def test_bad_data_names_its_node(a, y, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        module.solve(a, y)


@pytest.mark.parametrize("count", [2, 30])
def test_an_operators_exception_is_the_cause(count):
    with pytest.raises(ValueError, match="node 2: A.matvec failed: KeyError") as caught:
        module.solve(with_node_2(A, fails_after(count, A[2])), Y, linear_stage="matrix-free")
    assert isinstance(caught.value.__cause__, KeyError)


def test_link_qualities_come_from_a_file_a_table_or_the_graph(tmp_path):
    networkx, pandas = pytest.importorskip("networkx"), pytest.importorskip("pandas")
    graph = networkx.Graph(PATH)
    graph.edges[1, 2].update(delivery=0.5, delay=0.25)
    table = pandas.DataFrame({"source": [1, 2], "target": [2, 1], "pdr": 0.5, "delay_ms": 250})
    table.to_csv(tmp_path / "links.csv", index=False)
    result = module.solve(A, Y, graph=graph, schedule="events")
    np.testing.assert_allclose(result.x, X, atol=1e-6)
    assert result.summary["seconds"]["finish"] > 0.25
    for links in (table, tmp_path / "links.csv"):
        assert module.solve(A, Y, graph=PATH, links=links).traffic == result.traffic
    with pytest.warns(Warning, match="delivery and delay are not used"):
        module.solve(A, Y, graph=graph)
