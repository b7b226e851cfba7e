"""Runs the code blocks of README.md and docs/examples.md, and checks what they produce.

With DJIST_REDRAW=1, the pictures that they draw replace those in docs/gallery/.
"""

import ast
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.fft
import scipy.io
from harness import BUILD, ENVIRONMENT, MPIRUN, PROGRAM, ROOT, TIMEOUT_SECONDS

README = ROOT / "README.md"
EXAMPLES = ROOT / "docs/examples.md"
# Each section's picture, and the most that its printed error may be on the network.
GALLERY = {
    "Filling gaps in recordings": ("gaps.png", 0.1),
    "Cooperative spectrum sensing": ("spectrum.png", 4),
    "An image from Fourier samples": ("image.png", 0.05),
    "A drifting stream": ("stream.png", 0.05),
    "One signal common to all nodes": ("common.png", 0.02),
}


def blocks(page):
    """The Python and shell blocks under each heading that has any."""
    sections = (text.partition("\n") for text in page.read_text().split("\n## "))
    pattern = re.compile(r"^```(?:python|sh)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
    return {title: code for title, _, text in sections if (code := pattern.findall(text))}


def run(folder, *command):
    done = subprocess.run(
        command,
        cwd=folder,
        env=ENVIRONMENT
        | {
            "PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(BUILD / "python"),
            "MPLBACKEND": "agg",
        },
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIMEOUT_SECONDS,
        check=False,
    )
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def python(folder, code, launcher=()):
    return run(folder, *launcher, sys.executable, "-c", code)


@pytest.fixture
def needs_module():
    if not (BUILD / "python/djist").is_dir():
        pytest.skip("the Python module is not built")


@pytest.fixture
def open_picture(needs_module):
    pytest.importorskip("matplotlib")
    return pytest.importorskip("PIL.Image").open


def test_no_section_with_code_is_left_untested():
    assert list(blocks(README)) == ["Python", "Your own log"]
    assert list(blocks(EXAMPLES)) == [*GALLERY, "Your own algorithm", "From MATLAB and back"]


def test_readme_in_one_process_and_on_ranks(tmp_path, djist, needs_module):
    pytest.importorskip("mpi4py")
    in_process, on_ranks = blocks(README)["Python"]
    printed = python(tmp_path, in_process)
    assert python(tmp_path, on_ranks, launcher=(MPIRUN, "-n", "6")) == printed

    djist("generate", "--m", 18, "--seed", 3, "--out", "problem")
    *support, payload_bits = map(int, re.findall(r"\d+", printed))
    assert support == np.flatnonzero(np.load(tmp_path / "problem/node-0/truth.npy")).tolist()
    assert payload_bits > 0


def write_log(folder, gaps):
    random = np.random.default_rng(0)
    spectra = (1 + np.arange(256)[:, None] / 4) ** -1.5 * random.normal(size=(256, 1))
    signals = scipy.fft.idct(spectra * random.normal(1, 0.3, (256, 6)), axis=0, norm="ortho")
    log = np.where(random.random(signals.shape) < gaps, np.nan, signals)
    table, header = np.column_stack([np.arange(256), log]), "time,a,b,c,d,e,f"
    np.savetxt(folder / "logger.csv", table, delimiter=",", header=header, comments="")
    return signals


def check_picture(picture, name, open_picture):
    stored = ROOT / "docs/gallery" / name
    if os.environ.get("DJIST_REDRAW"):
        # A palette makes the file a third of the size.
        picture.convert("RGB").quantize(256).save(stored, optimize=True)
    assert open_picture(stored).size == picture.size


def test_readme_from_a_log_to_a_filled_table(tmp_path, open_picture):
    truth = write_log(tmp_path, gaps=0.1)
    script, commands = blocks(README)["Your own log"]
    assert "straight line" in python(tmp_path, script)
    assert open_picture(tmp_path / "filled.png").format == "PNG"

    run(tmp_path, "sh", "-ec", commands)
    filled = np.loadtxt(tmp_path / "filled.csv", delimiter=",", skiprows=1)[:, 1:]
    assert np.linalg.norm(filled - truth) < 0.05 * np.linalg.norm(truth)
    assert "<svg" in (tmp_path / "result/report.html").read_text()


def test_ten_lines_compare_an_own_algorithm_on_an_own_recording(tmp_path, open_picture):
    write_log(tmp_path, gaps=0)
    algorithm, study = blocks(EXAMPLES)["Your own algorithm"]
    assert len(algorithm.splitlines()) <= 60 and len(study.splitlines()) <= 10
    (tmp_path / "diomp.py").write_text(algorithm)
    means = 'table.groupby("algorithm")[["error_mean", "payload_bits_mean"]].mean()'
    found = ast.literal_eval(python(tmp_path, study + f"print({means}.T.to_dict('list'))"))
    assert len(found) == 5 and all(0 < error < 1 for error, _ in found.values())
    assert found["dj-ep"][0] < found["dj-ep-alone"][0]
    assert 0 == found["dj-ep-alone"][1] < found["DiOMP"][1] < found["m-sbl"][1]
    check_picture(open_picture(tmp_path / "rivals.png"), "rivals.png", open_picture)


@pytest.mark.parametrize("title", GALLERY)
def test_gallery(title, tmp_path, open_picture):
    name, most = GALLERY[title]
    (script,) = blocks(EXAMPLES)[title]
    errors = dict(re.findall(r"^(Network|Alone) .*: (\S+)$", python(tmp_path, script), re.M))
    assert float(errors["Network"]) <= most
    assert float(errors["Network"]) < float(errors["Alone"]) / 3

    check_picture(open_picture(tmp_path / name), name, open_picture)


def test_from_matlab_and_back(tmp_path):
    random = np.random.default_rng(2)
    a = random.normal(size=(30, 80, 6))
    truth = np.zeros((6, 80))
    truth[:, [5, 17, 40, 66]] = random.normal(size=(6, 4))
    scipy.io.savemat(tmp_path / "all.mat", {"A": a, "y": np.einsum("mnv,vn->mv", a, truth)})
    (commands,) = blocks(EXAMPLES)["From MATLAB and back"]
    run(tmp_path, "sh", "-ec", commands)
    for v, signal in enumerate(truth):
        folder = tmp_path / f"result/node-{v}"
        np.testing.assert_allclose(scipy.io.loadmat(folder / "x.mat")["x"][:, 0], signal, atol=1e-9)
        support = scipy.io.loadmat(folder / "support.mat")["support"]
        assert support.ravel().tolist() == np.flatnonzero(signal).tolist()
