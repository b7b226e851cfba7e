"""`djist report`, on real results and on made-up ones, as text and in a browser."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from harness import TIMEOUT_SECONDS, Djist, Result
from report_pages import HOSTILE, SVG, Page, edit_json, enlarge, write_sweep
from scipy import stats

RUN_PICTURES = {"network", "traffic-by-node", "supports", "signals", "support-over-time"}
RUN_PICTURES |= {"support-size", "bits-over-time", "residual", "cost"}


@pytest.fixture(scope="module")
def traced_run(tmp_path_factory):
    """One real run, whose folder, graph file and node ids are all hostile."""
    djist = Djist(tmp_path_factory.mktemp("report"))
    (djist.folder / "<b>.edges").write_text("a b\nb c\nc d\nd a\na c\n")
    options = ["--m", 30, "--k", 5, "--graph", "<b>.edges", "--trace"]
    run = djist.run(4, *options, out=HOSTILE)
    ids = [HOSTILE, "</svg><img>", "]]>\x01", "Küche"]
    edit_json(run.folder / "summary.json", lambda summary: summary["graph"].update(ids=ids))
    return run.folder


@pytest.fixture
def result(traced_run, tmp_path):
    return Result(shutil.copytree(traced_run, tmp_path / HOSTILE))


def report(djist, folder, *options):
    djist("report", folder, *options)
    page = Page((djist.folder / folder / "report.html").read_text())
    page.assert_inert()
    return page


def marks(picture, colour):
    """The centres of the circles that are filled with this colour."""
    circles = [c for c in picture.iter(SVG + "circle") if c.get("fill") == colour]
    return np.array([(float(c.get("cx")), float(c.get("cy"))) for c in circles])


def test_a_run_has_its_plots_as_links_and_as_files(djist, result):
    page = report(djist, result.folder, "--svg", "new/figures")
    files = {file.name: file.read_text() for file in (djist.folder / "new/figures").iterdir()}
    assert files == page.saved
    assert set(files) == {f"{name}.svg" for name in RUN_PICTURES}
    assert page.tags.count("svg") == len(files)


def test_a_run_shows_its_ledger_links_and_command(djist, result):
    page = report(djist, result.folder)
    ledger = {row[0]: row[2] for row in page.rows[1:5]}
    for name in "Payload", "Framing", "Control", "Total":
        assert ledger[name] == f"{result.traffic[name.lower() + '_bits']:,}"
    links = result.table("links.csv")
    both_ways = {}
    for u, v, bits in zip(links["source"], links["target"], links["payload_bits"], strict=True):
        both_ways[frozenset((u, v))] = both_ways.get(frozenset((u, v)), 0) + int(bits)
    tips = re.findall(r": ([\d,]+) payload bits", "\n".join(page.tips("network")))
    assert sorted(tips) == sorted(f"{bits:,}" for bits in both_ways.values())
    command = next(text for text in page.texts if text.startswith("mpirun"))
    assert shlex.split(command) == ["mpirun", "-n", "4", *result.summary["command"]]
    assert HOSTILE in page.text and "Küche" in page.text


def test_marks_lie_where_the_values_are(djist, result):
    for v in 1, 2, 3:
        shutil.rmtree(result.folder / f"node-{v}")
    page = report(djist, result.folder)
    assert "Left out of the signals and supports: 3 of 4 nodes (nodes 1, 2, 3)" in page.text
    x, truth = (np.load(result.folder / "node-0" / f"{name}.npy") for name in ("x", "true_signal"))
    indices = np.flatnonzero((x != 0) | (truth != 0))
    drawn = marks(page.picture("signals"), "#0072B2")[1:]  # The first is the legend's.
    assert np.corrcoef(drawn[:, 0], indices)[0, 1] > 0.9999
    assert np.corrcoef(drawn[:, 1], x[indices])[0, 1] < -0.9999

    shutil.rmtree(result.folder / "node-0")
    assert "signals.svg" not in report(djist, result.folder).saved


def test_nodes_stand_at_their_positions(djist, result):
    positions = [[0, 0], [30, 0], [30, 10], [5, 20]]
    edit_json(result.folder / "summary.json", lambda s: s["graph"].update(positions=positions))
    groups = report(djist, result.folder).picture("network").iter(SVG + "g")
    circles = [group[1] for group in groups if group[1].tag == SVG + "circle"]
    drawn = np.array([(float(c.get("cx")), -float(c.get("cy"))) for c in circles])
    drawn -= drawn[0]
    np.testing.assert_allclose(drawn * 30 / drawn[1, 0], positions, atol=0.05)


def test_probabilities_error_bars_and_unsure_nodes(djist, result):
    for v in range(4):
        np.save(result.folder / f"node-{v}/probability.npy", np.linspace(0, 1, 100))
        np.save(result.folder / f"node-{v}/deviation.npy", np.full(100, 50.0))
    edit_json(result.folder / "summary.json", lambda s: s["per_node"][2].update(unsure=True))
    page = report(djist, result.folder)
    assert "Unsure of their support: 1 of 4 nodes (node 2)" in page.text
    assert page.saved["probabilities.svg"].count("UNSURE") == 1
    assert ">unsure<" in page.saved["network.svg"]
    assert ">−100<" in page.saved["signals.svg"], "the axis holds two standard deviations"


def test_one_complex_node_in_a_basis_with_dj_ep(djist):
    problem = ["--complex", "--basis", "fourier", "--graph", "none", "--n", 40, "--m", 30]
    run = djist.run(1, *problem, "--algorithm", "dj-ep")
    page = report(djist, run.folder)
    assert "standard deviations" in page.saved["coefficients.svg"]
    assert "probabilities.svg" in page.saved
    for name in "signals.svg", "coefficients.svg":
        assert "real part" in page.saved[name] and "imaginary part" in page.saved[name]
    truth = marks(page.picture("coefficients"), "#FFFFFF")[1:]
    spectrum = np.fft.fft(run.arrays("true_signal")[0], norm="ortho")
    spectrum = spectrum[abs(spectrum) > 1e-9]
    assert len(truth) == 2 * len(spectrum) == 20
    assert np.corrcoef(truth[10:, 1], spectrum.imag)[0, 1] < -0.9999


def test_a_large_run_stays_small_and_keeps_its_spike(djist, result):
    enlarge(result, djist.folder / "large", 500, 100_000, 100_000, present=[0, 499])
    page = report(djist, "large")
    assert page.size < 1_500_000
    for admission in "A sample of 2 of 500 nodes", "1,500 busiest", "128 of 100,000 indices":
        assert admission in page.text
    exponents = [e.text.replace("−", "-") for e in page.picture("residual").iter(SVG + "tspan")]
    assert max(map(int, exponents)) >= 8


def cut(file, size):
    file.write_bytes(file.read_bytes()[:size])


def drop_last_line(file):
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("summary.json", lambda f: f.unlink(), "neither summary.json nor sweep.json"),
        ("summary.json", lambda f: cut(f, 200), "not a JSON object"),
        ("summary.json", lambda f: edit_json(f, lambda s: s.update(format=2)), "newer djist"),
        ("summary.json", lambda f: edit_json(f, lambda s: s.pop("traffic")), "traffic.total_bits"),
        ("summary.json", lambda f: edit_json(f, lambda s: s.update(nodes=2)), "graph.edges"),
        ("links.csv", drop_last_line, "add up to"),
        ("history.csv", lambda f: f.unlink(), "history.csv"),
        ("trace.csv", drop_last_line, "ends at round"),
        ("node-1/x.npy", lambda f: cut(f, 300), "x.npy"),
        ("node-1/x.npy", lambda f: np.save(f, np.ones(7)), "7 values"),
        ("node-1/support.npy", lambda f: np.save(f, np.load(f) + 100), "not an index"),
        ("node-0/switches.csv", lambda f: f.write_text("round,index,on\n1,100,0\n"), "row 2"),
    ],
)
def test_a_damaged_result_is_one_error(djist, result, name, damage, cause):
    damage(result.folder / name)
    message = djist.error("report", result.folder)
    assert name in message and cause in message
    assert not (result.folder / "report.html").exists()


def test_only_the_results_own_page_is_replaced_unasked(djist):
    write_sweep(djist.folder / "sweep")
    report(djist, "sweep", "--svg", "figures")
    edit_json(djist.folder / "sweep/sweep.json", lambda sweep: sweep.update(version="9.9"))
    assert "9.9" in report(djist, "sweep", "--svg", "figures").text
    for name, options in (
        ("sweep/report.html", []),
        ("mine.html", ["--out", "mine.html"]),
        ("figures/ase-against-m.svg", ["--svg", "figures"]),
    ):
        (djist.folder / name).write_text("mine")
        assert "--force" in djist.error("report", "sweep", *options)
        assert (djist.folder / name).read_text() == "mine"
        djist("report", "sweep", *options, "--force")
        assert (djist.folder / name).read_text().startswith("<")


def shown(page, picture, point):
    """The value of a point and the ends of its interval."""
    tip = next(tip for tip in page.tips(picture) if tip.startswith(point + ": "))
    return [float(x) for x in re.findall(r"\d[\d.e-]*", tip.split(": ")[1].replace(",", ""))]


def test_a_sweeps_figures_agree_with_scipy(djist):
    rows = write_sweep(djist.folder / "sweep")
    page = report(djist, "sweep")
    measures = "pesr", "ase", "rse", "steps", "payload-bits", "total-bits"
    assert set(page.saved) == {f"{name}-against-m.svg" for name in measures} | {
        f"accuracy-against-bits-{graph}.svg" for graph in ("ring-4", "complete")
    }
    cell = [r for r in rows if (r["algorithm"], r["graph"], r["m"]) == ("dj-ist", "ring:4", 18)]

    point = "DJ-IST, ring:4, m = 18"
    for name, column in ("pesr-against-m", "pesr"), ("payload-bits-against-m", "payload_bits"):
        values = [row[column] for row in cell]
        interval = stats.t.interval(0.95, len(values) - 1, np.mean(values), stats.sem(values))
        np.testing.assert_allclose(shown(page, name, point), [np.mean(values), *interval], 2e-3)
    rse = np.sort([row["rse"] for row in cell])
    skipped = int(stats.binom.ppf(0.025, len(rse), 0.5)) - 1
    expected = [np.median(rse), rse[skipped], rse[-1 - skipped]]
    np.testing.assert_allclose(shown(page, "rse-against-m", point), expected, rtol=5e-3)
    bits = [row["payload_bits"] for row in cell]
    row = next(row for row in page.rows if row[:3] == ["DJ-IST", "18", "ring:4"])
    assert row[7:10] == [f"{int(b + 0.5):,}" for b in (min(bits), np.mean(bits), max(bits))]
    assert "Exact zeros lie in the shaded strip" in page.text


def test_a_real_sweep_agrees_with_its_own_table_of_cells(djist):
    grid = ["--algorithm", "dc-omp1,somp", "--m", "20,30", "--snr", "20,none", "--trials", 6]
    djist("sweep", *grid, "--out", "sweep")
    page = report(djist, "sweep")
    with open(djist.folder / "sweep/cells.csv", newline="") as text:
        cells = [cell for cell in csv.DictReader(text) if cell["algorithm"] == "dc-omp1"]
    assert len(cells) == 4
    for cell in cells:
        name = f"DC-OMP 1, m = {cell['m']}, SNR = {cell['snr_db'] or 'none'}"
        expected = [float(cell[f"total_bits_{part}"]) for part in ("mean", "low", "high")]
        np.testing.assert_allclose(shown(page, "total-bits-against-snr-db", name), expected, atol=1)
    assert ">none<" in page.saved["pesr-against-snr-db.svg"]
    assert "≈ 0" in page.saved["rse-against-m.svg"], "SOMP without noise is exact to rounding"
    assert not re.search(r">−[23]\d</tspan>", page.saved["rse-against-m.svg"])


def test_an_incomplete_sweep_is_reported_and_a_damaged_one_refused(djist):
    rows = write_sweep(djist.folder / "sweep", complete=False)
    trials = djist.folder / "sweep/trials.csv"
    cut(trials, -20)
    assert f"incomplete: {len(rows) - 1} of {len(rows)} trials" in report(djist, "sweep").text
    drop_last_line(trials)
    edit_json(djist.folder / "sweep/sweep.json", lambda sweep: sweep.update(complete=True))
    assert f"has {len(rows) - 1} trials" in djist.error("report", "sweep")


# Added to a copy of the page. It leaves what the browser measured in the body's attribute.
PROBE = """<script>
const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 &&
                         a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
document.body.dataset.measured = JSON.stringify({
  title: document.title,
  markup: document.querySelectorAll('script, img').length - 1,
  overflow: document.documentElement.scrollWidth > innerWidth,
  plots: [...document.querySelectorAll('figure')].map(figure => {
    const svg = figure.querySelector('svg'), box = svg.getBoundingClientRect();
    const parts = [...svg.querySelectorAll('text, path, circle, polygon')];
    const saved = decodeURIComponent(figure.querySelector('a').href.replace(/^[^,]*,/, ''));
    const alone = new DOMParser().parseFromString(saved, 'image/svg+xml');
    return {width: box.width, height: box.height,
            drawn: parts.filter(part => part.getBoundingClientRect().width > 0).length,
            outside: parts.filter(part => !inside(part.getBoundingClientRect(), box))
                          .map(part => part.outerHTML),
            saved: alone.querySelectorAll('text, path, circle, polygon').length === parts.length};
  })});
</script>"""


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_in_a_browser(djist, result, kind):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    if kind == "sweep":
        shutil.rmtree(result.folder)
        write_sweep(result.folder, graphs=["ring:4", HOSTILE])
    page = report(djist, result.folder)
    # Without its policy, the page has only its escaping to keep labels from running.
    html = (result.folder / "report.html").read_text()
    html, policies = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", html)
    assert policies == 1
    copy = djist.folder / "probed.html"
    copy.write_text(html.replace("</body>", PROBE + "</body>"))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update --window-size=1200,900"
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    profile = f"--user-data-dir={djist.folder / 'profile'}"
    command = [chromium, *flags.split(), profile, "--dump-dom", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=TIMEOUT_SECONDS, check=True).stdout
    rendered = Page(dom.decode())
    measured = json.loads(dict(rendered.attributes)["data-measured"])

    assert measured["markup"] == 0 and measured["title"] != "x" and HOSTILE in rendered.text
    assert not measured["overflow"]
    assert len(measured["plots"]) == len(page.saved) >= 8
    for plot in measured["plots"]:
        assert plot["width"] > 450 and plot["height"] > 100 and plot["drawn"] > 10, plot
        assert plot["saved"] and not plot["outside"], plot
