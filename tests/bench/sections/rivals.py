"""DiOMP from the gallery, and the group Lasso with the grid that chose its defaults."""

import json
import re
from collections.abc import Iterator
from itertools import product

from page import prose, small, table, whole
from runner import ROOT, Runner

WEIGHTS, PENALTIES = (0.003, 0.01, 0.03, 0.1), (0.01, 0.03, 0.1)
SWEEP = """
import json, sys
keywords = json.loads(sys.argv[1])
keywords["algorithm"] = DiOMP if keywords["algorithm"] == "DiOMP" else keywords["algorithm"]
print(djist.sweep(m=[14, 22], **keywords).to_json(orient="records"))
"""


def measure(runner: Runner, keywords: dict[str, object]) -> list[dict[str, float]]:
    page = (ROOT / "docs/examples.md").read_text()
    (source,) = (code for code in re.findall(r"```python\n(.*?)```", page, re.S) if "Node" in code)
    return list(json.loads(runner.python(source + SWEEP, json.dumps(keywords))))


def write(runner: Runner) -> Iterator[str]:
    trials = runner.count(100)
    methods: dict[str, dict[str, object]] = {
        "DiOMP": {"algorithm": "DiOMP"},
        "Group Lasso": {"algorithm": "group-lasso"},
        "Group Lasso, `--refit`": {"algorithm": "group-lasso", "refit": True},
    }
    rows = []
    for name, keywords in methods.items():
        few, usual = runner.stored(measure, keywords | {"trials": trials})
        shares = (f"{cell['pesr_mean']:.3f}" for cell in (few, usual))
        errors = small(usual["ase_mean"]), small(usual["rse_median"])
        rows.append([name, *shares, *errors, whole(usual["payload_bits_mean"])])
    yield prose(f"""[The gallery's DiOMP](examples.md#your-own-algorithm), which is told k, and
        [the group Lasso](studies.md#baselines), in {trials} runs. Neither could be checked against
        its source. The last three columns are for m = 22.""")
    yield table(
        ["Method", "PESR, m = 14", "PESR, m = 22", "ASE", "Median RSE", "Payload bits"], rows
    )

    grid = {"algorithm": "group-lasso", "seed": 1000, "trials": runner.count(20), "max_steps": 5000}
    cells = {
        pair: runner.stored(
            measure, grid | {"lasso_weight": pair[0], "consensus_penalty": pair[1]}
        )[1]
        for pair in product(WEIGHTS, PENALTIES)
    }
    yield prose("""The group Lasso's defaults come from this grid, on other seeds. A cell is the
        PESR / the median RSE / the payload in kbit, at m = 22.""")
    yield table(
        ["`--lasso-weight`", *(f"Penalty {penalty}" for penalty in PENALTIES)],
        (
            [weight]
            + [
                f"{c['pesr_mean']:.2f} / {small(c['rse_median'])} / "
                f"{c['payload_bits_mean'] / 1e3:.0f}"
                for c in (cells[weight, penalty] for penalty in PENALTIES)
            ]
            for weight in WEIGHTS
        ),
    )
