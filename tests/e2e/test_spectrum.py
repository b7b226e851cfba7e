"""--detect, its baselines, and radios' recordings."""

import csv
import json

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.stats
from harness import ROOT, Result
from python_module import module
from test_examples import blocks, run
from test_witness import assert_ledger_is_true, witnessed

pytestmark = pytest.mark.filterwarnings("ignore:.*(disconnected|white noise)")

RATE, CENTRE = 256_000, 433_920_000
SCENE = "--basis fourier --matrix mask --n 64 --m 24 --k 8 --block 4 --fading --hidden 1 --snr 15"


def noise(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def listen(gains, snapshots, seed=0, power=1, **options):
    """`gains` is nodes x bins, and perhaps x windows. Each node keeps a quarter of the samples."""
    random = np.random.default_rng(seed)
    nodes, bins, *windows = gains.shape
    shape = (nodes, bins, snapshots, *windows)
    spectra = gains[:, :, None] * noise(random, *shape) + 0.03 * noise(random, *shape)
    signals = power**0.5 * np.fft.ifft(spectra, axis=1, norm="ortho")
    masks = [random.permutation(bins) < bins // 4 for _ in signals]
    y = [signal[mask] for signal, mask in zip(signals, masks, strict=True)]
    options = {"graph": "complete", "basis": "fourier", "detect": True} | options
    return module.solve(masks, y, **options)


def carriers(nodes=5, bins=128):
    return np.tile(np.isin(np.arange(bins), [0, 30, 47, 101]) * 1.0, (nodes, 1))


@pytest.mark.parametrize("schedule", ["rounds", "events"])
@pytest.mark.parametrize("snapshots", [1, 16])
def test_one_neighbour_that_hears_a_transmitter_is_enough(schedule, snapshots):
    gains = carriers()
    gains[1:, 47] = 0
    result = listen(gains, snapshots, schedule=schedule)
    assert result.occupied[:, [0, 30, 47, 101]].all()
    assert result.occupancy[:, 47].min() > 0.99
    assert result.probability[1:, 47].max() < 0.5
    assert result.occupied.mean() < 4 / 128 + 0.03
    np.testing.assert_allclose(result.occupancy, 1 / (1 + np.exp(-result.log_odds)))
    assert result.warnings == []
    assert "waterfall" in result.report()


@pytest.mark.parametrize("stage", ["spectral", "matrix-free"])
def test_the_pooled_stages_detect_too(stage):
    result = listen(carriers(bins=1024), 4, linear_stage=stage)
    assert result.occupied[:, [0, 30, 47, 101]].all()
    assert result.occupied.mean() < 0.04


@pytest.mark.parametrize("rate", [0.01, 0.1])
@pytest.mark.parametrize("fusion", [None, "none", "or", "majority", 2])
def test_false_alarms_hold_in_noise_of_any_power(rate, fusion):
    options = {"algorithm": "energy", "fusion": fusion} if fusion else {}
    shares = [
        listen(0 * carriers(), 8, seed, 100.0 ** (seed - 8), false_alarm=rate, **options).occupied
        for seed in range(16)
    ]
    assert rate / 2 < np.mean(shares) < 1.6 * rate


def test_the_energy_detector_is_the_textbooks():
    random = np.random.default_rng(0)
    a, y = noise(random, 3, 16, 40), noise(random, 3, 16, 4)
    a /= np.linalg.norm(a, axis=1, keepdims=True)
    energies = (abs(a.conj().swapaxes(1, 2) @ y) ** 2).sum(2) / (abs(y) ** 2).sum((1, 2))[:, None]
    chances = scipy.stats.beta.sf(energies, 4, 4 * 15)
    options = {"graph": "complete", "algorithm": "energy", "false_alarm": 0.2}
    alone, fused = module.solve(a, y, **options), module.solve(a, y, fusion="or", **options)
    np.testing.assert_array_equal(alone.occupied, chances < 0.2)
    np.testing.assert_array_equal(fused.occupied[0], (chances < 1 - 0.8 ** (1 / 3)).any(0))
    assert alone.traffic["payload_bits"] == 0 < fused.traffic["payload_bits"]


def test_without_detect_an_idle_band_is_an_answer_and_costs_less_than_a_busy_one():
    idle, busy = (
        [listen(gain * carriers(8), 1, seed, detect=False, graph="ring:4") for seed in range(9)]
        for gain in (0, 1)
    )
    bits = [np.median([r.traffic["payload_bits"] for r in results]) for results in (idle, busy)]
    assert bits[0] < bits[1]
    assert sum(not r.x.any() and "white noise" in r.warnings[0] for r in idle) >= 7


@pytest.mark.parametrize(("m", "k"), [(31, 20), (32, 20), (12, 10)])
def test_a_signal_that_only_the_network_can_find_is_not_taken_for_noise(m, k):
    options = {"basis": "fourier", "matrix": "mask", "m": m, "k": k}
    assert np.median([module.solve(seed=s, **options).metrics["rse"] for s in range(5)]) < 1e-3


def test_adjacency_is_learned_only_where_it_is_there():
    blocks_of_bins = np.tile((np.arange(128) % 64 < 6) * 1.0, (5, 1))
    learned = [
        listen(gains, 8).summary["per_node"][0]["learned"]["adjoins"]
        for gains in (carriers(), blocks_of_bins)
    ]
    assert learned[0] < 0.2 < 0.5 < learned[1]


def test_a_stream_follows_a_burst_and_sends_only_changes():
    gains = np.repeat(carriers()[..., None], 10, 2)
    gains[1:, 60, 3:6] = 1
    stream = listen(gains, 4, stream=True, false_alarm=0.001)
    assert stream.x.shape == (5, 128, 4, 10)
    assert stream.probability.shape == stream.log_odds.shape == (5, 128, 10)
    assert np.flatnonzero(stream.occupied[0, 60]).tolist() == [3, 4, 5]
    bits = stream.traffic["payload_bits"]
    assert bits < 5 * listen(gains[..., 0], 4).traffic["payload_bits"]
    assert listen(0 * gains, 4, stream=True).traffic["payload_bits"] < bits


@pytest.mark.parametrize("options", ["", "--schedule events", "--algorithm energy --fusion or"])
def test_a_stream_of_snapshots_on_ranks_is_counted_and_scored(djist, options):
    djist("generate", *SCENE.split(), "--nodes", 4, "--snapshots", 3, "--windows", 5, "--out", "p")
    assert np.load(djist.folder / "p/node-0/y.npy").shape == (24, 3, 5)
    words = ("p", "--basis", "fourier", "--stream", "--detect", *options.split())
    result, calls = witnessed(djist, 4, *words)
    assert_ledger_is_true(result, calls)
    truth = np.array(result.arrays("true_signal"))
    busy = abs(np.fft.fft(truth, axis=1)).max(2) > 1e-9
    occupied = np.array(result.arrays("occupied"))
    assert result.metrics["detection_rate"] == pytest.approx(occupied[busy].mean())
    assert result.metrics["false_alarm_rate"] == pytest.approx(occupied[~busy].mean())
    error = np.linalg.norm(result.x - truth) / np.linalg.norm(truth)
    assert result.metrics["rse"] == pytest.approx(error**2)
    assert "--stream" in djist.error("run", "p", ranks=4)


def test_a_stream_of_decisions_resumes_bit_for_bit(djist):
    words = (*SCENE.split(), "--snapshots", 2, "--windows", 8, "--drift", 0.5, "--stream")
    words = (*words, "--detect", "--checkpoint", "saved", "--checkpoint-every", 3, "--resume")
    whole = djist.run(3, *words, out="result")
    log_odds = whole.arrays("log_odds")
    for node in range(3):
        files = (djist.folder / f"saved/node-{node}").glob("round-*")
        for file in sorted(files, key=lambda file: int(file.stem[6:]))[1:]:
            file.unlink()
    resumed = djist.run(3, *words, "--log-level", "info", out="result")
    assert "resuming after" in resumed.process.stderr
    np.testing.assert_array_equal(resumed.arrays("log_odds"), log_odds)
    assert (resumed.traffic, resumed.metrics) == (whole.traffic, whole.metrics)


@pytest.mark.parametrize(
    "options",
    [
        {"detect": True, "vote": True},
        {"detect": True, "model": "common"},
        {"detect": True, "algorithm": "dj-ist"},
        {"detect": True, "false_alarm": 0.9},
        {"detect": True, "windows": 4, "stream": True, "batch": 2},
        {"algorithm": "dj-ep", "false_alarm": 0.1},
        {"detect": True, "fusion": "or"},
    ],
)
def test_what_cannot_work_is_refused_by_name(options):
    named = "detect" if "algorithm" in options else list(options)[-1]
    with pytest.raises(ValueError, match=named):
        module.solve(**options)


def tone(node, samples=8192):
    """A carrier 40 kHz under the centre, which node 0 cannot hear."""
    wave = 0.4 * np.exp(-2j * np.pi * 40_000 * np.arange(samples) / RATE)
    return (node > 0) * wave + 0.05 * noise(np.random.default_rng(node), samples)


def record(file, samples, datatype="ci16_le", **more):
    parts = samples.view(float)
    stored = {
        "cu8": (127.5 * (parts + 1)).round().astype("u1"),
        "ci8": (127 * parts).round().astype("i1"),
        "ci16_le": (32767 * parts).round().astype("<i2"),
        "ci16_be": (32767 * parts).round().astype(">i2"),
        "cf32_le": parts.astype("<f4"),
    }[datatype]
    file.parent.mkdir(exist_ok=True)
    if file.suffix == ".wav":
        return scipy.io.wavfile.write(file, RATE, stored.reshape(-1, 2))
    stored.tofile(file)
    if file.suffix == ".sigmf-data":
        meta = {
            "global": {"core:datatype": datatype, "core:sample_rate": RATE, **more},
            "captures": [{"core:sample_start": 0, "core:frequency": CENTRE}],
            "annotations": [{"core:sample_start": 0, "core:sample_count": len(samples)}],
        }
        file.with_suffix(".sigmf-meta").write_text(json.dumps(meta))


def test_the_manuals_commands_go_from_sigmf_to_a_waterfall_and_to_an_roc(tmp_path):
    for node in range(4):
        record(tmp_path / f"receivers/rx{node}.sigmf-data", tone(node))
    for (commands,) in blocks(ROOT / "docs/spectrum.md").values():
        run(tmp_path, "sh", "-ec", commands)
    result = module.load(tmp_path / "result")
    assert result.names == ["rx0", "rx1", "rx2", "rx3"]
    assert result.frequencies[result.log_odds[0].argmax(0)].tolist() == [CENTRE - 40_000] * 4
    assert Result(tmp_path / "result").summary["band"]["window_seconds"] == 0.008
    page = (tmp_path / "result/report.html").read_text()
    assert "Frequency (kHz) from 433,920,000 Hz" in page

    page = (tmp_path / "study/report.html").read_text()
    assert all(title in page for title in ("ROC", "Detection against SNR", "against bits"))
    with open(tmp_path / "study/cells.csv", newline="") as text:
        cells = [row for row in csv.DictReader(text) if row["snr_db"] == "5"]
    rates = {(c["algorithm"], c["fusion"]): float(c["detection_rate_mean"]) for c in cells[1::3]}
    assert rates["dj-ep", ""] > rates["energy", "or"] > rates["energy", "none"]


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("a.cu8", "cu8"),
        ("a.cs8", "ci8"),
        ("a.cs16", "ci16_le"),
        ("a.cf32", "cf32_le"),
        ("a.sigmf-data", "ci16_be"),
        ("a.wav", "cu8"),
        ("a.wav", "ci16_le"),
        ("a.wav", "cf32_le"),
    ],
)
def test_every_format_gives_the_samples(tmp_path, name, datatype):
    record(tmp_path / name, tone(1), datatype)
    options = {"window": 64, "snapshots": 2, "start": 7, "iq": True, "sample_rate": RATE}
    problem = module.sense(tmp_path / name, 16, **options)
    expected = tone(1)[7 : 7 + 63 * 128].reshape(63, 2, 64).T[problem.A[0]]
    np.testing.assert_allclose(problem.y[0], expected, atol=0.015)


def test_a_recording_that_is_cut_short_or_mislabelled_is_refused(djist):
    def error(name, datatype="ci16_le", cut=0, **more):
        file = djist.folder / name
        record(file, tone(1), datatype, **more)
        file.write_bytes(file.read_bytes()[: -cut or None])
        message = djist.error("sense", name, "--iq", "--sample-rate", RATE, "--out", "band")
        assert file.stem in message
        return message

    assert "cut short" in error("odd.cs16", cut=1)
    assert "cut short" in error("wave.wav", cut=400)
    assert "cut short" in error("short.sigmf-data", cut=400)
    assert "not complex" in error("real.sigmf-data", **{"core:datatype": "ri16_le"})
    assert "several channels" in error("two.sigmf-data", **{"core:num_channels": 2})
    assert "mislabelled" in error("sign.cs8", "cu8")
    assert "mislabelled" in error("order.cs16", "ci16_be")
    assert "mislabelled" in error("float.cs16", "cf32_le")
    assert "is not cf32" in error("whole.cf32")
    assert not (djist.folder / "band/node-0").exists()

    row = "2024-05-01, 12:00:00, 88000000, 89000000, 9765.62, 12, -20.1, -21\n"
    (djist.folder / "sweep.csv").write_text(9 * row)
    assert "rtl_power" in djist.error("sense", "sweep.csv", "--m", 4, "--out", "band")
    record(djist.folder / "mixed/a.sigmf-data", tone(0))
    record(djist.folder / "mixed/b.sigmf-data", tone(1), **{"core:sample_rate": 1e6})
    assert "node 1: mixed/b.sigmf-data" in djist.error("sense", "mixed", "--out", "band")
