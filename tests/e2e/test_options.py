"""Holds the manual's table of options that go together to the program."""

import numpy as np
import pytest
from harness import ROOT
from python_module import module

KEYWORDS = {
    "Snapshots": {},
    "--stream": {"stream": True},
    "--batch": {"stream": True, "batch": 2},
    "--share values": {"share": "values"},
    "--model": {"model": "common"},
    "--robust": {"robust": True},
    "--validate": {"validate": 0.1},
    "--drop-missing": {"drop_missing": True},
    "--max-bits": {"max_bits": 30_000},
    "--refit": {"refit": True},
    "--consensus": {"consensus": True},
}


def pairs():
    page = (ROOT / "docs/solving.md").read_text().split("## Options that go together")[1]
    lines = [line for line in page.split("\n## ")[0].splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines)
    return [
        (row[0], column, cell == "yes")
        for row in rows
        for column, cell in zip(header[1:], row[1:], strict=True)
        if cell in ("yes", "no")
    ]


def test_the_table_has_every_pair_that_can_be_asked_for():
    assert len({frozenset(pair[:2]) for pair in pairs()}) == 11 * 10 // 2


@pytest.mark.parametrize(("first", "second", "works"), pairs())
def test_a_pair_works_or_is_refused_by_name(first, second, works):
    options = KEYWORDS[first] | KEYWORDS[second]
    columns = 4 if "Snapshots" in (first, second) or "stream" in options else 1
    random = np.random.default_rng(0)
    A = random.normal(size=(4, 30, 40))
    x = random.uniform(1, 2, (40, columns)) * (np.arange(40) % 13 == 5)[:, None]
    y = A @ x + 0.01 * random.normal(size=(4, 30, columns))
    if "Snapshots" in (first, second) and "stream" in options:
        y = y.reshape(4, 30, 2, 2)
    if "robust" in options:
        y[:, 3] += 50
    if "drop_missing" in options:
        y[:, 7 + np.arange(columns), np.arange(columns)] = np.nan
    if not works:
        with pytest.raises(ValueError, match="|".join(set(options) - {"stream"})):
            module.solve(A, y, graph="complete", **options)
        return
    result = module.solve(A, y, graph="complete", **options)
    np.testing.assert_allclose(result.x.reshape(4, 40, -1), np.stack([x] * 4), atol=0.05)
    assert 0 < result.traffic["payload_bits"] <= options.get("max_bits", np.inf)
    if "validate" in options and "robust" not in options:
        assert 0 < result.summary["validation"]["error"] < 0.05
