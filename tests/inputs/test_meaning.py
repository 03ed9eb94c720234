"""What a frame's columns are taken for, what is announced, and that the advice works."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import spagen_df as sg
from tests.expected import NO_COORDINATES, THIN_CLASSES, allows
from tests.inputs.tables import Table, find_loci
from tests.io.specimens import VCF_HEADER, text

pytestmark = allows(THIN_CLASSES)
LOCI = [f"rs{7 * k}" for k in range(20)]
QUICK = {"bins": 3, "n_permutations": 0, "ci": None, "n_jobs": 1}


def estimates(frame, statistic="loiselle", **options):
    return sg.CorrelogramEstimator(statistic, **QUICK | options).fit(frame).correlogram_["estimate"]


def said_by(call):
    """The messages of the warnings and of the error, if any."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call()
        except sg.InputError as error:
            warnings.warn(str(error), stacklevel=1)
    return [str(warning.message) for warning in caught]


def advised(message):
    """Each set of options that a message offers, such as markers='dosage', ploidy=4."""
    offers = re.findall(r"\w+=(?:'[^']*'|\d+)(?:, \w+=(?:'[^']*'|\d+))*", message)
    calls = [ast.parse(f"f({offer})", mode="eval").body for offer in offers]
    return [{k.arg: ast.literal_eval(k.value) for k in call.keywords} for call in calls]


def dosages(ploidy, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 500, 60)
    counts = rng.binomial(ploidy, (0.1 + 0.8 * x / 500)[:, None], (60, len(LOCI)))
    places = pl.DataFrame({"id": [f"t{k}" for k in range(60)], "x": x, "y": x[::-1]})
    spelt = np.array(["/".join("A" * (ploidy - k) + "T" * k) for k in range(ploidy + 1)])[counts]
    return (places.hstack(pl.DataFrame(cells, LOCI, orient="row")) for cells in (counts, spelt))


@pytest.mark.parametrize(
    "spelling",
    [
        "separated",
        "two columns",
        "packed",
        "bases",
        "0/1",
        "dosage with 9",
        "11/12/22",
        "00/01/11",
        "bands",
    ],
)
def test_a_clean_file_gives_no_warning(spelling, tmp_path):
    frame = sg.read(Table.of(spelling, 0, LOCI).save(tmp_path))
    assert said_by(lambda: estimates(frame, "r", bins=2)) == []


@pytest.mark.parametrize("is_frame", [False, True])
@pytest.mark.parametrize("spelling", ["1/2/3", "-1/0/1", "haploid"])
def test_a_doubtful_coding_is_announced_and_the_first_offer_confirms_it(
    spelling, is_frame, tmp_path
):
    table = Table.of(spelling, 0, LOCI)
    source = pl.read_csv(table.save(tmp_path)) if is_frame else table.save(tmp_path)
    (message,) = said_by(lambda: estimates(source) if is_frame else sg.read(source))
    assert ("spagen_df.read(df, " in message) == is_frame
    assert_allclose(estimates(sg.read(source, **advised(message)[0])), estimates(table.truth))


@pytest.mark.parametrize("ploidy", [3, 4, 6])
def test_dosages_of_polyploids_are_refused_with_the_option_that_reads_them(ploidy, tmp_path):
    counts, spelt = dosages(ploidy)
    counts.write_csv(path := tmp_path / "a.csv")
    with pytest.raises(sg.InputError, match="polyploids") as caught:
        sg.read(path)
    assert advised(str(caught.value))[0] == {"markers": "dosage", "ploidy": ploidy}
    small = counts.cast(dict.fromkeys(LOCI, pl.UInt8))
    with pytest.raises(sg.InputError, match="polyploids"):
        estimates(small)
    for source in (path, counts, small):
        for options in ({"markers": "dosage", "ploidy": ploidy}, {"ploidy": ploidy}):
            assert_allclose(estimates(sg.read(source, **options)), estimates(spelt))


def test_the_ploidy_of_diploid_dosages_pairs_no_columns():
    counts, spelt = dosages(2)
    assert_allclose(estimates(sg.read(counts, ploidy=2)), estimates(spelt))


def test_minus_one_among_named_dosages_is_missing():
    counts, _ = dosages(2)
    coded = counts.with_columns(counts["rs7"].scatter(3, -1))
    blank = counts.with_columns(counts["rs7"].scatter(3, None))
    assert estimates(coded, loci=LOCI).equals(estimates(blank))


@pytest.mark.parametrize("code", ["-1/-1", "-99/-99", "ND/ND", "999/999", "0/0", "N/N", "?"])
def test_a_missing_code_means_the_same_by_every_door(code, tmp_path):
    frame = sg.load_example()
    failed = pl.col("x") < 40
    coded, blank = (
        frame.with_columns(
            pl.when(failed).then(pl.lit(cell)).otherwise(c).alias(c) for c in ("L1", "L2")
        )
        for cell in (code, None)
    )
    coded.write_csv(path := tmp_path / "a.csv")
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert estimates(coded).equals(estimates(blank))
    assert len(caught) == (code in ("999/999", "0/0"))
    with warnings.catch_warnings(action="ignore"):
        assert sg.read(path).equals(blank)


@allows("allele 0 are taken as missing", "lack an allele")
def test_one_half_missing_call_makes_no_allele_of_zero():
    frame = sg.simulate.lattice(15, generations=0, random_state=0)
    frame = frame.with_columns(L1=pl.when(pl.col("x") < 4).then(pl.lit("0/0")).otherwise("L1"))
    spoilt = frame.with_columns(frame["L9"].clone().scatter(200, "0/3"))
    assert sg.locus_summary(spoilt)["n_typed"].to_list() == [165, *[225] * 7, 224, 225]


def test_a_word_among_bases_is_no_allele():
    _, spelt = dosages(2)
    with pytest.warns(sg.SpagenWarning, match="row 4, column 'rs7': 'fail' stands among"):
        summary = sg.locus_summary(spelt.with_columns(spelt["rs7"].clone().scatter(3, "fail")))
    assert summary.row(1)[:4] == ("rs7", 59, 1 / 60, 2)


def test_n_is_an_allele_where_it_pairs_with_letters_that_are_no_bases():
    frame = pl.DataFrame({"blood": ["M/N", "N/N", "M/M"], "serum": ["F/S", "S/S", "F/F"]})
    assert sg.locus_summary(frame)["n_typed"].to_list() == [3, 3]


@pytest.mark.slow
def test_one_triploid_call_is_named_and_leaves_sigma_alone():
    frame = sg.load_example()
    spoilt = frame.with_columns(frame["L12"].clone().scatter(0, "144/156/156"))
    estimator = sg.DispersalEstimator(by="pop", density=0.04, n_permutations=0, n_jobs=1)
    clean = estimator.fit(frame).summary_.select("sigma", "sigma_model")
    with pytest.warns(sg.SpagenWarning, match="another ploidy.*forest-001 at L12"):
        assert_allclose(estimator.fit(spoilt).summary_.select(clean.columns), clean, rtol=0.02)


def test_small_counts_beside_microsatellites_are_named():
    frame = sg.load_example()
    extra = frame.with_columns(burnt=(pl.col("x") > 99).cast(pl.UInt8), crown=pl.lit(2, pl.UInt8))
    (message,) = said_by(lambda: estimates(extra))
    assert "'burnt', 'crown' are taken as SNP dosages" in message
    assert estimates(extra.cast({pl.UInt8: pl.Int64})).equals(estimates(frame))
    with pytest.warns(sg.SpagenWarning, match="'sex_female', 'sex_male' were read as metadata"):
        assert estimates(frame.to_dummies("sex")).equals(estimates(frame))


@allows(NO_COORDINATES)
def test_the_loci_of_males_alone_are_all_kept(tmp_path):
    rng, ids = np.random.default_rng(0), [f"s{k}" for k in range(20)]
    records = [
        ["X" if k > 5 else 1, k, ".", "A", "T", ".", ".", ".", "GT"]
        + [
            a if j < 10 and k > 5 else f"{a}/{b}"
            for j, (a, b) in enumerate(rng.integers(2, size=(20, 2)))
        ]
        for k in range(1, 11)
    ]
    (path := tmp_path / "a.vcf").write_text(text([VCF_HEADER + ids, *records], "\t"))
    samples = pl.DataFrame({"id": ids, "sex": ["M"] * 10 + ["F"] * 10})
    males = [
        door(path, samples=samples, chromosomes="all").filter(sex="M")
        for door in (sg.read, sg.scan)
    ]
    assert len(find_loci(males[0])) == 10
    assert_allclose(*(sg.pairwise_kinship(data)["estimate"] for data in males))


def test_a_sample_table_s_label_stays_one_when_saved(tmp_path):
    frame = sg.load_example()
    samples = frame.select(
        "id", cell=pl.format("{}/{}", *((pl.col(c) // 9 + 101).cast(int) for c in "xy"))
    )
    joined = sg.read(frame, samples=samples)
    sg.write(joined, tmp_path / "a.parquet")
    assert sg.read(tmp_path / "a.parquet").equals(joined)
    assert find_loci(joined) == find_loci(frame)
    with pytest.warns(sg.SpagenWarning, match="does not show what 'cell' are"):
        sg.write(joined, tmp_path / "a.csv")
    assert find_loci(sg.read(tmp_path / "a.csv", loci=find_loci(frame))) == find_loci(frame)


@pytest.mark.parametrize(
    "index",
    [pd.Index(list("abcd")), pd.Index([4107, 4109, 7, 8]), pd.Index(list("abcd"), name="tree")],
)
def test_a_pandas_index_gives_the_ids(index):
    frame = pd.DataFrame({"A": ["1/2", "1/1", "2/2", "1/2"]}, index=index)
    assert sg.pairwise_kinship(frame).row(0)[:2] == tuple(index[:2])


def test_a_last_locus_without_calls_has_no_frequencies():
    frame = sg.simulate.lattice(8, generations=1, n_alleles=2, random_state=0)
    frame = frame.with_columns(pop=pl.col("x") // 2, L10=pl.lit(None, pl.UInt8))
    assert sg.PopulationFrequencies().fit_transform(frame).columns[-1] == "L9.1"


def in_degrees(**names):
    rng, frame = np.random.default_rng(0), sg.load_example().drop("x", "y")
    places = {"lon": rng.uniform(18, 21, 300).round(5), "lat": rng.uniform(68, 71, 300).round(5)}
    return frame.with_columns(
        pl.Series(names.get(axis, axis), values) for axis, values in places.items()
    )


@pytest.mark.parametrize(
    "door",
    [
        lambda frame, **coords: estimates(frame, **coords).to_numpy(),
        lambda frame, **coords: sg.SPCA(**coords).fit(frame).eigenvalues_,
        lambda frame, **coords: sg.build_network(frame, **coords)["distance"],
        lambda frame, **coords: sg.pairwise_kinship(frame, **coords)["distance"],
        lambda frame, **coords: (
            sg.LocalAutocorrelation(n_permutations=0, **coords).fit(frame).scores_["estimate"]
        ),
        lambda frame, **coords: sg.PopulationFrequencies(**coords).fit_transform(frame)[:, 2:4],
    ],
)
@pytest.mark.parametrize(
    ("east", "north", "given"), [("x", "y", {}), ("a", "b", {"coords": ["a", "b"]})]
)
def test_degrees_never_pass_for_planar(door, east, north, given):
    frame = in_degrees(lon=east, lat=north)
    (message,) = said_by(lambda: door(frame, **given))
    as_degrees, as_planar = advised(message)
    assert_allclose(door(frame, **as_degrees), door(in_degrees()))
    assert said_by(lambda: door(frame, **as_planar)) == []


def test_degrees_beside_a_height_are_announced():
    frame = in_degrees().with_columns(z=1.0)
    with pytest.warns(sg.SpagenWarning, match="'lon', 'lat' would hold degrees"):
        estimates(frame, coords=["lon", "lat", "z"])


@pytest.mark.parametrize("zones", [("32N", "33N"), (32, 33), ("EPSG:32632", "EPSG:32633")])
def test_two_utm_zones_are_refused_unless_they_are_analysed_apart(zones):
    frame = sg.load_example()
    is_west = pl.col("pop") == "forest"
    frame = frame.with_columns(
        x=pl.col("x") + pl.when(is_west).then(736_340).otherwise(263_360),
        y=pl.col("y") + 4_987_330,
        utm_zone=pl.when(is_west).then(pl.lit(zones[0])).otherwise(pl.lit(zones[1])),
    )
    for fit in (estimates, sg.SPCA().fit, sg.PopulationFrequencies().fit_transform):
        with pytest.raises(sg.InputError, match=r"UTM zones .*32.*, .*33") as caught:
            fit(frame)
    assert_allclose(
        estimates(frame, **advised(str(caught.value))[1]),
        estimates(sg.load_example(), by="pop"),
        atol=1e-3,
    )
    with pytest.warns(sg.SpagenWarning, match=r"UTM zones .*32.*, .*33"):
        sg.read(frame)
    with pytest.warns(sg.SpagenWarning, match="eastings fall into two sets"):
        estimates(frame.drop("utm_zone"))


def test_one_fit_gives_one_warning_for_one_matter():
    frame = in_degrees().with_columns(sg.load_example()["x", "y"]).with_columns(L1=pl.lit("0/0"))
    for fit in (estimates, sg.pairwise_kinship, sg.SPCA().fit, sg.PopulationFrequencies().fit):
        said = said_by(lambda fit=fit: fit(frame))
        assert 2 <= len(said) == len(set(said))
