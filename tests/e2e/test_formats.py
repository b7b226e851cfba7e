"""Files that NumPy and SciPy write must read to the same values, and the other way round."""

import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

RANDOM = np.random.default_rng(2)
REAL = RANDOM.normal(size=(4, 6)) * 20
COMPLEX = REAL + 1j * REAL[::-1]
SPARSE = scipy.sparse.csr_matrix(COMPLEX * (REAL > 0))


@pytest.fixture
def read(djist, tmp_path):
    """A 4 x 6 matrix as djist reads it: split passes it on to a problem with one node."""

    def through_split(name):
        np.save(tmp_path / "y.npy", np.ones(4))
        arguments = ("--matrix", name, "--measurements", "y.npy", "--out", "p", "--force")
        assert djist("split", name, *arguments).stderr == ""
        (file,) = (tmp_path / "p/node-0").glob("A.*")
        return np.load(file) if file.suffix == ".npy" else scipy.io.mmread(file).toarray()

    return through_split


@pytest.mark.parametrize(
    "kind", ["<f2", ">f4", ">f8", "g", "i1", ">i2", "<i4", ">i8", "?", ">c8", "<c16", "G"]
)
def test_npy_types_orders_and_versions(read, tmp_path, kind):
    values = (COMPLEX if np.dtype(kind).kind == "c" else REAL).astype(kind)
    for order, version in ("C", (1, 0)), ("F", (2, 0)), ("C", (3, 0)):
        with open(tmp_path / "A.npy", "wb") as file:
            np.lib.format.write_array(file, values.copy(order), version)
        np.testing.assert_array_equal(read("A.npy"), values)


def test_compressed_zip64(read, tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "A.npz", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("arr_0.npy", "w", force_zip64=True) as member,
    ):
        np.lib.format.write_array(member, COMPLEX)
    np.testing.assert_array_equal(read("A.npz"), COMPLEX)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_npz(read, tmp_path, layout):
    matrix = SPARSE.tobsr((2, 3)) if layout == "bsr" else SPARSE.asformat(layout)
    scipy.sparse.save_npz(tmp_path / "A.npz", matrix)
    np.testing.assert_array_equal(read("A.npz"), SPARSE.toarray())


@pytest.mark.parametrize("order", ["C", "F"])
def test_sparse_npz_with_coords(read, tmp_path, order):
    matrix = SPARSE.tocoo()
    coords = np.array([matrix.row, matrix.col], order=order)
    np.savez(tmp_path / "A.npz", format=b"coo", shape=matrix.shape, data=matrix.data, coords=coords)
    np.testing.assert_array_equal(read("A.npz"), SPARSE.toarray())


@pytest.mark.parametrize("version", [{"format": "4"}, {}, {"do_compression": True}])
def test_mat(read, tmp_path, version):
    for values in REAL, COMPLEX.astype("c8"), REAL.astype("i2"), REAL > 0, SPARSE, SPARSE.real > 0:
        scipy.io.savemat(tmp_path / "A.mat", {"other": 1, "A": values}, **version)
        expected = values.toarray() if scipy.sparse.issparse(values) else values
        np.testing.assert_array_equal(read("A.mat"), expected)


@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_a_sparse_mat_large_enough_to_be_freed_as_it_is_read(djist, tmp_path, unit):
    a = scipy.sparse.random(400, 1000, density=0.4, format="csc", random_state=0) * unit
    scipy.io.savemat(tmp_path / "all.mat", {"A": a, "y": np.ones(400)})
    djist("split", "all.mat", "--out", "p")
    assert (scipy.io.mmread(tmp_path / "p/node-0/A.mtx") != a).nnz == 0


@pytest.mark.parametrize("values", [REAL, COMPLEX])
def test_text(read, tmp_path, values):
    for delimiter in " ,;\t":
        np.savetxt(tmp_path / "A.txt", values, delimiter=delimiter, header="measured")
        np.testing.assert_array_equal(read("A.txt"), values)
    scipy.io.mmwrite(tmp_path / "A.mtx", values, precision=17)
    np.testing.assert_array_equal(read("A.mtx"), values)


def test_headers_that_could_be_data_are_named(djist, tmp_path):
    (tmp_path / "p/node-0").mkdir(parents=True)
    (tmp_path / "p/node-0/A.csv").write_text("0,1,2,3\n1,0,1,1\n0,1,1,0\n")
    (tmp_path / "p/node-0/y.csv").write_text("0\n4\n2\n")
    checked = djist("check", "p")
    assert "m = 2" in checked.stdout
    assert "taken for headers" in checked.stderr


def test_one_file_for_each_node(djist, tmp_path):
    for v in range(2):
        (tmp_path / f"p/node-{v}").mkdir(parents=True)
    scipy.io.savemat(tmp_path / "p/node-0/node.mat", {"A": SPARSE, "y": np.ones((1, 4))})
    np.savez(tmp_path / "p/node-1/node.npz", A=REAL, y=np.ones((4, 1)))
    np.save(tmp_path / "p/graph.npy", 1 - np.eye(2))
    djist("check", "p")
    np.savetxt(tmp_path / "p/node-1/y.csv", np.ones(4))
    assert "y.csv and node.npz:y could each be y" in djist.error("check", "p")


@pytest.mark.parametrize("name", ["A.npz", "A.mat"])
def test_damage_inside_compressed_data_is_noticed(djist, tmp_path, name):
    np.savez(tmp_path / "A.npz", A=REAL, y=np.ones(4))
    scipy.io.savemat(tmp_path / "A.mat", {"A": REAL, "y": np.ones(4)}, do_compression=True)
    content = bytearray((tmp_path / name).read_bytes())
    content[260] ^= 1
    (tmp_path / name).write_bytes(content)
    assert "damaged" in djist.error("split", name, "--out", "p")


def test_hdf5_keeps_quiet_about_a_cut_off_file(djist, tmp_path, test_data):
    (tmp_path / "A.mat").write_bytes((test_data / "formats/array_v73.mat").read_bytes()[:2000])
    stderr = djist("split", "A.mat", "--out", "p", status=2).stderr
    assert len(stderr.splitlines()) == 1
    assert "cut off" in stderr


def test_a_generated_stream_of_images_is_what_numpy_expects(djist, tmp_path):
    sizes = ("--nodes", 1, "--shape", "4x6", "--m", 9, "--k", 3, "--windows", 5)
    said = djist("generate", *sizes, "--matrix", "mask", "--measure", "fourier", "--out", "p")
    assert "--measure fourier --stream" in said.stdout
    mask, y, x = (np.load(tmp_path / f"p/node-0/{name}.npy") for name in ("mask", "y", "truth"))
    assert (mask.dtype, x.shape) == (bool, (4, 6, 5))
    np.testing.assert_allclose(y, np.fft.fft2(x, axes=(0, 1), norm="ortho")[mask], atol=1e-14)


def test_a_weight_of_zero_in_an_array_of_edges_is_no_link(djist, tmp_path):
    np.save(tmp_path / "links.npy", [[0, 1, 0.5], [0, 2, 0], [1, 2, 1], [2, 3, 0]])
    djist("generate", "--nodes", 4, "--graph", "links.npy", "--out", "p")
    assert np.loadtxt(tmp_path / "p/graph.edges").tolist() == [[0, 1], [1, 2]]
