"""DJ-EP on real problems. real/cases.py of the test data poses them, and scores the answers."""

import importlib.util
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from baselines.msbl import centralized_msbl
from page import listed, prose, table
from runner import Runner, scratch, test_data

SCORES = ("Lone", "Indices", "Values", "Centre")
RAW_BITS = 16
# The constants were chosen on the draws before this.
FIRST_DRAW = 9
# For each case: its name on the page, what is measured, and who made the data.
CASES = {
    "intel": (
        "Temperatures",
        "Indoor sensors; Gaussian A, DCT",
        "Intel Berkeley Research Lab: P. Bodik, W. Hong, C. Guestrin, S. Madden, M. Paskin, "
        "R. Thibaux",
    ),
    "ecg": (
        "ECG",
        "Leads; Gaussian A, DCT",
        "PTB Diagnostic ECG Database: Bousseljot, Kreiseler, Schnabel; PhysioNet",
    ),
    "molene": ("Weather", "Stations; random samples, DCT", "Météo-France; B. Girault"),
    "frame": (
        "Vibration",
        "A steel frame; random samples, DCT",
        "S. Marwitz, Bauhaus-Universität Weimar",
    ),
    "csi": ("Wi-Fi", "Channels; a grid of delays", "G. Forbes; the CSIKit and FeitCSI authors"),
    "yka": (
        "Seismic",
        "An array; a grid of plane waves",
        "Canadian National Seismograph Network, through IRIS",
    ),
    "school": ("Schools", "Exam scores; regression", "Inner London Education Authority"),
    "genes": ("Genes", "Expression; regression", "The Inferelator authors"),
}


def load_cases(folder: str = "real") -> Any:
    spec = importlib.util.spec_from_file_location("cases", test_data(f"{folder}/cases.py"))
    assert spec and spec.loader
    sys.dont_write_bytecode = True
    module = sys.modules["cases"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.CASES


def measure(runner: Runner, name: str, draw: int) -> dict[str, Any]:
    case = load_cases()[name](draw)
    with scratch() as folder:
        case.write(folder)
        linked = {"graph": str(folder / "graph.edges")}
        lone, indices, values = (
            runner.solve_folder(folder, basis=case.basis, signals=True, **options)
            for options in ({"graph": "none"}, linked, linked | {"share": "values"})
        )
    answers = (lone.signals(), indices.signals(), values.signals(), centralized_msbl(case))
    numbers = len(case.y[0]) * (2 if np.iscomplexobj(case.y[0]) else 1)
    raw = RAW_BITS * numbers * int(case.links.sum())
    return {
        "scores": [float(case.score(x)) for x in answers],
        "bits": [indices.mean("payload_bits"), values.mean("payload_bits"), raw],
        "shape": [len(case.A), *case.A[0].shape],
    }


def write(runner: Runner) -> Iterator[str]:
    draws = range(FIRST_DRAW, FIRST_DRAW + runner.count(6))
    rows, sources, scores = [], [], {}
    for name, (label, content, credit) in CASES.items():
        runs = [runner.stored(measure, name, draw) for draw in draws]
        means, bits = (np.mean([run[key] for run in runs], axis=0) for key in ("scores", "bits"))
        scores[label] = dict(zip(SCORES, means.round(3), strict=True))
        rows.append([label, *(f"{s:.3f}" for s in means), *(f"{b / 1000:.1f}" for b in bits)])
        sources.append([label, "×".join(f"{n:,}" for n in runs[0]["shape"]), content, credit])

    def no_better(first: str, second: str) -> str:
        return listed(label for label, own in scores.items() if own[first] >= own[second])

    yield prose(f"""DJ-EP's relative error on data that it never sees: the whole centred signal
        under a Gaussian A, and otherwise held-out samples (squared, for regressions). *Indices* is
        the default, *Values* is `--share values`, and the centre is M-SBL with a noise level for
        each node. *Raw* is every y sent to each neighbour, at {RAW_BITS} bits a number. Figures are
        means over draws {draws[0]} to {draws[-1]} of the matrices and segments, and vary much more
        between draws than their digits suggest. DJ-EP's constants were chosen on earlier draws of
        these same data sets, so new data may gain less.""")
    yield table(["Case", *SCORES, "Indices, kbit", "Values, kbit", "Raw, kbit"], rows)
    yield prose(f"""Cases in which indices do no better than a lone node:
        {no_better("Indices", "Lone")}; than the centre: {no_better("Indices", "Centre")}. Cases in
        which values do no better than indices: {no_better("Values", "Indices")}.""")
    yield table(["Case", "V×m×n", "Problem", "Data by"], sources, labels=4)
