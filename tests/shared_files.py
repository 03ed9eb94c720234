"""The files that results are checked on."""

import json
from pathlib import Path

import pytest

SPAGEDI = Path(__file__).with_name("data") / "spagedi"
# The users' files in the shared folder: name, individuals, loci, and the options they need.
FILES = [
    ("genalex-workbook.xlsx", 159, 16, {"sheet": "PRBI_NoRegions"}),
    ("genalex-regions.csv", 378, 13, {}),
    ("genalex-stray-headers.csv", 513, 5, {}),
    ("genalex-extra-columns.xlsx", 80, 14, {}),
    ("genalex-binary.csv", 187, 56, {}),
    ("hoverfly.gen", 953, 24, {"samples": "hoverfly-coordinates.txt"}),
    ("hoverfly-structure.txt", 953, 24, {"samples": "hoverfly-coordinates.txt"}),
    ("hoverfly-raw.xlsx", 953, 24, {}),
    ("pulsatilla.csv", 536, 7, {}),
    ("platypus.csv", 13, 6, {}),
    ("dart-snps.csv", 250, 255, {"samples": "dart-samples.csv"}),
    ("sceloporus.vcf", 53, 1000, {"samples": "sceloporus-coordinates.csv"}),
    ("spagedi-chamaecrista.txt", 629, 6, {}),
    ("spagedi-aflp.txt", 197, 87, {}),
    ("spagedi-distance-matrix.txt", 228, 6, {}),
]


def further_spagedi_run(file, pairs):
    """The run of `further.json` on a file, whose description of its pairs starts like this."""
    runs = json.loads((SPAGEDI / "further.json").read_text())
    return next(run for run in runs if file in run["file"] and run["pairs"].startswith(pairs))


def assert_as_spagedi_printed(est, run):
    table, expected = est.correlogram_, run[est.statistic]
    assert table["n_pairs"].to_list() == run["n_pairs"]
    assert table["estimate"].to_list() == pytest.approx(expected["mean"], abs=6e-5)
    assert table["se"].to_list() == pytest.approx(expected["mean_se"], abs=6e-5)
    for slope in ("b_log", "b_log_se", "b_linear", "b_linear_se"):
        assert est.summary_[slope][0] == pytest.approx(expected[slope], rel=1e-4)
