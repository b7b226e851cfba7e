"""Filling the gaps of logs: the model against a straight line, and the table that comes back."""

import warnings

import numpy as np
import pytest
from harness import Result
from python_module import module
from scipy.signal import lfilter
from test_witness import assert_ledger_is_true, witnessed

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::djist.DjistWarning")


def rooms(rows=480, seed=0, period=24, sensors=4):
    """Hourly temperatures with a daily cycle and shared weather."""
    random = np.random.default_rng(seed)
    drift = lfilter([1], [1, -0.98], 0.2 * random.normal(size=(sensors + 1, rows)))
    cycle = 3 * np.sin(2 * np.pi * np.arange(rows) / period)
    values = 15 + cycle + drift[0] + 0.2 * drift[1:] + 0.03 * random.normal(size=(sensors, rows))
    times = pd.date_range("2023-06-01", periods=rows, freq="60min", name="time")
    return pd.DataFrame(values.T.round(3), times, [f"room{v}" for v in range(sensors)])


def with_outages(truth, length=8, seed=1):
    random, log = np.random.default_rng(seed), truth.copy()
    for column in range(truth.shape[1]):
        for first in random.integers(5, len(truth) - length - 5, len(truth) // (10 * length)):
            log.iloc[first : first + length, column] = np.nan
    return log


def error(table, truth, log):
    return abs(np.asarray(table) - truth.to_numpy())[log.isna().to_numpy()].mean()


def line(log):
    return log.interpolate(limit_direction="both")


def learned(result, name):
    return [node["learned"].get(name) for node in result.summary["per_node"]]


@pytest.fixture
def truth():
    return rooms()


@pytest.fixture
def log(truth, tmp_path):
    with_outages(truth).to_csv(tmp_path / "log.csv")
    return with_outages(truth)


def test_a_cycle_beats_a_line_and_neighbours_beat_both():
    truth = rooms(2400)
    log = with_outages(truth)
    alone, linked = module.fill(log, share="indices"), module.fill(log)
    assert alone.traffic["payload_bits"] == 0
    assert learned(alone, "period") == [24] * 4
    errors = [error(table, truth, log) for table in (linked.table(), alone.table(), line(log))]
    assert errors[0] < 0.6 * errors[1] < 0.3 * errors[2]
    assert 0 < linked.traffic["payload_bits"] <= 3.5 * 3 * log.count().sum()

    gaps = log.isna().to_numpy()
    for result, true_error in (linked, errors[0]), (alone, errors[1]):
        inside = abs(result.table() - truth) <= 2 * result.table("deviation")
        assert 0.85 < inside.to_numpy()[gaps].mean() < 1
        assert np.mean(learned(result, "held_out_error")) == pytest.approx(true_error, rel=0.5)
        assert np.mean(learned(result, "line_error")) == pytest.approx(errors[2], rel=0.5)
    assert "Error on held-out stretches" in linked.report()


def test_a_period_need_not_be_whole():
    result = module.fill(with_outages(rooms(3000, period=37.3, sensors=1)))
    assert learned(result, "period") == pytest.approx([37.3], abs=0.05)


def test_error_bars_widen_inside_an_outage(truth):
    truth.iloc[200:230, 0] = np.nan
    deviation = module.fill(truth, graph="none").table("deviation").iloc[:, 0].to_numpy()
    assert deviation[215] > 1.5 * max(deviation[200], deviation[229]) > 0 == deviation[199]


@pytest.mark.parametrize("spacing", [2, 3, 5])
def test_a_slower_sensor_is_not_filled_with_an_alias(spacing):
    truth = rooms(481, period=96)
    log = truth.copy()
    log.iloc[np.arange(481) % spacing != 0, :2] = np.nan
    assert error(module.fill(log, graph="none").table(), truth, log) < 1.2 * error(
        line(log), truth, log
    )


def test_rain_meters_and_angles_keep_their_nature():
    random = np.random.default_rng(3)
    slow = lfilter([1], [1, -0.9], random.normal(size=(2, 400)))
    truth = pd.DataFrame(
        {
            "rain": np.maximum(slow[0] - 1, 0),
            "meter": 900 + np.cumsum(random.exponential(1, 400) * (random.random(400) < 0.4)),
            "wind": 10 * slow[1] % 360,
        }
    )
    log = with_outages(truth, 4)
    result = module.fill(log)
    plans = [node["plan"]["quantity"]["choice"] for node in result.summary["per_node"]]
    assert plans == ["never negative", "rising meter", "angle"]
    table = result.table()
    assert table.rain.min() == 0 and table.meter.diff().min() == 0
    assert table.wind.between(0, 360).all()
    assert abs((table.wind - truth.wind + 180) % 360 - 180)[log.wind.isna()].mean() < 15


def test_the_evidence_picks_a_sparse_spectrum_for_a_few_tones():
    random = np.random.default_rng(4)
    tones = np.cos(np.pi * np.outer([9, 40, 77, 150], np.arange(300) + 0.5) / 300)
    truth = random.normal(size=(4, 4)) @ tones
    for share in 0.15, 0.7:
        log = np.where(random.random(truth.shape) < share, truth, np.nan)
        result = module.solve(module.sense(log, sensing="samples"))
        assert {node["plan"]["prior"]["choice"] for node in result.summary["per_node"]} == {
            "sparse"
        }
        np.testing.assert_allclose(result.x, truth, atol=1e-3)


def test_sense_and_run_use_the_markov_prior_unless_told_not_to(djist, truth, log):
    djist("sense", "log.csv", "--sensing", "samples", "--out", "problem")
    options = ("problem", "--algorithm", "dj-ep", "--basis", "dct")
    result = djist.run(4, *options, "--share", "values")
    expected = module.solve(module.sense(log, sensing="samples"), share="values")
    np.testing.assert_array_equal(result.x, expected.x)
    assert result.traffic == expected.traffic
    assert error(result.x.T, truth, log) < 0.2 * error(line(log), truth, log)
    assert "--robust" in djist.error("run", *options, "--prior", "markov", "--robust", ranks=4)
    with pytest.raises(ValueError, match="need a mask"):
        module.solve(module.generate(), prior="auto")


def test_validation_holds_out_stretches_and_ignores_the_mean(truth, log):
    result = module.solve(module.sense(log + 1000, sensing="samples"), validate=0.2)
    scattered = truth.mask(np.random.default_rng(0).random(truth.shape) < 0.1)
    easier = module.solve(module.sense(scattered + 1000, sensing="samples"), validate=0.2)
    assert result.validation["error"] > 1.3 * easier.validation["error"] > 0.03


@pytest.mark.parametrize("options", ["", "--loss 0.3", "--schedule events --loss 0.1"])
def test_the_witness_agrees_and_faults_change_nothing(djist, log, options):
    problem = module.sense(log, sensing="samples", out=djist.folder / "problem")
    words = f"problem --algorithm dj-ep --basis dct --share values {options}".split()
    result, calls = witnessed(djist, 4, *words)
    assert_ledger_is_true(result, calls)
    plain = module.solve(problem, share="values")
    np.testing.assert_array_equal(result.x, plain.x)
    assert result.traffic["payload_bits"] == plain.traffic["payload_bits"]


def test_a_cap_makes_the_copies_coarser(truth, log):
    free = module.fill(log)
    capped = module.fill(log, max_bits=free.traffic["payload_bits"] // 2)
    assert 0.4 < capped.traffic["payload_bits"] / free.traffic["payload_bits"] <= 0.5
    none = module.fill(log, max_bits=100)
    assert none.traffic["payload_bits"] == 0
    errors = [error(result.table(), truth, log) for result in (free, capped, none)]
    assert errors == sorted(errors)


@pytest.mark.parametrize("first_prior", [None, "sparse"])
def test_a_checkpoint_goes_on_under_its_own_prior(tmp_path, log, first_prior):
    problem = module.sense(log[:96], sensing="samples")
    options = {"share": "values", "checkpoint": tmp_path / "saved", "checkpoint_every": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # A problem that is not in time is solved as release 2 solved all.
        problem.in_time = first_prior is None
        whole = module.solve(problem, **options)
        for node in (tmp_path / "saved").glob("node-*"):
            max(node.glob("*.ckpt"), key=lambda file: int(file.stem[6:])).unlink()
        problem.in_time = True
        resumed = module.solve(problem, resume=True, **options)
    np.testing.assert_array_equal(resumed.x, whole.x)
    assert resumed.traffic == whole.traffic


def test_the_command_gives_the_same_tables_on_ranks_and_alone(djist, log):
    printed = djist("fill", "log.csv", "--out", "one.csv", "--result", "one").stdout
    assert "straight line" in printed and "room3" in printed
    djist("fill", "log.csv", "--out", "four.csv", "--result", "four", ranks=4)
    assert Result(djist.folder / "one").traffic == Result(djist.folder / "four").traffic
    result = module.fill(djist.folder / "log.csv")
    for kind, suffix in ("values", ""), ("deviation", ".deviation"), ("filled", ".flags"):
        one, four = (djist.folder / f"{name}{suffix}.csv" for name in ("one", "four"))
        assert one.read_text() == four.read_text()
        table = pd.read_csv(one, index_col=0, parse_dates=True)
        assert table.index.equals(result.table(kind).index)
        np.testing.assert_allclose(table, result.table(kind), rtol=1e-3)
    assert result.table("filled").equals(log.isna())

    assert "--force" in djist.error("fill", "log.csv", "--out", "one.csv")
    assert "log.csv" in djist.error("fill", "log.csv", "--out", "log.csv", "--force")
    assert "4 sensors" in djist.error("fill", "log.csv", "--out", "new.csv", ranks=3)


def test_readings_come_back_as_written_and_formulas_as_text(djist):
    rows = [f"{day:02}.03.2024;{day},50;ok" for day in range(1, 21)]
    rows[4], rows[8] = "05.03.2024;;=1+1", "09.03.2024;-9999;ok"
    (djist.folder / "log.csv").write_text(
        "\n".join(["Datum;=cmd;note", *rows[:12], *rows[13:], ""])
    )
    done = djist("fill", "log.csv", "--out", "out.csv")
    assert "-9999" in done.stderr
    lines = (djist.folder / "out.csv").read_text().splitlines()
    assert lines[0] == "Datum;'=cmd;note" and lines[1:5] == rows[:4]
    assert lines[5].endswith(";'=1+1") and lines[13].startswith("13.03.2024;")
    values = [float(line.split(";")[1].replace(",", ".")) for line in lines[1:]]
    assert values == pytest.approx(np.arange(1, 21) + 0.5, abs=0.3)


FORMS = {
    "ISO": lambda t: {"when": t.strftime("%Y-%m-%dT%H:%M:%S+02:00")},
    "American": lambda t: {"when": t.strftime("%m/%d/%Y %I:%M %p")},
    "day first": lambda t: {"Date": t.strftime("%d/%m/%y"), "Time": t.strftime("%H:%M")},
    "month's name": lambda t: {"when": t.strftime("%d-%b-%Y %H:%M:%S.000")},
    "in words": lambda t: {"when": t.strftime("%-d %b %Y %H:%M")},
    "packed": lambda t: {"TIMESTAMP_START": t.strftime("%Y%m%d%H%M")},
    "epoch": lambda t: {"ts": (t - pd.Timestamp(0)) // pd.Timedelta("1s")},
    "milliseconds": lambda t: {"created_at": (t - pd.Timestamp(0)) // pd.Timedelta("1ms")},
    "dotted hours": lambda t: {"Date": t.strftime("%d/%m/%Y"), "Time": t.strftime("%H.%M.%S")},
    "packed hours": lambda t: {"MESS_DATUM": t.strftime("%Y%m%d%H")},
    "buoy": lambda t: {"YY": t.year, "MM": t.month, "DD": t.day, "hh": t.hour, "mm": t.minute},
    "parts": lambda t: {"year": t.year, "month": t.month, "day": t.day, "hour": t.hour},
    "day of year": lambda t: {"Year": t.year, "DoY": t.dayofyear, "Hour": t.hour},
}


@pytest.mark.parametrize("form", FORMS)
def test_absent_rows_come_back_in_the_logs_own_form(djist, form):
    truth = rooms(240, sensors=2)
    truth.index -= pd.Timedelta(days=3)
    table = pd.concat([pd.DataFrame(FORMS[form](truth.index), truth.index), truth], axis=1)
    log = table.drop(table.index[[*range(68, 76), 131]]).sample(frac=1, random_state=0)
    log.to_csv(djist.folder / "log.csv", index=False)
    djist("fill", "log.csv", "--out", "out.csv")
    filled = pd.read_csv(djist.folder / "out.csv", dtype=str)
    assert list(filled) == list(table)
    assert (
        filled.iloc[:, :-2].to_numpy().tolist()
        == table.iloc[:, :-2].astype(str).to_numpy().tolist()
    )
    np.testing.assert_allclose(filled.iloc[:, -2:].astype(float), truth, atol=1.2)


def test_a_repeated_hour_is_an_hour(djist, truth):
    local = pd.date_range("2023-10-20", periods=480, freq="30min", tz="Europe/Berlin")
    log = with_outages(truth).set_axis(local.tz_localize(None), axis=0)
    assert log.index.has_duplicates
    expected = module.fill(log.reset_index(drop=True)).table().to_numpy()
    for given in log, log.set_axis(local, axis=0):
        table = module.fill(given).table()
        assert table.index.equals(given.index)
        np.testing.assert_array_equal(table, expected)


def test_a_long_table_with_two_rates_and_a_drifting_clock(truth):
    long = truth.iloc[:, :2].reset_index().melt("time", var_name="room", value_name="celsius")
    long["battery"] = np.linspace(3.3, 3, len(long))
    long["time"] += pd.to_timedelta(np.random.default_rng(0).integers(0, 40, len(long)), "s")
    log = long[(long.room == "room0") | (long.index % 2 == 0)].drop([100, 101])
    with pytest.raises(ValueError, match="pick the quantity with columns"):
        module.fill(log)
    result = module.fill(log, columns="celsius")
    table = result.table()
    assert result.names == ["room0", "room1"] and list(table) == list(log)
    assert table.room.tolist() == ["room0", "room1"] * 480
    assert result.table("filled").celsius.sum() == 242
    assert abs(table.celsius.to_numpy().reshape(480, 2) - truth.iloc[:, :2]).mean().max() < 0.1


def test_a_restart_a_closing_line_and_lost_power_are_passed_over(tmp_path, log):
    lines = log.to_csv().splitlines(True)
    text = "".join([*lines[:99], lines[0], *lines[99:], "Logging stopped\n", "2023-07-01 00:00,1"])
    (tmp_path / "raw.csv").write_text(text + "\0" * 99)
    result = module.fill(tmp_path / "raw.csv")
    np.testing.assert_array_equal(result.table(), module.fill(log).table())
    assert all(
        word in repr(result) for word in ("repeated header", "Logging stopped", "zero bytes")
    )


def test_marks_of_gaps(tmp_path, log):
    expected = module.fill(log).table()
    assert module.fill(log.fillna(0), missing=0).table().equals(expected)
    with pytest.warns(module.DjistWarning, match="-9999"):
        assert module.fill(log.fillna(-9999)).table().equals(expected)
    log.iloc[0] = np.nan
    expected = module.fill(log).table()
    log.to_csv(tmp_path / "words.csv", na_rep="offline")
    with pytest.raises(ValueError, match=r"words.csv: line \d+: 'offline'.*missing"):
        module.fill(tmp_path / "words.csv")
    np.testing.assert_array_equal(
        module.fill(tmp_path / "words.csv", missing=["offline", -1]).table(), expected
    )


def test_bounds_and_long_gaps(truth):
    log = truth.copy()
    log.iloc[100:124, 0] = log.iloc[200:225, 0] = np.nan
    result = module.fill(log, bounds=(14, 16), longest_gap=24)
    table = result.table()
    assert table.room0.iloc[100:124].agg(["min", "max"]).tolist() == [14, 16]
    assert table.room0.iloc[200:225].isna().all() and result.table("filled").room0.sum() == 24
    assert table.room1.equals(truth.room1)


def test_links_follow_likeness_or_positions(tmp_path):
    log = with_outages(pd.concat([rooms(seed=s, sensors=5, period=9 + s) for s in (0, 4)], axis=1))
    log.columns = names = [f"s{v}" for v in range(10)]

    def joins(result, group):
        return all(group(u) == group(v) for u, v in result.summary["graph"]["edges"])

    result = module.fill(log)
    assert joins(result, lambda v: v < 5) and "correlate" in repr(result)
    sites = pd.DataFrame({"id": names, "x": [v % 2 * 99 + v for v in range(10)], "y": 0})
    sites[::-1].to_csv(tmp_path / "sites.csv", index=False)
    assert joins(module.fill(log, positions=tmp_path / "sites.csv"), lambda v: v % 2)
    assert module.fill(log, [("s0", "s9")]).summary["graph"]["edges"] == [[0, 9]]


@pytest.mark.parametrize(
    "values", [[1, np.nan], [np.nan, 5, 5, np.nan, 5], [1e300, np.nan, -1e300, 3e299], [1, 2, 3]]
)
def test_the_smallest_logs(values):
    log = pd.DataFrame({"a": values, "b": values[::-1]}, dtype=float)
    result = module.fill(log)
    assert np.isfinite(result.table().to_numpy() + result.table("deviation").to_numpy()).all()
    assert result.table().where(log.notna()).equals(log)


def test_real_logs_beat_a_straight_line(test_data):
    speeds = pd.DataFrame(np.load(test_data / "logs/traffic.npz")["speed"].T, dtype=float)
    log = with_outages(speeds, 24)
    assert error(module.fill(log).table(), speeds, log) < 0.8 * error(line(log), speeds, log)


def test_gaps_in_the_first_rows_are_filled_as_well_as_later_ones():
    random = np.random.default_rng(0)
    truth = np.sin(np.arange(600) / 40) + 0.01 * random.normal(size=(3, 600))
    log = truth.copy()
    log[:, [1, 2, 5, 300]] = np.nan
    filled = module.solve(module.sense(log, sensing="samples"), prior="markov").x
    assert abs(filled - truth).max() < 0.06


def test_a_draining_battery_goes_on_draining():
    noise = 0.002 * np.random.default_rng(0).normal(size=600)
    truth = pd.DataFrame({"volts": np.linspace(4.2, 3.4, 600) + noise})
    log = truth.copy()
    log.iloc[540:] = np.nan
    assert error(module.fill(log).table(), truth, log) < 0.3 * error(line(log), truth, log)


@pytest.mark.parametrize(("rows", "delimiter"), [(60, ","), (250, ","), (250, "\t")])
def test_a_log_may_open_with_rows_of_gaps(tmp_path, truth, rows, delimiter):
    truth.iloc[:rows] = np.nan
    truth.to_csv(tmp_path / "late.csv", sep=delimiter)
    assert module.fill(tmp_path / "late.csv").table().shape == truth.shape


def test_a_long_table_with_a_range_in_each_row_and_a_misspelt_name(tmp_path, truth):
    long = truth.iloc[:, :2].reset_index().melt("time", var_name="_field", value_name="_value")
    long.insert(0, "_start", "2023-01-01T00:00:00Z")
    long.loc[7, "_field"] = "rom0"
    long.to_csv(tmp_path / "long.csv", index=False)
    with pytest.warns(module.DjistWarning, match="'rom0'.*misspelt"):
        result = module.fill(tmp_path / "long.csv")
    assert sorted(result.names) == ["rom0", "room0", "room1"] and result.x.shape == (3, 480)


def test_an_array_needs_its_layout_and_rows_without_times_get_a_note(djist, log):
    np.savetxt(djist.folder / "bare.csv", log.T, delimiter=",")
    printed = djist("fill", "bare.csv", "--layout", "rows", "--out", "out.csv").stdout
    assert "Found no times" in printed
    filled = pd.read_csv(djist.folder / "out.csv")
    np.testing.assert_allclose(filled, module.fill(log).table(), rtol=1e-9)
