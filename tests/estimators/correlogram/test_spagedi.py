import json

import pytest

import spagen_df as sg
from tests.expected import NO_SHARED_LOCUS, THIN_CLASSES, UNTYPED_INDIVIDUALS, allows
from tests.shared_files import SPAGEDI, assert_as_spagedi_printed, further_spagedi_run

FOUR = ["loiselle", "ritland", "relationship", "rousset"]


def check(folder, name, statistic):
    run = json.loads((folder / "expected.json").read_text())[name]
    limits = [*run["upper"][:-1], run["upper"][-1] + 1e-3]  # printed rounded down
    est = sg.CorrelogramEstimator(statistic, bins=limits, ci="loci", n_permutations=0)
    assert_as_spagedi_printed(est.fit(sg.read(folder / name)), run)


@pytest.mark.smoke
@pytest.mark.parametrize("statistic", FOUR)
def test_our_simulation_gives_what_spagedi_printed(statistic):
    check(SPAGEDI, "simulated-missing.txt", statistic)


@allows(NO_SHARED_LOCUS, THIN_CLASSES, UNTYPED_INDIVIDUALS)
@pytest.mark.parametrize(
    ("name", "statistic"),
    [*(("obataua.txt", s) for s in FOUR), ("centaurea-mixed-ploidy.txt", "loiselle")],
)
def test_real_data_give_what_spagedi_printed(shared, name, statistic):
    check(shared / "reference" / "spagedi", name, statistic)


@pytest.mark.parametrize(
    ("file", "pairs", "statistic", "parameters"),
    [
        *(
            ("stages", "all", name, {})
            for name in ("queller_goodnight", "lynch_ritland", "wang", "allele_size")
        ),
        ("stages", "between adult", "loiselle", {"between": ("pop", "adult", "seedling")}),
        ("stages", "between any two", "loiselle", {"between": "pop"}),
        ("bands", "all", "dominant_kinship", {"inbreeding": 0.1}),
    ],
)
def test_further_statistics_and_pairs_give_what_spagedi_printed(file, pairs, statistic, parameters):
    run = further_spagedi_run(file, pairs)
    est = sg.CorrelogramEstimator(statistic, bins=run["upper"], ci="loci", n_permutations=0)
    assert_as_spagedi_printed(est.set_params(**parameters).fit(sg.read(SPAGEDI / run["file"])), run)
