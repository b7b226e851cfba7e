"""Labels, positions and operators are taken as their owner meant them."""

import numpy as np
import pandas as pd
import pytest
from python_module import module
from scipy.sparse.linalg import LinearOperator

pytestmark = pytest.mark.filterwarnings("ignore::djist.DjistWarning")

RANDOM = np.random.default_rng(4)
WEIGHTS = pd.Series([2.0, 0, -1, 0.5], list("pqrs"))
TABLES = [pd.DataFrame(RANDOM.integers(0, 9, (30, 4)), columns=WEIGHTS.index) for _ in range(3)]
Y = [table @ WEIGHTS for table in TABLES]


def links(tmp_path, radius, **columns):
    pd.DataFrame(columns).to_csv(tmp_path / "places.csv", index=False)
    problem = module.generate(nodes=3, n=20, m=12, k=2, graph="complete")
    result = module.solve(problem, graph=f"disc:{radius}:{tmp_path}/places.csv")
    return {(k["source"], k["target"]) for k in result.links if k["source"] < k["target"]}


def test_tables_are_matched_by_their_labels_whatever_their_types():
    tables = [TABLES[0], TABLES[1][list("srpq")].convert_dtypes(), TABLES[2].astype({"q": object})]
    y = [Y[0].sort_values(), Y[1].astype("Float64"), Y[2][::-1]]
    np.testing.assert_allclose(module.solve(tables, y).x, [WEIGHTS] * 3, atol=1e-4)


def test_a_missing_cell_of_a_nullable_table_is_a_gap():
    table = TABLES[0].convert_dtypes()
    table.iloc[3, 1] = pd.NA
    x = module.solve([table], Y[:1], drop_missing=True).x
    np.testing.assert_allclose(x[0], WEIGHTS, atol=1e-4)


def test_labels_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match=r"node 1: the columns of A"):
        module.solve([TABLES[0], TABLES[1].rename(columns={"q": "t"})], Y[:2])
    with pytest.raises(ValueError, match=r"node 0: the index of y"):
        module.solve([TABLES[0].set_axis(range(1, 31))], [Y[0].set_axis(range(2, 32))])


def test_series_that_start_at_different_times_are_aligned():
    whole = pd.Series(np.sin(np.arange(40) / 3), pd.date_range("2025-01-01", periods=40))
    problem = module.sense({"early": whole[:30], "late": whole[10:]}, sensing="samples")
    assert [np.flatnonzero(mask)[[0, -1]].tolist() for mask in problem.A] == [[0, 29], [10, 39]]


def test_an_operator_that_is_linear_over_the_reals_gives_a_real_signal():
    x = np.zeros(64)
    x[[3, 20, 41]] = 1, -2, 0.5
    a = RANDOM.normal(size=(9, 64, 2)) @ [1, 1j]
    operator = LinearOperator(
        a.shape, lambda v: a @ v.real, lambda u: (a.conj().T @ u).real, dtype=complex
    )
    np.testing.assert_allclose(module.solve([operator], [a @ x]).x[0], x, atol=1e-6)


@pytest.mark.parametrize("shifted", [False, True])
def test_a_spectrum_with_its_centre_in_the_middle_is_named(shifted):
    image = np.zeros((16, 16))
    image[4:12, 2:10] = 1
    spectrum = np.fft.fft2(image, norm="ortho")
    mask = RANDOM.random((16, 16)) < 0.6
    mask[0, 0] = True
    if shifted:
        mask, spectrum = np.fft.fftshift(mask), np.fft.fftshift(spectrum)
    result = module.solve(mask=[mask], y=[spectrum[mask]], measure="fourier", basis="haar")
    assert any("ifftshift" in warning for warning in result.warnings) == shifted


def test_latitudes_and_longitudes_give_kilometres_even_across_the_date_line(tmp_path):
    # At 60 degrees north, a degree is 55.6 km to the east and 111.2 km to the north.
    places = {"longitude": [179.5, -179.5, 179.5], "latitude": [60, 60, 61]}
    assert links(tmp_path, 55, **places) == set()
    assert links(tmp_path, 56, **places) == {(0, 1)}
    assert links(tmp_path, 112, **places) == {(0, 1), (0, 2)}


def test_a_height_counts_in_the_distance(tmp_path):
    assert links(tmp_path, 5, x=[0, 3, 3], y=[0, 0, 0], z=[0, 4, 8]) == {(0, 1), (1, 2)}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("source,target\n#1,roof\nroof,hall\n", 2),
        ("#1,roof\nroof,hall\nhall,#1\n", 3),
        ("source,target\n#1,2\n0,1\n0,2\n", 2),
    ],
)
def test_a_sensor_may_be_called_like_a_comment(tmp_path, text, edges):
    (tmp_path / "links.csv").write_text(text)
    problem = module.generate(nodes=3, n=20, m=12, k=2, graph="complete")
    assert len(module.solve(problem, graph=tmp_path / "links.csv").links) == 2 * edges


def test_the_command_on_record_has_no_types_of_numpy():
    result = module.solve(module.generate(), max_steps=np.int64(900), shape=np.array([10, 10]))
    assert "max_steps=900" in result.summary["command"][0]
    assert "array" not in result.summary["command"][0]
