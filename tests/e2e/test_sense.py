"""djist sense: recordings become problem folders."""

import numpy as np

SIGNALS = np.random.default_rng(1).normal(size=(3, 40)).round(3)


def node_arrays(folder, name):
    return np.array([np.load(folder / f"node-{v}" / f"{name}.npy") for v in range(3)])


def write_logger_file(file, signals=SIGNALS):
    """As a German spreadsheet saves it."""
    lines = ["Messung 4", "Zeit;Küche;Dach;Labor"]
    for minute, row in enumerate(signals.T):
        values = ";".join(str(value).replace(".", ",") for value in row)
        lines.append(f"01.03.2024 10:{minute:02};{values}")
    file.write_bytes("\r\n".join(lines).encode("utf-16"))


def test_each_row_is_measured_with_its_own_gaussian_matrix(djist, tmp_path):
    np.save(tmp_path / "s.npy", SIGNALS)
    djist("sense", "s.npy", "--m", 25, "--out", "p")
    a = node_arrays(tmp_path / "p", "A")
    assert a.shape == (3, 25, 40)
    assert abs(a.var() * 25 - 1) < 0.1
    assert not np.array_equal(a[0], a[1])
    np.testing.assert_array_equal(node_arrays(tmp_path / "p", "truth"), SIGNALS)
    expected = np.einsum("vmn,vn->vm", a, SIGNALS)
    np.testing.assert_allclose(node_arrays(tmp_path / "p", "y"), expected, atol=1e-12)


def test_the_seed_decides_and_only_force_overwrites(djist, tmp_path):
    np.save(tmp_path / "s.npy", SIGNALS)
    command = ("sense", "s.npy", "--m", 5, "--out", "p")
    djist(*command, "--seed", 4)
    first = node_arrays(tmp_path / "p", "A")
    assert "--force" in djist.error(*command)
    djist(*command, "--force", "--seed", 5)
    assert not np.array_equal(node_arrays(tmp_path / "p", "A"), first)
    djist(*command, "--force", "--seed", 4)
    np.testing.assert_array_equal(node_arrays(tmp_path / "p", "A"), first)


def test_a_window_of_a_logger_file_with_a_named_graph(djist, tmp_path):
    write_logger_file(tmp_path / "log.csv")
    (tmp_path / "links.csv").write_text("from,to\nLabor,Küche\nLabor,Dach\n", encoding="utf-8")
    window = ("--start", 8, "--length", 16)
    said = djist("sense", "log.csv", "--m", 5, *window, "--graph", "links.csv", "--out", "p").stdout
    assert "Küche, Dach and Labor.\nLeft out: the column 'Zeit'." in said
    np.testing.assert_array_equal(node_arrays(tmp_path / "p", "truth"), SIGNALS[:, 8:24])
    graph = tmp_path / "p/graph.edges"
    assert np.loadtxt(graph, encoding="utf-8").tolist() == [[0, 2], [1, 2]]
    assert "# node 0 is called Küche" in graph.read_text(encoding="utf-8")


def test_a_gap_is_named_and_can_be_avoided(djist, tmp_path):
    signals = SIGNALS.copy()
    signals[1, 30] = np.nan
    write_logger_file(tmp_path / "log.csv", signals)
    command = ("sense", "log.csv", "--m", 5, "--out", "p")
    assert "sample 30 of sensor 'Dach'" in djist.error(*command)
    assert "40 samples" in djist.error(*command, "--start", 40)
    assert not (tmp_path / "p").exists()
    djist(*command, "--length", 30)


def test_unlabelled_columns_need_the_layout(djist, tmp_path):
    np.savetxt(tmp_path / "s.txt", np.column_stack([np.arange(40) / 8, SIGNALS.T]))
    command = ("sense", "s.txt", "--m", 5, "--out", "p")
    assert "--layout" in djist.error(*command)
    djist(*command, "--layout", "time-first")
    np.testing.assert_array_equal(node_arrays(tmp_path / "p", "truth"), SIGNALS)


def test_real_sensors_keep_their_ids_and_distances(djist, tmp_path, test_data):
    positions = test_data / "data/intel_positions_52.txt"
    signals = test_data / "data/intel_temperature_52x512.npy"
    djist("sense", signals, "--m", 4, "--graph", f"disc:8:{positions}", "--out", "p")
    points = np.loadtxt(positions)[:, 1:]
    near = np.linalg.norm(points[:, None] - points, axis=2) <= 8
    graph = tmp_path / "p/graph.edges"
    assert sorted(np.loadtxt(graph).tolist()) == np.argwhere(np.triu(near, 1)).tolist()
    assert "# node 51 is called 54" in graph.read_text()
