"""Cross-checking a spatial PCA and its network."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

import spagen_df as sg
from r_bridge._comparison import Comparison, compare, no_counterpart
from r_bridge._names import allele_key, allele_keys
from r_bridge._networks import as_matrix, links
from r_bridge._session import RError, RObject, call, fetch
from r_bridge._to_adegenet import GENE_COPIES, genind_of_alleles, to_genpop
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.matrices import as_adjacency
from spagen_df.space.networks.build import DEFAULT_NEIGHBOURS
from spagen_df.space.networks.weights import reordered, row_standardised

MOST_ALLELES_AT_ONCE = 10_000  # R solves an eigenproblem of alleles x alleles
MOST_FOR_EIGENMAPS = 1_000  # adegenet takes minutes beyond


def check_spca(
    spca: sg.SPCA, frame: pl.DataFrame, arrays: dict[str, Any], tolerance: float
) -> list[Comparison]:
    if not spca.loci_:
        return no_counterpart("sPCA of squared distances")
    if spca.loadings_.height > MOST_ALLELES_AT_ONCE:
        raise sg.InputError(
            f"R would solve for {spca.loadings_.height:,} alleles at once, and the limit is "
            f"{MOST_ALLELES_AT_ONCE:,}. Cross-check fewer loci."
        )
    if not Individuals.of(frame).id_column.equals(spca.scores_["id"]):
        raise sg.InputError(
            "The estimator was fitted to other rows. Give the frame it was fitted to."
        )
    data, network = _data_in_r(spca, frame), links(frame, spca.network_)
    return [
        _check_network(spca, arrays, tolerance),
        *_check_axes(spca, data, network, tolerance),
        *_check_eigenmap_tests(spca, data, network, tolerance),
    ]


def _data_in_r(spca: sg.SPCA, frame: pl.DataFrame) -> RObject:
    """The genotypes as a genind, counts as a genpop, or else the plain numbers."""
    if not _is_numeric_table(spca, frame):
        return genind_of_alleles(frame, spca.loci_, partial_calls=True)
    if GENE_COPIES in frame.columns:
        return to_genpop(frame.select(Individuals.of(frame).id_column, *spca.loci_, GENE_COPIES))
    return call("named_matrix", frame.select(spca.loci_).cast(pl.Float64).to_numpy(), spca.loci_)


def _is_numeric_table(spca: sg.SPCA, frame: pl.DataFrame) -> bool:
    first = spca.loadings_.row(0, named=True)
    return first["allele"] is None or f"{first['locus']}.{first['allele']}" in frame.columns


def _check_axes(
    spca: sg.SPCA, data: RObject, network: RObject, tolerance: float
) -> list[Comparison]:
    axes = spca.scores_.columns[1:]
    counts = [sum(axis.startswith(kind) for axis in axes) for kind in ("global", "local")]
    r = fetch("run_spca", data, network, bool(spca.scale), *counts)
    scores = spca.scores_.select(axes).to_numpy()
    signs = np.where((scores * r["li"]).sum(axis=0) < 0, -1, 1)
    size = max(len(spca.eigenvalues_), len(r["eig"]))
    pairs = {
        # The two programs draw the line between small and zero differently.
        "eigenvalues": [
            np.sort(np.pad(v, (0, size - len(v)))) for v in (spca.eigenvalues_, r["eig"])
        ],
        "scores": (scores, r["li"] * signs),
        "lagged scores": (spca.lagged_scores_.select(axes).to_numpy(), r["ls"] * signs),
        "loadings": _matched_loadings(spca.loadings_, r["columns"], r["c1"] * signs),
    }
    return [
        compare(name, r["reference"][0], ours, theirs, tolerance * np.abs(theirs).max(initial=1))
        for name, (ours, theirs) in pairs.items()
    ]


def _matched_loadings(
    loadings: pl.DataFrame, columns: list[str], theirs: np.ndarray
) -> list[np.ndarray]:
    """Both sets by allele. One that a side lacks, as it does not vary, has the loading 0 there."""
    sides = [
        dict(zip(allele_keys(loadings), loadings.drop("locus", "allele").to_numpy(), strict=True)),
        dict(zip(map(allele_key, columns), theirs, strict=True)),
    ]
    zeros = np.zeros(theirs.shape[1])
    return [np.array([side.get(name, zeros) for name in sides[0] | sides[1]]) for side in sides]


def _check_eigenmap_tests(
    spca: sg.SPCA, data: RObject, network: RObject, tolerance: float
) -> list[Comparison]:
    if spca.scores_.height > MOST_FOR_EIGENMAPS:
        note = f"adegenet's eigenmap tests are run for up to {MOST_FOR_EIGENMAPS:,} individuals."
        return [Comparison("global and local max(t)", note=note)]
    r, rows = fetch("run_eigenmap_tests", data, network), []
    ours = spca.test("mem", n_permutations=1).select("test", "statistic").rows()
    for (name, statistic), reference in zip(ours, r["reference"], strict=True):
        row = compare(f"{name} max(t)", reference, [statistic], r[name], tolerance)
        if not row.passed and r["repeated"][name][0]:
            note = "The network has repeated eigenvalues, which leave the eigenmaps undetermined."
            row = replace(row, passed=None, note=note)
        rows.append(row)
    return rows


def _check_network(spca: sg.SPCA, arrays: dict[str, Any], tolerance: float) -> Comparison:
    """On distinct sites, since adegenet does not join individuals at one site."""
    places = spca.coordinates_
    rest = "The rest is compared on our network."
    if any(value is not None for value in arrays.values()):
        return Comparison(
            "network", note="Not built from coordinates; both sides use the same one."
        )
    if Individuals.of(places).coordinates(places.columns[1:], "coords").geographic:
        return Comparison(
            "network", note=f"Ours is on the sphere, and adegenet's on a plane. {rest}"
        )
    if places.width != 3 or (spca.network == "inverse_distance" and spca.radius):
        return Comparison("network", note=f"adegenet cannot build this network. {rest}")

    xy = places.drop("id").to_numpy()
    sites = np.sort(np.unique(xy, axis=0, return_index=True)[1])
    radius = None if spca.radius_ is None else spca.radius_ * (1 + 1e-12)
    k = min(spca.n_neighbors or DEFAULT_NEIGHBOURS, len(sites) - 1)
    try:
        r = fetch("choose_network", xy[sites], spca.network, radius, k, spca.exponent)
    except RError as error:
        return Comparison("network", note=f"adegenet cannot build it: {str(error).strip()}. {rest}")
    ours = reordered(as_adjacency(spca.network_, Individuals.of(places)), sites)
    gap = abs(row_standardised(ours) - row_standardised(as_matrix(r, len(sites)))).max()
    note = None
    if shared := len(xy) - len(sites):
        note = (
            f"Compared on distinct sites: {shared} individuals stand on another's, and adegenet "
            f"does not join those. {rest}"
        )
    row = compare("network", r["reference"][0], gap, 0.0, tolerance, note)
    if not row.passed and _has_ties(spca, xy[sites]):
        return replace(row, passed=None, note=f"Tied distances allow several such networks. {rest}")
    return row


def _has_ties(spca: sg.SPCA, xy: np.ndarray) -> bool:
    """Whether moving the sites by next to nothing changes the network."""
    if spca.network in ("distance", "inverse_distance"):
        return False
    nudge = 1e-9 * np.ptp(xy, axis=0).max() * np.random.default_rng(0).standard_normal(xy.shape)
    first, second = (
        sg.build_network(points, spca.network, n_neighbors=spca.n_neighbors, coords=["x0", "x1"])
        for points in (xy + nudge, xy - nudge)
    )
    return not first.select("source", "target").equals(second.select("source", "target"))
