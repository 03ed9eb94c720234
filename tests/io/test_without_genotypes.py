"""Matrices of genetic distances, and tables of allele frequencies."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from scipy.stats import pearsonr

import spagen_df as sg
from tests.cli.test_commands import spagen
from tests.expected import AS_MATRIX, BY_ORDER, FEW_PERMUTATIONS, NO_IDS, THIN_CLASSES, allows
from tests.io.laboratory import as_text, table

pytestmark = allows(AS_MATRIX, BY_ORDER, FEW_PERMUTATIONS, NO_IDS, THIN_CLASSES)
SNPS = sg.simulate.lattice(7, n_loci=60, n_alleles=2, generations=8, random_state=0)
PLACES, IDS = SNPS["id", "x", "y"], SNPS["id"].to_list()
DOSAGES = SNPS.select(pl.col(pl.UInt8)).to_numpy().astype(float)
SQUARED = squareform(pdist(DOSAGES, "sqeuclidean"))
COVARIANCES = np.cov(DOSAGES - DOSAGES.mean(axis=0), bias=True) + np.outer(
    *[(DOSAGES - DOSAGES.mean(axis=0)).mean(axis=1)] * 2
)
QUICK = {"bins": [1.5, 3, 5], "n_permutations": 0, "ci": None}


def r_of(frame, statistic="r", **options):
    return sg.CorrelogramEstimator(statistic, **QUICK | options).fit(frame).correlogram_["estimate"]


def lines(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def labelled(rows):
    return [[label, *row] for label, row in zip(IDS, rows, strict=True)]


def lower(matrix, diagonal):
    return [row[: k + diagonal] for k, row in enumerate(matrix.tolist())]


LAYOUTS = {
    "a.ibsMat": lines([*row, ""] for row in SQUARED / 240),
    "a.diffs": lines(SQUARED / 60, " "),
    "a.cov": lines(COVARIANCES, " "),
    "a.dist": lines(lower(SQUARED.astype(int), 0)[1:]),
    "square.dist": lines(SQUARED.astype(int)),
    "a.rel": lines(lower(COVARIANCES, 1)),
    "a.mibs": lines(1 - SQUARED / 240, " "),
    "bare.txt": lines(SQUARED),
    "covariances.txt": lines(COVARIANCES),
    "labelled.csv": lines([["", *IDS], *labelled(SQUARED)], ","),
    "from_r.txt": lines([IDS, *labelled(SQUARED)], " "),
    "columns.csv": lines([[f"n{label}" for label in IDS], *SQUARED], ","),
    "triangle.csv": lines([["A title"], ["id", *IDS], *labelled(lower(SQUARED, 0))], ","),
    "upper.csv": lines(
        [["", *IDS], *labelled(np.where(np.tri(49, k=-1) > 0, "", SQUARED.astype(str)))], ","
    ),
    "commas.csv": lines([["", *IDS], *labelled(SQUARED / 7)], ";").replace(".", ","),
    "phylip.txt": "\n49\n" + lines([f"n{row[0]}", *row[1:]] for row in labelled(SQUARED)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_matrix_gives_what_its_genotypes_give(name, saved):
    frame = sg.read(saved(LAYOUTS[name], name), samples=PLACES.drop("id"))
    assert_allclose(r_of(frame), r_of(SNPS), atol=1e-9)


@pytest.fixture
def matrix(saved):
    return sg.read(saved(LAYOUTS["labelled.csv"]), samples=PLACES.reverse())


def test_rows_of_a_matrix_can_be_filtered_sorted_and_saved(matrix, tmp_path):
    sg.write(matrix.filter(pl.col("x") > 1).sort("y", descending=True), tmp_path / "a.parquet")
    assert_allclose(r_of(sg.read(tmp_path / "a.parquet")), r_of(SNPS.filter(pl.col("x") > 1)))
    with pytest.raises(sg.InputError, match="each individual once"):
        r_of(pl.concat([matrix, matrix.with_columns(id=pl.col("id") + "b")]))


def test_ordinations_and_the_mantel_test_of_a_matrix(matrix, saved):
    for est in (sg.SPCA(network="gabriel"), sg.PCA()):
        ours, theirs = (est.fit_transform(data)[:, 0] for data in (matrix, SNPS))
        assert abs(pearsonr(ours, theirs).statistic) == pytest.approx(1)
    distances = np.log(pdist(PLACES["x", "y"].to_numpy()))
    roots = sg.read(saved(lines(SQUARED**0.5)), samples=PLACES, markers="distances")
    assert_allclose(r_of(roots), r_of(SNPS), atol=1e-9)
    for frame, given in ((matrix, SQUARED), (roots, SQUARED**0.5)):
        found = sg.IsolationByDistance(n_permutations=19).fit(frame).tests_["mantel_r"][0]
        assert found == pytest.approx(pearsonr(squareform(given), distances).statistic)


def test_ids_beside_a_matrix(saved):
    saved("#FID\tIID\n" + "".join(f"{'NS'[k % 2]}\t{x}\n" for k, x in enumerate(IDS)), "a.dist.id")
    assert sg.read(saved(LAYOUTS["a.dist"], "a.dist")).row(1)[:2] == (IDS[1], "S")
    saved("\n".join(IDS[1:]), "a.order")
    with pytest.raises(sg.InputError, match=r"a\.order lists 48 individuals"):
        sg.read(saved(LAYOUTS["a.diffs"], "a.diffs"))


def test_relatedness_never_passes_for_distance(saved):
    path = saved(lines([["", *IDS], *labelled(lower(COVARIANCES, 0))], ","))
    with pytest.raises(sg.InputError, match=r"point opposite ways.*markers='covariances'"):
        sg.read(path)
    frame = sg.read(path, samples=PLACES, markers="covariances")
    assert sg.IsolationByDistance(n_permutations=0).fit(frame).tests_["mantel_r"][0] > 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (SQUARED[:-1], "truncated"),
        (np.where(np.arange(49)[:, None] == 30, 5.0, SQUARED), "is not symmetric"),
        (np.where(SQUARED.max() == SQUARED, np.nan, SQUARED), "no finite value"),
    ],
)
def test_a_faulty_matrix_is_refused(rows, message, saved):
    with pytest.raises(sg.InputError, match=message):
        sg.read(saved(lines(rows), "a.diffs"))


@allows("does not name its loci")
def test_a_square_table_of_genotypes_is_no_matrix(saved):
    assert sg.describe(saved(lines(DOSAGES[:, :49].astype(int))))["n_loci"] == 49


FOREST = sg.load_example().filter(pop="forest")
QUADRATS = FOREST.with_columns(pop=pl.format("q{}_{}", pl.col("x") // 22, pl.col("y") // 22))
FREQUENCIES = sg.PopulationFrequencies().fit_transform(QUADRATS)
CLASSES = {"bins": [30, 60, 200]}


def naive_moran(values, upper):
    """Sokal and Oden's I of one allele, in each class."""
    z, distances = values - values.mean(), squareform(pdist(FREQUENCIES["x", "y"].to_numpy()))
    joins = [(distances > a) & (distances <= b) for a, b in zip([0, *upper], upper, strict=False)]
    return [len(z) * (z @ w @ z) / (w.sum() * (z @ z)) for w in joins]


def test_morans_i_of_frequencies_is_that_of_the_definition():
    est = sg.CorrelogramEstimator("moran", per_allele=True, per_locus=True, **QUICK | CLASSES)
    est.fit(table := FREQUENCIES.drop_nulls())
    assert table.height == FREQUENCIES.height and "n" not in est.loci_
    by_locus = {}
    for name in (name for name in est.loci_ if table[name].n_unique() > 1):
        locus, allele = name.split(".")
        expected = naive_moran(table[name].to_numpy(), CLASSES["bins"])
        assert_allclose(est.by_allele_.filter(locus=locus, allele=allele)["estimate"], expected)
        by_locus.setdefault(locus, []).append(expected)
    means = {locus: np.mean(own, axis=0) for locus, own in by_locus.items()}
    assert_allclose(est.by_locus_.filter(locus="L3")["estimate"], means["L3"])
    assert_allclose(est.correlogram_["estimate"], np.mean(list(means.values()), axis=0))


def by_allele():
    long = FREQUENCIES.drop("n", "x", "y").unpivot(index="id", value_name="frequency")
    names = pl.col("variable").str.split_exact(".", 1).struct.rename_fields(["locus", "allele"])
    return long.select(pl.col("id").alias("pop"), names, "frequency").unnest("variable")


@allows("were read as the allele frequencies", "was read as allele frequencies")
@pytest.mark.parametrize(
    "layout",
    [
        lambda: FREQUENCIES,
        lambda: FREQUENCIES.rename(
            lambda x: {"id": "Locality", "n": "N"}.get(x, x.replace(".", "_"))
        ),
        lambda: by_allele().filter(pl.col("frequency") > 0),
        lambda: by_allele().pivot("pop", values="frequency"),
    ],
    ids=["as written", "with underscores", "long", "a column a population"],
)
@pytest.mark.parametrize("is_frame", [False, True])
def test_frequencies_in_any_layout(layout, is_frame, tmp_path):
    layout().write_csv(path := tmp_path / "a.csv")
    places = FREQUENCIES["id", "x", "y"].with_columns(
        pl.Series("prop.forest", np.linspace(0, 1, len(FREQUENCIES)))
    )
    source = pl.read_csv(path) if is_frame else path
    frame = sg.read(source, samples=places.drop(["x", "y"] * ("x" in layout())))
    for statistic in ("r", "moran"):
        expected = r_of(FREQUENCIES, statistic, **CLASSES)
        assert_allclose(r_of(frame, statistic, **CLASSES), expected)
    assert_allclose(sg.SPCA().fit(frame).eigenvalues_, sg.SPCA().fit(FREQUENCIES).eigenvalues_)


def test_shares_beside_genotypes_are_no_frequencies(saved):
    written, meant = table(["two columns"])
    ancestry = {f"Q.{k}": np.linspace(0.1, 0.5, 40).round(3) for k in (1, 2, 3)}
    path = saved(as_text(written | ancestry))
    for frame in (sg.read(path), pl.read_csv(path)):
        assert sg.locus_summary(frame)["locus"].to_list() == meant.columns


@pytest.mark.parametrize(
    "analysis",
    [
        sg.locus_summary,
        sg.pairwise_kinship,
        sg.DispersalEstimator().fit,
        sg.CorrelogramEstimator("loiselle").fit,
        sg.GenotypeFilter().fit,
        sg.CloneFilter().fit,
        sg.KinFilter().fit,
        sg.IsolationByDistance(populations="id").fit,
        lambda frame: sg.f_statistics(frame, "id"),
    ],
)
def test_what_needs_genotypes_is_refused_by_name(analysis, matrix):
    for frame, name in ((matrix, "genetic distances"), (FREQUENCIES, "allele frequencies")):
        with pytest.raises(sg.InputError, match=f"genotypes.*{name}"):
            analysis(frame)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["matrix", "frequencies"])
def test_the_report_and_the_commands(kind, saved, tmp_path):
    PLACES.write_csv(tmp_path / "places.csv")
    FREQUENCIES.write_csv(tmp_path / "frequencies.csv")
    source = [tmp_path / "frequencies.csv"]
    if kind == "matrix":
        source = [saved(LAYOUTS["a.cov"], "a.cov"), "--samples", tmp_path / "places.csv"]
    for command in ("correlogram", "spca", "isolation", "report"):
        result = spagen(command, *source, "--permutations", "199", "-o", tmp_path / command)
        assert result.exit_code == 0, result.output
    found = pl.read_csv(tmp_path / "report" / "findings.csv").filter(pl.col("check").is_null())
    for topic in ("structure", "isolation_by_distance", "global"):
        assert found.filter(topic=topic)["p_value"][0] <= 0.05
    assert "it needs genotypes" in result.stdout
    assert ("individual" in result.stdout.lower()) == (kind == "matrix")
