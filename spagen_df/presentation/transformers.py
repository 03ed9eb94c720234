"""The summaries of the ordinations and of the filters."""

from typing import TYPE_CHECKING

import polars as pl

from spagen_df.display import counted, distance_in_words, listed, p_is
from spagen_df.errors import name_some
from spagen_df.presentation.finding import ALPHA
from spagen_df.presentation.headers import Headers, header_of
from spagen_df.presentation.summary import Summary

if TYPE_CHECKING:
    import spagen_df as sg

MEANINGS = {"global": "patches or clines", "local": "neighbours that differ"}


def structure_in_words(kind: str, p_value: float) -> str:
    """`kind` is "global" or "local"."""
    found = "" if p_value <= ALPHA else "no detectable "
    return f"spatial PCA finds {found}{kind} structure ({MEANINGS[kind]}; {p_is(p_value)})"


def of_spca(est: "sg.SPCA", tests: dict[str, pl.DataFrame]) -> Summary:
    """`tests` are those that were run, by their method; the last is the latest."""
    retained = est.summary_.filter("retained").drop("retained")
    within = ""
    if est.radius_ is not None:
        within = f", neighbours within {distance_in_words(est.radius_, est.distance_unit_)}"
    title = f"Retained axes, of {est.summary_.height:,} ({est.scores_.height:,} rows{within})"
    tables = {title: retained, "Ordinary PCA": est.pca_summary_}
    tables |= {f"Tests ({method})": table for method, table in tests.items()}
    p_values = {row[0]: row[2] for table in tests.values() for row in table.rows()}
    findings = [
        f"S{structure_in_words(kind, p_values[kind])[1:]}." for kind in MEANINGS if kind in p_values
    ]
    untested = (
        "The axes have not been tested. They are chosen to look patterned, and do so even on "
        "random data."
    )
    draw = est.plot if est.coordinates_.width > 1 else est.plot_eigenvalues
    return Summary(findings or [untested], tables, retained, draw=draw)


def of_pca(est: "sg.PCA") -> Summary:
    shares = listed([f"{share:.1%}" for share in est.summary_["share"][:2]])
    axes = (
        "two principal components explain"
        if est.summary_.height > 1
        else "principal component explains"
    )
    finding = f"The first {axes} {shares} of the genetic variance."
    return Summary([finding], {"Axes": est.summary_}, est.summary_, draw=est.plot)


def of_eigenmaps(est: "sg.MoranEigenmaps", has_map: bool) -> Summary:
    retained = est.summary_.filter("retained").drop("retained")
    finding = f"Retained: {retained.height:,} of {counted(est.summary_.height, 'spatial pattern')}."
    return Summary([finding], {"Retained": retained}, retained, draw=est.plot if has_map else None)


def of_genotype_filter(est: "sg.GenotypeFilter") -> Summary:
    finding = f"Loci: {len(est.loci_):,} are kept, and {est.dropped_.height:,} left out."
    if est.min_hwe_p and est.by_:
        finding += f" Hardy-Weinberg proportions were tested within {name_some(est.by_)}."
    return Summary([finding], {"Left out": est.dropped_}, est.dropped_)


def of_clone_filter(est: "sg.CloneFilter") -> Summary:
    repeats = est.clones_.filter(~pl.col("kept")).drop("kept")
    n_kept = est.clones_.height - repeats.height
    finding = f"Individuals: {n_kept:,} are kept, and {repeats.height:,} left out as repeats."
    return Summary([finding], {"Left out": repeats}, repeats)


def of_kin_filter(est: "sg.KinFilter") -> Summary:
    label = header_of(est.statistic_)
    finding = (
        f"Left out as close kin: {counted(est.dropped_.height, 'individual')}. The threshold is "
        f"{est.threshold_:.3g}, by {est.statistic_}."
    )
    return Summary(
        [finding], {"Left out": est.dropped_}, est.dropped_, Headers(special={"estimate": label})
    )


def of_frequencies(est: "sg.PopulationFrequencies") -> Summary:
    finding = f"Each population gets the frequencies of {counted(est.alleles_.height, 'allele')}."
    return Summary([finding], {"Alleles": est.alleles_}, est.alleles_)
