"""Real recordings: the Intel Berkeley lab's temperatures, and a PTB electrocardiogram."""

import numpy as np
import pytest


def error_of(result, signals):
    centred = signals - signals.mean(axis=1, keepdims=True)
    return np.linalg.norm(result.x - signals) / np.linalg.norm(centred)


@pytest.mark.parametrize(
    ("file", "m", "graph", "bound"),
    [
        ("intel_temperature_52x512.npy", 64, "disc:8:{data}/intel_positions_52.txt", 0.25),
        ("ptb_ecg_15x8192.npy", 128, "ring:4", 0.085),
    ],
)
def test_default_options_recover_a_recording(djist, test_data, file, m, graph, bound):
    data = test_data / "data"
    signals = np.load(data / file)[:, :512]
    options = ("--m", m, "--length", 512, "--graph", graph.format(data=data))
    djist("sense", data / file, *options, "--out", "problem")
    result = djist.run(len(signals), "problem", "--basis", "dct")
    assert error_of(result, signals) <= bound
    assert result.metrics["centred_error"] == pytest.approx(error_of(result, signals))
