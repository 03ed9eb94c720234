"""How often the report's findings are wrong: python -m tests.benchmarks.report"""

import sys

import numpy as np
import polars as pl

from spagen_df.reporting.analyses import analyse
from spagen_df.reporting.page import findings_table
from tests.benchmarks.designs import DESIGNS, TRUE_SIZE
from tests.benchmarks.harness import print_table, replicated

WITHOUT, WITH = 200, 50  # data sets without structure, and with it
TESTED = ["structure", "isolation_by_distance", "groups", "global", "local"]
OPTIONS = dict.fromkeys(
    ["by", "site", "bins", "binning", "max_distance", "density", "habitat_margin"]
)
OPTIONS |= {"separate": False, "habitat": "plane", "n_permutations": 99, "n_jobs": 1}
OPTIONS |= {"unit": None, "null": "auto"}


def findings(frame, seed=0, **options):
    """What `report` writes as findings.csv, without drawing its figures."""
    return findings_table(analyse(frame, **OPTIONS | {"random_state": seed} | options))


def claims(design, structured, seed):
    """For each topic: is its first row significant; and is it claimed, with nothing against it?

    A plain finding is claimed if it holds in every follow-up, and so is one of a follow-up alone.
    Then whether any size is given, and whether any limits miss the truth.
    """
    found = findings(DESIGNS[design](np.random.default_rng(seed), structured), seed)
    headlines, unqualified = [], []
    for topic in TESTED:
        rows = found.filter(topic=topic).with_columns(
            holds=pl.col("p_value").le(0.05).fill_null(False)
        )
        plain, follow_ups = (
            rows.filter(pl.col("check").is_null() == is_plain) for is_plain in (True, False)
        )
        headlines.append(plain["holds"][0])
        again = follow_ups["holds"]
        unqualified.append(again.all() if plain["holds"].any() else again.any())
    sizes = found.filter(topic="dispersal")
    misses = (sizes["low"] > TRUE_SIZE) | (sizes["high"] < TRUE_SIZE)
    has_truth = "cline" not in design
    return [
        *(headlines if structured else unqualified),
        sizes["estimate"].count() > 0,
        misses.any() and has_truth,
    ]


def rows(structured, names):
    for design in (name for name in DESIGNS if not names or any(word in name for word in names)):
        rates = np.mean(replicated(claims, WITH if structured else WITHOUT, design, structured), 0)
        yield [design, *(f"{rate:.1%}" for rate in rates[: None if structured else -1])]


def main(*names):
    """Words choose the designs."""
    header = ["design", *(f"`{topic}`" for topic in TESTED), "a size"]
    print_table(f"Unqualified claims without structure, of {WITHOUT}", header, rows(False, names))
    print_table(
        f"Headlines with structure, of {WITH}", [*header, "limits miss it"], rows(True, names)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
