"""`djist report` on images, snapshots, models and streams, made up in the form of a real result."""

import json
import shutil
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import scipy.fft
from harness import ROOT
from report_pages import HOSTILE, SVG, Page, edit_json, pixels, write_csv

FOUND, FALSE, MISSED = (0x56, 0xB4, 0xE9), (0xD5, 0x5E, 0), (0x22, 0x22, 0x22)
WINDOWS = "window,rounds,payload_bits,total_bits,support_size,relative_residual,pesr,ase,rse"


def make_up(folder, arrays, n, parameters=None, **summary):
    """Release 1's result of three nodes, with these arrays on node 0 and none on the others."""
    shutil.copytree(ROOT / "tests/samples/result-1/dj-ep", folder)
    for v in range(3):
        shutil.rmtree(folder / f"node-{v}")
    (folder / "node-0").mkdir()
    for name, values in arrays.items():
        np.save(folder / "node-0" / f"{name}.npy", values)
    content = json.loads((folder / "summary.json").read_text()) | summary | {"n": n}
    content["parameters"] |= parameters or {}
    content["per_node"][0]["support_size"] = len(arrays["support"])
    (folder / "summary.json").write_text(json.dumps(content))
    return folder


def report(djist, folder):
    """The page, and its pictures by name."""
    djist("report", folder, "--svg", folder / "plots", "--force")
    page = Page((folder / "report.html").read_text())
    page.assert_inert()
    return page, {file.stem: ET.parse(file).getroot() for file in (folder / "plots").iterdir()}


def images(picture):
    return [pixels(image) for image in picture.iter(SVG + "image")]


def texts(picture):
    return [text.text for text in picture.iter(SVG + "text")]


def outline(path):
    return np.array([point.split() for point in path.get("d")[1:].split("L")], float)


@pytest.mark.parametrize("order", "CF")
def test_images_show_their_magnitudes_and_their_error(djist, order):
    random = np.random.default_rng(0)
    truth = random.normal(size=(7, 11, 2)) + 1j * random.normal(size=(7, 11, 2))
    x = truth.copy(order)
    x[2, 9, 1] += 0.25
    arrays = {"x": x, "true_signal": truth, "support": np.arange(77)}
    folder = make_up(djist.folder / "out", arrays, 77, shape=[7, 11], snapshots=2)
    page, pictures = report(djist, folder)
    assert "n = 7 × 11" in page.text and "2 snapshots" in page.text  # noqa: RUF001
    # Each has a colour bar after it, and the first three are of snapshot 0.
    recovered, true, error = images(pictures["images"])[6::2]
    both = abs(np.array([x, truth]))[..., 1]
    expected = 255 * (both - both.min()) / np.ptp(both)
    np.testing.assert_allclose([recovered[..., 0], true[..., 0]], expected, atol=3)
    assert np.argwhere((error != 255).any(axis=2)).tolist() == [[2, 9]]
    assert "0.25" in texts(pictures["images"])
    assert images(pictures["magnitudes"])[0].shape == (77, 2, 3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[2**20], [1024, 1024]])
def test_a_million_samples_stay_under_a_megabyte(djist, shape):
    random = np.random.default_rng(1)
    on = random.random(shape) < 1 / 32
    true = on * random.normal(size=shape)
    found = true + 0.01 * on * random.normal(size=shape)
    arrays = {"coefficients": found, "support": np.flatnonzero(on), "probability": 1.0 * on}
    arrays |= {"x": scipy.fft.idctn(found, norm="ortho"), "signal_deviation": random.random(shape)}
    arrays |= {"true_signal": scipy.fft.idctn(true, norm="ortho")}
    folder = make_up(djist.folder / "out", arrays, 2**20, {"basis": "dct"}, shape=shape)
    for v in 1, 2:
        (folder / f"node-{v}").symlink_to("node-0")
    edit_json(folder / "summary.json", lambda s: s.update(per_node=s["per_node"][:1] * 3))
    page, pictures = report(djist, folder)
    assert page.size < 1_000_000
    curves = {path.get("stroke"): path for path in pictures["supports"].iter(SVG + "path")}
    counts = on.reshape(256, -1).sum(axis=1)
    assert np.corrcoef(outline(curves["#56B4E9"])[:, 1], counts)[0, 1] < -0.999


def test_the_band_is_two_deviations_wide(djist):
    x, deviation = np.linspace(-1, 1, 50), np.linspace(0.1, 0.3, 50)
    truth = x + np.where(np.arange(50) < 5, 2.1, 1.9) * deviation
    arrays = {"x": x, "coefficients": x, "support": [0], "true_signal": truth}
    arrays["signal_deviation"] = deviation
    page, pictures = report(djist, make_up(djist.folder / "out", arrays, 50, {"basis": "dct"}))
    band = [p for p in pictures["signals"].iter(SVG + "path") if p.get("fill-opacity")][-1]
    edges = np.r_[x + 2 * deviation, (x - 2 * deviation)[::-1]]
    assert np.corrcoef(outline(band)[1:, 1], edges)[0, 1] < -0.99999
    assert "90.0% of these true samples lie within" in page.text


def test_common_and_private_parts_stand_apart(djist):
    common, own = np.zeros((2, 16))
    common[[1, 5, 6]], own[9] = 1, -2
    arrays = {"x": common + own, "common": common, "private": own, "support": [1, 5, 6, 9]}
    _, pictures = report(djist, make_up(djist.folder / "out", arrays, 16, {"model": "jsm1"}))
    fills = [circle.get("fill") for circle in pictures["parts"].iter(SVG + "circle")]
    assert fills == ["#0072B2"] * 3 + ["#D55E00"]


@pytest.mark.parametrize(
    ("error", "verdict"), [(0.2, "helped"), (0.401, "bought nothing"), (0.5, "did harm")]
)
def test_warnings_and_the_verdict_on_the_links(djist, error, verdict):
    errors = {"error": error, "error_alone": 0.4}
    summary = {"warnings": [HOSTILE], "validation": errors | {"share": 0.25}}
    folder = make_up(djist.folder / "out", {"x": np.ones(16), "support": [0]}, 16, **summary)
    own = {"validation": errors | {"rows": 2}, "linear_stage": "spectral"}
    edit_json(folder / "summary.json", lambda s: [node.update(own) for node in s["per_node"]])
    page, _ = report(djist, folder)
    assert page.text.index(HOSTILE) < page.text.index("Converged in")
    assert f"The links {verdict}: the error is {error} with them and 0.4 without" in page.text
    assert f"Node 2, with its links: {error}" in page.tips("validation")
    assert {"spectral", str(error), "0.4"} <= set(page.rows[-1])


def make_up_stream(folder, windows, batch):
    """Index t mod 20 is on in window t. Node 0 misses it in window 3, and adds 7 in window 4."""
    truth = np.zeros((20, windows), order="F")
    truth[np.arange(windows) % 20, np.arange(windows)] = 1
    x = truth.copy("F")
    x[3, 3], x[7, 4] = 0, 1
    arrays = {"x": x, "true_signal": truth, "support_by_window": x != 0}
    arrays["support"] = np.flatnonzero(x[:, -1])
    make_up(folder, arrays, 20, stream={"windows": windows, "batch": batch})
    (folder / "history.csv").unlink()
    bits = [0 if t % batch else 300 * min(batch, windows - t) for t in range(windows)]
    rows = [(t, 1, b, 2 * b, 1, 0.1, 1, 0, 1e4 if t == 4 else 1e-3) for t, b in enumerate(bits)]
    write_csv(folder / "windows.csv", WINDOWS.split(","), rows)
    return truth


def test_a_stream_shows_its_support_against_time(djist):
    truth = make_up_stream(djist.folder / "out", 30, batch=4)
    _, pictures = report(djist, djist.folder / "out")
    expected = np.where(truth[..., None] != 0, FOUND, 255)
    expected[3, 3], expected[7, 4] = MISSED, FALSE
    assert np.array_equal(images(pictures["support-by-window"])[0][::-1], expected)
    paths = {path.get("stroke"): path for path in pictures["bits-by-window"].iter(SVG + "path")}
    payload = outline(paths["#D55E00"])
    assert len(payload) == 30 and np.ptp(payload[:, 1]) == 0, "a batch's windows share its bits"

    write_csv(djist.folder / "out/windows.csv", WINDOWS.split(","), [range(9)])
    assert "windows.csv: it is damaged: it has 1 window" in djist.error("report", "out")


def test_a_real_stream_with_a_silenced_node(djist):
    options = "--algorithm dj-ep --n 30 --m 16 --k 3 --windows 9 --drift 0.5 --stream --batch 2"
    run = djist.run(3, *options.split(), "--silent-node", 1, "--silent-round", 3)
    page, pictures = report(djist, run.folder)
    assert "Silenced by" in page.text and "Left out" not in page.text
    drawn = images(pictures["support-by-window"])[0][::-1]
    on = (drawn == FOUND).all(axis=2) | (drawn == FALSE).all(axis=2)
    assert np.array_equal(on, np.load(run.folder / "node-0/support_by_window.npy"))


def test_a_long_stream_stays_small_and_keeps_its_worst_window(djist):
    make_up_stream(djist.folder / "out", 100_000, batch=1)
    page, pictures = report(djist, djist.folder / "out")
    assert page.size < 500_000 and "a sample: 1,000 of 100,000" in page.text
    assert {"3", "4"} & {power.text for power in pictures["error-by-window"].iter(SVG + "tspan")}
