"""Runs the code blocks of docs/examples.md, whose own assertions check the results."""

import os
import re
import subprocess
import sys

import numpy as np
import scipy.io
from harness import ENVIRONMENT, PROGRAM, ROOT, TIMEOUT_SECONDS


def run_section(title, folder):
    page = (ROOT / "docs/examples.md").read_text()
    section = page.split(f"## {title}")[1].split("\n## ")[0]
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```$", section, re.DOTALL | re.MULTILINE)
    assert blocks
    for language, code in blocks:
        done = subprocess.run(
            [sys.executable, "-c", code] if language == "python" else ["sh", "-ec", code],
            cwd=folder,
            env=ENVIRONMENT | {"PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def test_spectrum_sensing(tmp_path):
    assert "receiver 7: channels" in run_section("Cooperative spectrum sensing", tmp_path)


def test_transmitters_that_come_and_go(tmp_path):
    assert "exactly right" in run_section("Transmitters that come and go", tmp_path)


def test_from_numpy_and_matlab_and_back(tmp_path):
    assert "bits" in run_section("From NumPy arrays", tmp_path)
    data = np.load(tmp_path / "all.npz")
    scipy.io.savemat(tmp_path / "all.mat", {"A": data["A"].transpose(1, 2, 0), "y": data["y"].T})
    run_section("The same from MATLAB", tmp_path)
    for v, truth in enumerate(data["truth"]):
        folder = tmp_path / f"matlab-result/node-{v}"
        np.testing.assert_allclose(scipy.io.loadmat(folder / "x.mat")["x"][:, 0], truth, atol=1e-9)
        support = scipy.io.loadmat(folder / "support.mat")["support"]
        assert support.ravel().tolist() == np.flatnonzero(truth).tolist()
