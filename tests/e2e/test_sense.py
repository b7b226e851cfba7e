"""djist sense: recordings become problem folders."""

import numpy as np
import pytest
import scipy.io.wavfile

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


def test_samples_are_taken_from_what_is_there(djist, tmp_path):
    signals = SIGNALS.copy()
    signals[1, 5:30] = np.nan
    write_logger_file(tmp_path / "log.csv", signals)
    assert "--sensing samples" in djist.error("sense", "log.csv", "--m", 20, "--out", "p")
    for options, counts, truths in (("--m", 20), [20, 15, 20], 2), ((), [40, 15, 40], 0):
        djist("sense", "log.csv", "--sensing", "samples", *options, "--out", "p", "--force")
        masks = node_arrays(tmp_path / "p", "mask")
        assert (masks.dtype, masks.sum(axis=1).tolist()) == (bool, counts)
        for v in range(3):
            y = np.load(tmp_path / f"p/node-{v}/y.npy")
            np.testing.assert_array_equal(y, SIGNALS[v, masks[v]])
        assert len(list(tmp_path.glob("p/*/truth.npy"))) == truths
    assert "--m is required" in djist.error("sense", "log.csv", "--length", 5, "--out", "q")


def test_windows_of_chosen_rows_share_a_matrix(djist, tmp_path):
    np.save(tmp_path / "s.npy", SIGNALS)
    said = djist("sense", "s.npy", "--columns", "2,0-1", "--window", 12, "--m", 5, "--out", "p")
    for piece in "rows 2 and 0 to 1", "the last 4 samples", "--stream":
        assert piece in said.stdout
    windows = SIGNALS[[2, 0, 1], :36].reshape(3, 3, 12).transpose(0, 2, 1)
    np.testing.assert_array_equal(node_arrays(tmp_path / "p", "truth"), windows)
    expected = node_arrays(tmp_path / "p", "A") @ windows
    np.testing.assert_allclose(node_arrays(tmp_path / "p", "y"), expected, atol=1e-12)


@pytest.mark.parametrize(("kind", "scale"), [("i2", 2**15), ("i4", 2**31), ("f4", 1)])
def test_each_channel_of_a_wav_file_is_a_sensor(djist, tmp_path, kind, scale):
    samples = (np.tile(SIGNALS.T, (30, 1)) / 8 * scale).astype(kind)
    scipy.io.wavfile.write(tmp_path / "a.wav", 8000, samples)
    djist("sense", "a.wav", "--m", 2, "--out", "p")
    np.testing.assert_array_equal(node_arrays(tmp_path / "p", "truth"), samples.T / scale)
    (tmp_path / "a.wav").write_bytes((tmp_path / "a.wav").read_bytes()[:-100])
    assert "cut off" in djist.error("sense", "a.wav", "--m", 2, "--out", "q")
