"""How often the report's findings are wrong: python -m tests.benchmarks.report"""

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
    """Whether any row of each topic is significant, any has a size, and any misses the truth."""
    found = findings(DESIGNS[design](np.random.default_rng(seed), structured), seed)
    significant = found.filter(pl.col("p_value") <= 0.05)["topic"]
    sizes = found.filter(topic="dispersal")
    misses = (sizes["low"] > TRUE_SIZE) | (sizes["high"] < TRUE_SIZE)
    return [
        *(topic in significant for topic in TESTED),
        sizes["estimate"].count() > 0,
        misses.any(),
    ]


def rows(structured):
    for design in DESIGNS:
        rates = np.mean(replicated(claims, WITH if structured else WITHOUT, design, structured), 0)
        yield [design, *(f"{rate:.1%}" for rate in rates[: None if structured else -1])]


def main():
    header = ["design", *(f"`{topic}`" for topic in TESTED), "a size"]
    print_table(f"Claims without structure, of {WITHOUT} data sets", header, rows(False))
    print_table(f"Claims with structure, of {WITH}", [*header, "limits miss it"], rows(True))


if __name__ == "__main__":
    main()
