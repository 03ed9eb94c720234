"""Whatever could be a locus is read, or is named."""

import warnings
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests.expected import NO_COORDINATES, NO_IDS, allows
from tests.inputs.tables import find_loci
from tests.io.laboratory import KINDS, N, as_text, panel, table
from tests.seeded import seeded

# Dosages and bands are spelt alike, and so are not told apart within one table.
PAIRS = [pair for pair in permutations(KINDS, 2) if set(pair) != {"dosages", "bands"}]


@pytest.mark.parametrize("kinds", PAIRS, ids=" and ".join)
def test_two_kinds_of_loci_are_both_read(kinds, saved):
    written, meant = table(kinds)
    path = saved(as_text(written))
    for options in ({}, {"loci": meant.columns}):
        frame = sg.read(path, **options)
        assert_frame_equal(frame[meant.columns], meant)
        assert find_loci(frame) == meant.columns
    with warnings.catch_warnings(record=True, action="always") as said:
        found = find_loci(pl.read_csv(path))
    left_out = [name for name in meant.columns if name not in found]
    assert not left_out or (
        kinds[0] in ("dosages", "bands") and left_out[0] in str(said[0].message)
    )


@seeded(10)
@given(st.permutations(KINDS[:5]), st.integers(3, 5), st.integers(0, 999))
def test_any_kinds_in_any_order(saved, kinds, count, seed):
    written, meant = table(kinds[:count], seed)
    assert_frame_equal(sg.read(saved(as_text(written)))[meant.columns], meant)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    "cells",
    [["120", "122", "126"], ["A", "G"], ["3-5", "4-4"], ["120 122", "124 124"]],
    ids="".join,
)
def test_a_column_that_could_be_a_locus_is_read_or_named(kind, is_first, cells, saved):
    written, meant = table([kind])
    extra = {"note": ["n"] * N, "cpDNA": np.resize(cells, N), "remark": ["n"] * N}
    path = saved(
        as_text({"id": written["id"]} | (extra | written if is_first else written | extra))
    )
    with warnings.catch_warnings(record=True, action="always") as said:
        loci = find_loci(sg.read(path))
    assert set(meant.columns) <= set(loci)
    assert "cpDNA" in loci or any("'cpDNA'" in str(warning.message) for warning in said)


def test_numbers_that_only_look_like_calls_are_no_loci(saved):
    rng, (written, meant) = np.random.default_rng(0), table(["slashed"])
    written |= {
        "tag1": 100_100 + np.arange(N),
        "when1": rng.choice([2019, 2020, 2021], N),
        "east1": rng.integers(431_000, 433_000, N),
        **{f"seen{year}": rng.integers(0, 2, N) for year in range(2011, 2018)},
    }
    with pytest.warns(sg.SpagenWarning, match=r"'when1', 'seen2011'.*were read as metadata"):
        assert find_loci(sg.read(saved(as_text(written)))) == meant.columns


@allows(NO_COORDINATES)
@pytest.mark.parametrize("kind", ["packed", "two columns", "bases"])
def test_what_is_declared_no_locus_stays_none(kind, saved):
    written, meant = table([kind, "slashed"])
    chosen = meant.columns[4:]
    assert find_loci(sg.read(saved(as_text(written)), loci=chosen)) == chosen
    samples = pl.read_csv(as_text(table([kind])[0]).encode())
    assert find_loci(sg.read(saved(as_text(table(["slashed"])[0])), samples=samples)) == chosen


def test_a_slip_in_a_header_hides_no_locus(saved):
    written, meant = table(["two columns"])
    renamed = {name.replace("Two10_b", "two1O_b"): cells for name, cells in written.items()}
    assert sg.read(saved(as_text(renamed)))[:, -4:].rows() == meant.rows()


@pytest.mark.parametrize("kind", ["slashed", "packed", "bases", "dosages"])
def test_a_table_without_a_header(kind, saved):
    cells, meant = panel(kind, np.random.default_rng(0), 9)
    leading = {"id": [f"t{k}" for k in range(N)], "pop": [k // 10 + 1 for k in range(N)]}
    with pytest.warns(
        sg.SpagenWarning, match="id in column 1, pop in column 2 and loci from column 3"
    ):
        frame = sg.read(saved(as_text(leading | cells, " ", has_header=False)))
    assert (frame["pop"][-1], frame[:, 2:].rows()) == ("4", pl.DataFrame(meant).rows())


def test_columns_that_pair_up_under_any_names(saved):
    cells, meant = panel("two columns", np.random.default_rng(0))
    named = {"id": range(N)} | dict(zip("klmnopqr", cells.values(), strict=True))
    with pytest.warns(sg.SpagenWarning, match=r"two columns a locus.*ploidy=2"):
        assert sg.read(saved(as_text(named))).drop("id").rows() == pl.DataFrame(meant).rows()


@allows(NO_IDS, "look like degrees", "does not name its loci")
@pytest.mark.parametrize("has_ids", [False, True])
@pytest.mark.parametrize("n_rows", [1, 2])
@pytest.mark.parametrize("per_site", [1, 2, 5])
@pytest.mark.parametrize("origin", [10.25, 431_000])
def test_the_layouts_of_tess(has_ids, n_rows, per_site, origin, read):
    cells, meant = panel("two columns", np.random.default_rng(0), 6)
    alleles = np.array(list(cells.values())).T
    lines = [
        " ".join([f"t{k}"] * has_ids + [str(origin + k // per_site), str(5 * origin), *own])
        for k, row in enumerate(alleles)
        for own in ([row] if n_rows == 1 else [row[::2], row[1::2]])
    ]
    with pytest.warns(sg.SpagenWarning, match="read as the coordinates"):
        frame = read("\n".join([*lines, ""]))
    assert frame[:, -6:].rows() == pl.DataFrame(meant).rows()
    assert (frame["x"][0], frame["y"][0], "pop" in frame) == (origin, 5 * origin, False)


def test_every_column_is_listed_with_its_role(saved):
    written, _ = table(["packed"])
    samples = pl.DataFrame({"tree": written["id"], "x": 1.0, "y": 2.0})
    with pytest.warns(sg.SpagenWarning, match="'stand' were read as metadata"):
        found = sg.describe(saved(as_text(written | {"stand": np.arange(N) % 4})), samples=samples)
    assert [tuple(column.values())[1:] for column in found["columns"]] == [
        (1, "id", "id", ""),
        *((k + 2, f"Pac{7 * k + 3}", "locus", "2 alleles side by side") for k in range(4)),
        (6, "note on packed", "metadata", ""),
        (7, "stand", "metadata", "could be a locus"),
        (1, "tree", "id", ""),
        (2, "x", "x", ""),
        (3, "y", "y", ""),
    ]


def test_a_column_of_counts_for_each_allele_is_no_locus_of_its_own(saved):
    _, meant = table(["slashed"])
    meant = meant.with_columns(meant["Sla3"].clone().scatter(0, None), Fixed1=pl.lit("90/90"))
    counts = {
        f"{locus.name}.{allele}": locus.str.count_matches(allele).cast(pl.String).fill_null("NA")
        for locus in meant
        for allele in locus.str.split("/").explode().drop_nulls().unique().sort()
    }
    path = saved(as_text({"id": range(N)} | counts))
    assert_frame_equal(sg.read(path).drop("id"), meant)
    frame = pl.read_csv(path, null_values="NA")
    assert sg.PCA().fit(frame).transform(frame[:3]).equals(sg.PCA().fit(meant).transform(meant[:3]))


@allows("were read as dominant loci")
def test_the_first_of_the_names_that_r_makes_up_is_a_locus_too(saved):
    cells, _ = panel("bands", np.random.default_rng(0))
    named = dict(zip(["X", *(f"X.{k}" for k in range(1, 12))], cells.values(), strict=True))
    with pytest.warns(sg.SpagenWarning, match="reserved"):
        assert len(find_loci(sg.read(saved(as_text({"id": range(N)} | named))))) == 12


def test_notes_below_an_empty_line_are_no_individuals(read):
    with pytest.warns(sg.SpagenWarning, match="lines 43, 44 hold notes"):
        assert (
            read(as_text(table(["packed"])[0]) + "\nKey:,,,,,\n,red is doubtful,,,,\n").height == N
        )


def test_one_letter_is_a_homozygote_also_where_no_one_is_heterozygous(saved):
    letters = {
        f"S{k}": np.resize(["A", *"G" * k, "A/G" if k in (3, 4) else "A"], N) for k in range(1, 7)
    }
    with pytest.warns(sg.SpagenWarning, match="a lone allele was read as a homozygote"):
        frame = sg.read(saved(as_text({"id": range(N)} | letters)))
    assert frame.row(0)[1:] == ("A/A",) * 6


def test_an_individual_s_frequencies_are_its_genotypes(saved):
    cells, meant = panel("dosages", np.random.default_rng(0))
    halves = {name: [int(cell) / 2 for cell in column] for name, column in cells.items()}
    with pytest.warns(sg.SpagenWarning, match="read as the genotypes of diploids"):
        frame = sg.read(saved(as_text({"id": range(N)} | halves)))
    assert_frame_equal(frame.drop("id"), pl.DataFrame(meant))
