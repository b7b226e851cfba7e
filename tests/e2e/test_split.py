"""djist split: every way to stack the nodes' data gives the same problem folder."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(3, 4, 6))
X = RANDOM.normal(size=(3, 6))
Y = np.einsum("vmn,vn->vm", A, X)


def cells(arrays):
    array = np.empty(len(arrays), dtype=object)
    for index, each in enumerate(arrays):
        array[index] = each
    return array


def written(folder, name, nodes=3):
    assert not (folder / "p" / f"node-{nodes}").exists()
    return [np.load(folder / "p" / f"node-{v}" / f"{name}.npy") for v in range(nodes)]


@pytest.mark.parametrize(
    ("file", "variables"),
    [
        ("all.npz", {"A": A, "y": Y, "truth": X}),
        ("all.npz", {"A": A, "y": Y[:, :, None], "truth": X.T}),
        ("all.mat", {"A": A.transpose(1, 2, 0), "Y": Y.T, "truth": X.T, "note": "text"}),
        ("all.mat", {"A": cells(A), "y": cells(Y), "truth": cells(X)}),
        ("all.mat", {"A": cells(A), "y": Y.T, "truth": X}),
    ],
)
def test_stacked_arrays(djist, tmp_path, file, variables):
    if file.endswith(".npz"):
        np.savez_compressed(tmp_path / file, **variables)
    else:
        scipy.io.savemat(tmp_path / file, variables, do_compression=True)
    djist("split", file, "--out", "p")
    for name, expected in ("A", A), ("y", Y), ("truth", X):
        np.testing.assert_array_equal(written(tmp_path, name), expected)
    djist("check", "p")


def test_one_sparse_matrix_for_all_in_a_struct(djist, tmp_path):
    shared = scipy.sparse.csc_matrix(A[0] * (A[0] > 0) * 1j)
    scipy.io.savemat(tmp_path / "lab.mat", {"run": {"Phi": shared, "b": Y.T}})
    djist("split", "lab.mat", "--matrix", "run.Phi", "--measurements", "run.b", "--out", "p")
    np.testing.assert_array_equal(written(tmp_path, "y"), Y)
    assert (scipy.io.mmread(tmp_path / "p/node-2/A.mtx") != shared).nnz == 0


def test_separate_files(djist, tmp_path):
    np.save(tmp_path / "all A.npy", A)
    np.savetxt(tmp_path / "Y.csv", Y, delimiter=",")
    djist("split", "all A.npy", "--measurements", "Y.csv", "--graph", "complete", "--out", "p")
    np.testing.assert_array_equal(written(tmp_path, "y"), Y)
    assert np.loadtxt(tmp_path / "p/graph.edges").tolist() == [[0, 1], [0, 2], [1, 2]]


@pytest.mark.parametrize("names", [("north", "east", "centre"), (2, 1, 0)])
def test_named_measurements_meet_a_graph_by_their_names(djist, tmp_path, names):
    np.save(tmp_path / "A.npy", A)
    table = np.column_stack([np.arange(4), Y.T])
    header = ",".join(map(str, ("time", *names)))
    np.savetxt(tmp_path / "Y.csv", table, delimiter=",", header=header, comments="")
    (tmp_path / "star.csv").write_text("from,to\n{2},{0}\n{2},{1}\n".format(*names))
    (tmp_path / "other.csv").write_text("from,to\n{1},{0}\n{1},{2}\n".format(*names))
    said = djist("split", "A.npy", "--measurements", "Y.csv", "--graph", "star.csv", "--out", "p")
    assert "without the column 'time'" in said.stdout
    np.testing.assert_array_equal(written(tmp_path, "y"), Y)
    assert np.loadtxt(tmp_path / "p/graph.edges").tolist() == [[0, 2], [1, 2]]
    for graph, edges in ("star.csv", [[0, 2], [1, 2]]), ("other.csv", [[0, 1], [1, 2]]):
        used = djist.run(3, "p", "--graph", graph).summary["graph"]
        assert (used["edges"], used["ids"]) == (edges, list(map(str, names)))


def test_positions_that_count_from_0_go_by_position(djist, tmp_path):
    djist.write_problem(A, Y, [(1, 2), (2, 3)], name="p")
    (tmp_path / "places.txt").write_text("0 0 0\n1 2 0\n2 1 0\n")
    used = djist.run(3, "p", "--graph", "disc:1.5:places.txt").summary["graph"]
    assert (used["edges"], used["ids"]) == ([[0, 2], [1, 2]], ["1", "2", "3"])


def test_force_spares_the_inputs(djist, tmp_path):
    np.savez(tmp_path / "graph.npz", A=A, y=Y)
    assert "move it" in djist.error("split", "graph.npz", "--out", ".", "--force")
    djist("split", "graph.npz", "--out", "p")
    again = ("split", "graph.npz", "--graph", "p/graph.edges", "--out", "p", "--force")
    assert "graph.edges: it is an input" in djist.error(*again)


def test_cells_may_differ_in_their_rows(djist, tmp_path):
    variables = {"A": cells([A[0], A[1, :2]]), "y": cells([Y[0], Y[1, :2]])}
    scipy.io.savemat(tmp_path / "all.mat", variables)
    djist("split", "all.mat", "--out", "p")
    assert [a.shape for a in written(tmp_path, "A", nodes=2)] == [(4, 6), (2, 6)]


def test_square_measurements_need_the_axis(djist, tmp_path):
    square = Y[:, :3]
    np.savez(tmp_path / "all.npz", A=A[0, :3], y=square)
    assert "--node-axis" in djist.error("split", "all.npz", "--out", "p")
    for axis, expected in ("first", square), ("last", square.T):
        djist("split", "all.npz", "--node-axis", axis, "--out", "p", "--force")
        np.testing.assert_array_equal(written(tmp_path, "y"), expected)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"Phi": A, "y": Y}, "--matrix"),
        ({"A": A, "y": Y, "Y": Y}, "--measurements"),
        ({"A": A, "y": Y[:2]}, "3 x 4 x 6 and all.mat:y is 2 x 4"),
        ({"A": A, "y": Y * [[1], [1], [np.nan]]}, "node 2: all.mat:y: it holds NaN"),
        ({"A": cells([A[0], A[1, :, :5]]), "y": Y[:2]}, "node 1: all.mat:A: it has 5 columns"),
        ({"A": cells([A[0], "text"]), "y": Y[:2]}, "a cell of text"),
    ],
)
def test_bad_input_leaves_the_old_problem(djist, tmp_path, variables, message):
    djist.write_problem(A, Y, [], name="p")
    scipy.io.savemat(tmp_path / "all.mat", variables)
    assert message in djist.error("split", "all.mat", "--out", "p", "--force")
    np.testing.assert_array_equal(written(tmp_path, "y"), Y)


def test_snapshots_along_either_axis(djist, tmp_path):
    x = RANDOM.normal(size=(3, 6, 2))
    np.savez(tmp_path / "first.npz", A=A, y=A @ x, truth=x)
    stacked = {"A": A, "y": A @ x, "truth": x}
    scipy.io.savemat(tmp_path / "last.mat", {k: np.moveaxis(v, 0, -1) for k, v in stacked.items()})
    for file in "first.npz", "last.mat":
        djist("split", file, "--out", "p", "--force")
        for name, expected in stacked.items():
            np.testing.assert_array_equal(written(tmp_path, name), expected)
    np.save(tmp_path / "p/node-1/y.npy", Y[1])
    (tmp_path / "p/node-1/truth.npy").unlink()
    assert "node 1: its y has 1 column, but node 0's has 2" in djist.error("check", "p")


@pytest.mark.parametrize("shared", [True, False])
def test_masks_of_images(djist, tmp_path, shared):
    images = RANDOM.normal(size=(3, 4, 6))
    masks = np.array([(np.arange(24) % 3 == v * (not shared)).reshape(4, 6) for v in range(3)])
    y = images[masks].reshape(3, 8)
    np.savez(tmp_path / "all.npz", mask=masks[0] if shared else masks, y=y, truth=images)
    djist("split", "all.npz", "--out", "p")
    for name, expected in ("mask", masks), ("y", y), ("truth", images):
        np.testing.assert_array_equal(written(tmp_path, name), expected)
    assert "n = 4 x 6, m = 8" in djist("check", "p").stdout


def test_a_row_with_nan_is_left_out_on_request(djist, tmp_path):
    y = Y.copy()
    y[1, 2] = np.nan
    np.savez(tmp_path / "all.npz", A=A, y=y)
    assert "--drop-missing" in djist.error("split", "all.npz", "--out", "p")
    assert "1 row with NaN" in djist("split", "all.npz", "--out", "p", "--drop-missing").stdout
    np.testing.assert_array_equal(written(tmp_path, "A")[1], A[1, [0, 1, 3]])
    np.testing.assert_array_equal(written(tmp_path, "y")[1], Y[1, [0, 1, 3]])


def test_the_fields_of_cells_of_structs_are_found(djist, tmp_path):
    trials = cells([{"A": A[v], "y": Y[v]} for v in range(3)])
    scipy.io.savemat(tmp_path / "lab.mat", {"lab": {"trials": trials}})
    assert "lab.trials{:}.A is 3 cells" in djist("split", "lab.mat", "--out", "p").stdout
    np.testing.assert_array_equal(written(tmp_path, "A"), A)
    np.testing.assert_array_equal(written(tmp_path, "y"), Y)
