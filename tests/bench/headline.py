"""The README's headline figures, copied from the tables of the results page."""

from collections.abc import Iterator

from page import first_table, prose, split_at_block, table
from sections.logs import METHODS as FILLS
from sections.real_data import SCORES
from sections.setting import FEW_M, USUAL_M

METHODS = ("DJ-EP", "DJ-IST", "Lone DJ-EP", "Centre: M-SBL")
# They include weak cases: where indices gain least, and where the centre does better.
CASES = ("Temperatures", "Vibration", "ECG", "Schools")


def write(page: str) -> Iterator[str]:
    setting = first_table(split_at_block(page, "setting")[1])
    real = first_table(split_at_block(page, "real-data")[1])
    logs = first_table(split_at_block(page, "logs")[1])
    yield prose("""The share of nodes that find the exact support from m measurements each, in
        [the paper's setting](docs/results.md#the-papers-setting). A lone node sends nothing, and a
        fusion centre receives all data. The signals are exactly sparse and have no noise; with
        [noise](docs/results.md#noise), exact supports are rarer. Payload leaves out headers.""")
    columns = (f"PESR, m = {FEW_M}", f"PESR, m = {USUAL_M}", "Payload bits")
    yield table(
        ["Method", f"m={FEW_M}", f"m={USUAL_M}", f"Payload bits, m={USUAL_M}"],
        ([name, *(setting[name][column] for column in columns)] for name in METHODS),
    )
    yield prose(f"""DJ-EP's relative error on {len(CASES)} of {len(real)}
        [real data sets](docs/results.md#real-data), sharing indices or also values. Its
        constants were chosen on these data sets, so new data may gain less.""")
    yield table(
        ["Case", *SCORES], ([name, *(real[name][score] for score in SCORES)] for name in CASES)
    )
    yield prose("""The mean absolute error of [filled gaps](docs/results.md#gaps-in-real-logs), in
        each log's unit. These constants too were chosen on these logs. Most of the gain comes from
        neighbours that see the same weather or traffic.""")
    yield table(
        ["Log", *FILLS], ([name, *(row[fill] for fill in FILLS)] for name, row in logs.items())
    )
