"""Options overrule every guess, and following a message never leads to a misread."""

import ast
import re
import warnings

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests.expected import HALF_CALLS, NO_IDS, allows
from tests.inputs.tables import find_loci
from tests.io.laboratory import KINDS, N, as_text, panel, table
from tests.io.specimens import Specimen, save

_OFFER = re.compile(r"\b(missing|loci|markers|format|ploidy)=('[^']*'|\[[^]]*\]|\d+)")


def follow(path, **options):
    """Add the first option that each refusal offers, until the file is read."""
    for _ in range(4):
        try:
            with warnings.catch_warnings(action="ignore"):
                return sg.read(path, **options), options
        except sg.InputError as error:
            offer = _OFFER.search(str(error))
            assert offer, error
            options[offer[1]] = ast.literal_eval(offer[2])
    raise AssertionError(options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("codes", [["-8"], ["fail", "-8", "x x"], ["#REF!"]], ids="".join)
@pytest.mark.parametrize("is_frame", [False, True])
def test_following_the_refusal_of_a_cell_loses_that_cell_alone(kind, codes, is_frame, saved):
    written, meant = table([kind])
    for row, code in enumerate(codes):
        for column in (name for name in written if name.startswith(meant.columns[1])):
            written[column][row] = code
    path = saved(as_text(written))
    frame, options = follow(pl.read_csv(path) if is_frame else path)
    blanked = meant.with_columns(meant[:, 1].gather([None] * len(codes) + [*range(len(codes), N)]))
    assert list(options) == ["missing"]
    assert_frame_equal(frame[meant.columns], blanked)


@pytest.mark.parametrize("kind", ["slashed", "packed", "two columns"])
def test_following_the_refusal_of_dates_loses_that_locus_alone(kind, saved):
    written, meant = table([kind])
    written[list(written)[2]][:2] = ["2-Jan", "3-Feb"]
    frame, _ = follow(saved(as_text(written)))
    kept = meant.drop(meant.columns[0 if kind == "two columns" else 1])
    assert find_loci(frame) == kept.columns
    assert_frame_equal(frame[kept.columns], kept)


def test_a_faulty_cell_that_is_an_allele_elsewhere_stays_one(saved):
    written, meant = table(["packed"])
    written["Pac3"][0] = "102"
    frame, options = follow(saved(as_text(written)))
    assert options == {"missing": "102"}
    assert_frame_equal(frame[1:, meant.columns], meant[1:])


@allows(HALF_CALLS)
@pytest.mark.parametrize("cell", ["888888", "888102", "888/888", "888/102"])
def test_a_code_may_stand_for_one_allele(cell, read):
    written, _ = table(["slashed" if "/" in cell else "packed"])
    written[name := list(written)[1]][0] = cell
    assert read(as_text(written), missing=888)[name].is_null().arg_true().to_list() == [0]


@allows(NO_IDS)
@pytest.mark.parametrize("format", ["genalex", "structure", "genepop", "spagedi", "fstat"])
def test_missing_serves_other_formats(format, tmp_path):
    frame = sg.read(path := save(Specimen(), format, tmp_path))
    locus = find_loci(frame)[0]
    allele = frame[locus].drop_nulls()[0].split("/")[0]
    with warnings.catch_warnings(action="ignore"):
        without = sg.read(path, missing=allele, markers="codominant")[locus]
    has_it = frame[locus].str.split("/").list.contains(allele).fill_null(True)
    assert not without.str.split("/").list.contains(allele).any() and has_it.any()
    assert without.filter(~has_it).equals(frame[locus].filter(~has_it))


def test_a_code_for_calls_leaves_other_columns_alone(read):
    frame = read(
        "id,x,y,n,A,B\n-8,-8,1,-8,1/2,-8\nb,lost,2,3,1/1,2/2\n", missing=[-8, "lost"], loci="A:B"
    )
    assert frame.rows() == [("-8", -8, 1, -8, "1/2", None), ("b", None, 2, 3, "1/1", "2/2")]


def test_an_allele_that_passes_for_a_code_can_be_kept(read):
    written, _ = table(["slashed"])
    written["Sla3"][0] = "999/999"
    with pytest.warns(sg.SpagenWarning, match="give missing='not 999'"):
        assert read(as_text(written))["Sla3"][0] is None
    frame = read(as_text(written), missing="not 999")
    assert sg.locus_summary(frame)["n_typed"][0] == N


def polyploids(layout):
    """Diploids and tetraploids that list each allele once, and the alleles that each has."""
    rng = np.random.default_rng(0)
    sets = [
        [sorted({*(100 * m + 2 * rng.integers(0, 5, 2 + k % 2 * 2))}) for m in (1, 2, 3)]
        for k in range(N)
    ]
    padded = np.array([[[*map(str, call), "", "", ""][:4] for call in row] for row in sets])
    columns = {"id": [f"t{k}" for k in range(N)]}
    if layout == "long":
        columns = {"id": np.repeat(columns["id"], 3), "Marker": ["m1", "m2", "m3"] * N}
        columns |= {f"Allele {k + 1}": padded[:, :, k].ravel() for k in range(4)}
    for m in range(3):
        if layout == "wide":
            columns |= {f"m{m + 1}_{k + 1}": padded[:, m, k] for k in range(4)}
        elif layout != "long":
            columns[f"m{m + 1}"] = [layout.join(map(str, row[m])) for row in sets]
    return as_text(columns), sets


@pytest.mark.parametrize("layout", ["long", "wide", "/", ";"])
def test_polyploids_of_unknown_dosage_become_bands(layout, saved):
    text, sets = polyploids(layout)
    frame, options = follow(saved(text))
    assert options == {"markers": "presence"}
    assert set(frame.dtypes[1:]) == {sg.DOMINANT}
    for row, calls in zip(frame.drop("id").rows(named=True), sets, strict=True):
        present = {f"m{m}.{allele}" for m, call in enumerate(calls, 1) for allele in call}
        assert {band for band, value in row.items() if value == "1"} == present


def test_many_half_calls_are_refused_unless_declared(read):
    written, _ = table(["two columns"])
    written["Two3_b"][:25] = ["0"] * 25
    with pytest.raises(sg.InputError, match=r"25 of 160 calls.*markers='codominant'"):
        read(as_text(written))
    with pytest.warns(sg.SpagenWarning, match=HALF_CALLS):
        assert read(as_text(written), markers="codominant")["Two3"].null_count() == 25


def test_dosages_are_never_half_lost_as_haploid_alleles(read):
    text = as_text(table(["dosages"])[0])
    with pytest.raises(sg.InputError, match=r"would be lost.*markers='dosage'.*missing='0'"):
        read(text, markers="haploid")
    assert read(text, markers="haploid", missing=0)["Dos3"].null_count() == 14


def test_a_lone_allele_beside_slashed_calls_is_a_homozygote(saved):
    written, meant = table(["slashed"])
    path = saved(re.sub(r"(\d+)/\1", r"\1", as_text(written)))
    with pytest.warns(sg.SpagenWarning, match="a lone allele was read as a homozygote"):
        assert_frame_equal(sg.read(path)[meant.columns], meant)
        assert sg.locus_summary(pl.read_csv(path)).equals(sg.locus_summary(meant))


def test_rows_of_loci_are_read_as_the_message_says(saved):
    cells, meant = panel("dosages", np.random.default_rng(0))
    columns = {"SNP": list(cells), "chr": [1] * 8, "where": range(500, 508)}
    columns |= {f"t{k}": [own[k] for own in cells.values()] for k in range(N)}
    frame, options = follow(saved(as_text(columns)))
    assert (options, frame["id"][0]) == ({"format": "transposed"}, "t0")
    assert_frame_equal(frame.drop("id"), pl.DataFrame(meant))
    columns["t5"][2] = "?!"
    with (
        pytest.raises(sg.InputError, match="line 4, column 9"),
        pytest.warns(match="'chr', 'where'"),
    ):
        sg.read(saved(as_text(columns)), format="transposed")


@pytest.mark.parametrize("loci", ["Two3:Two17", "2:7", ["Two3", "Two10:Two17"], "not Two24"])
def test_loci_by_range_or_by_exception(loci, saved):
    path = saved(as_text(table(["two columns"])[0]))
    for source in (path, pl.read_csv(path)):
        assert find_loci(sg.read(source, loci=loci)) == ["Two3", "Two10", "Two17"]


LABELLED = "Sample,Population,tag,stand,A,B\na,p,007,1,1/2,1/1\nb,p,008,2,1/1,2/2\n"


@pytest.mark.parametrize("given", [{"id": "tag", "pop": "Stand"}, {"id": 3, "pop": 4}])
@pytest.mark.parametrize("is_frame", [False, True])
def test_id_and_pop_by_name_or_number(given, is_frame, saved):
    path = saved(LABELLED)
    frame = sg.read(pl.read_csv(path, infer_schema=False) if is_frame else path, **given)
    assert frame.columns == ["id", "pop", "Sample", "Population", "A", "B"]
    assert frame.row(0)[:2] == ("007", "1")


@allows("'stand' were read as metadata")
def test_id_and_pop_in_a_table_of_samples(read):
    samples = pl.DataFrame({"id": ["b", "a"], "old": ["a", "b"], "pop": "q", "taxon": ["s", "t"]})
    samples = samples.with_columns(x=pl.Series([1.0, 2]), y=0.0)
    with pytest.warns(sg.SpagenWarning, match="replaces the genotype file's 'pop'"):
        frame = read(LABELLED, samples=samples, id="old", pop="taxon")
    assert frame["id", "pop", "x"].rows() == [("a", "s", 1), ("b", "t", 2)]
    assert read(LABELLED, samples=samples, pop="stand")["pop", "other_pop"].row(0) == ("1", "q")
    assert "pop" not in read(LABELLED, pop=False)
    with pytest.raises(sg.InputError, match=r"no column 'site', which pop= names.*'taxon'"):
        read(LABELLED, samples=samples.drop("pop"), pop="site")
    with pytest.raises(sg.InputError, match="id=0"):
        read(LABELLED, id=0)


def test_a_scan_takes_its_populations_from_a_named_column(tmp_path):
    ids = sg.read(path := save(Specimen(), "vcf", tmp_path))["id"]
    samples = ids.to_frame().with_columns(x=0.0, y=0.0, taxon=pl.col("id").str.tail(1))
    assert sg.scan(path, samples=samples, pop="taxon").samples["pop"].equals(samples["taxon"])


def test_a_word_in_the_first_locus_does_not_make_it_the_ids(saved):
    cells, meant = panel("two columns", np.random.default_rng(0))
    for column in list(cells.values())[:4]:
        column[7] = "failed"
    frame, _ = follow(saved(as_text(cells, "\t", has_header=False)))
    assert frame.drop("id").row(0) == pl.DataFrame(meant).row(0)
