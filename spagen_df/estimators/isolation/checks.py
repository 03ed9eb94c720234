"""What a regression on pairs refuses, and what it warns of."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.estimators.isolation.fit import IsolationFit
from spagen_df.genotypes.panel import Panel
from spagen_df.presentation.finding import ALPHA
from spagen_df.stats.regression import slopes
from spagen_df.stats.resampling.jackknife import FEWEST_BLOCKS

_FORMS_OF_DISTANCE = (np.asarray, np.log, np.sqrt, np.square)
_PAIRS_PROBED, _ENOUGH_PERMUTATIONS = 20_000, 199


def check_terms(fit: IsolationFit) -> None:
    members, pooled = fit.members, fit.regressions[-1]
    of_genotypes = members[0].are_sites and fit.study.has_genotypes
    if of_genotypes and all(np.isnan(own).all() for own in fit.values):
        raise InputError(
            "No two populations can be compared: each needs two individuals, at loci that "
            "vary. To compare the individuals, leave out populations=."
        )
    names = [*fit.names, "the genetic statistic"]
    for name, square in zip(names, pooled.centred.diagonal(), strict=True):
        if not square > 1e-14:
            raise InputError(
                f"Among the pairs that count, {name!r} does not vary, so there is nothing to "
                "test. At least three places, and variation in the loci and each covariate, "
                "are needed."
            )
    sizes = [own.n_permuted for own in members]
    spare = sum(max(n * (n - 1) // 2 - 1, 0) for n in sizes) - len(fit.names)
    if len(fit.names) > 1 and spare < 2:
        units = "individuals" if members[0].site_of is None else "sites"
        raise InputError(
            f"{sum(sizes)} {units} are too few for the terms {name_some(fit.names, 11)}, which "
            f"would fit any data. Leave out covariates, or add {units}."
        )
    for name in fit.names[1:]:
        if _is_distance_again(fit, name):
            raise InputError(
                f"The covariate {name!r} is only distance again, so it cannot matter beyond it. "
                "Leave it out, or give it as spatial_distances=."
            )
    if np.isnan(pooled.slopes).any():
        raise InputError("One of the covariates follows from the other terms. Leave it out.")


def warn_of_terms_without_slope(fit: IsolationFit) -> None:
    """In some groups; `check_terms` refuses what has none in any."""
    lacking = np.isnan([regression.slopes for regression in fit.regressions[:-1]])
    for name, in_groups in zip(fit.names[1:], lacking.T[1:], strict=True):
        if groups := fit.study.names_of(in_groups):
            warn(
                f"{name!r} has no slope in {name_some(groups)}, where it is constant or follows "
                "from the other terms."
            )


def _is_distance_again(fit: IsolationFit, name: str) -> bool:
    """Whether it is linear in distance, or in its logarithm, root or square."""
    r, z = np.concatenate(fit.distances), np.concatenate([own[name] for own in fit.covariates])
    kept = np.flatnonzero(np.isfinite(r + z) & (r > fit.study.space.rounding))
    for pairs in (kept[:: len(kept) // _PAIRS_PROBED + 1], kept):  # most fail on the few
        if len(pairs) < 3 or not np.ptp(r[pairs]) or not np.ptp(z[pairs]):
            return False
        found = (np.corrcoef(form(r[pairs]), z[pairs])[0, 1] for form in _FORMS_OF_DISTANCE)
        if max(map(abs, found)) < 1 - 1e-6:
            return False
    return True


def warn_of_pairs_left_out(fit: IsolationFit) -> None:
    if n_unknown := sum(int(np.isnan(own).sum()) for own in fit.values):
        warn(f"Pairs that have no finite genetic value are left out: {n_unknown:,}.")
    n_out = sum(int(np.isnan(terms[0]).sum()) for terms in fit.terms)
    if fit.members[0].permuted_sites is not None:
        sizes = np.concatenate([sites.sizes for sites in fit.study.sites])
        n_out -= int(np.sum(sizes * (sizes - 1) // 2))  # as in every test of sites
    if n_out:
        warn(
            f"{n_out:,} pairs are left out, since a distance is infinite, or 0 and so has no "
            "logarithm."
        )


def warn_of_similarities(fit: IsolationFit, row: Mapping[str, Any], n_permutations: int) -> None:
    """`row` is the test of distance, on the user's own genetic distances."""
    if n_permutations >= _ENOUGH_PERMUTATIONS:
        falls = (row["p_value"] or 0) > 0.995
    else:
        falls = _standard_score(fit, row["mantel_r"]) < -5
    if falls:
        warn(
            "The genetic distances clearly fall with distance, as similarities do. If they are "
            "kinships, give the greatest less each."
        )


def warn_if_one_locus_carries_a_slope(fit: IsolationFit, row: Mapping[str, Any], k: int) -> None:
    """`row` is the pooled test of term `k`. A slope that is only noise may rest on any locus."""
    panel, pooled = fit.study.data, fit.regressions[-1]
    if not isinstance(panel, Panel) or pooled.informative.sum() < FEWEST_BLOCKS:
        return
    p_value = row["partial_p_value"] or row["p_value"]
    if p_value is None:
        is_found = _standard_score(fit, row["partial_r"] or row["mantel_r"]) > 3
    else:
        is_found = max(p_value, row["beyond_p_value"] or 0) <= ALPHA
    if not is_found or not fit.settings.sign * row["slope"] > 0:
        return
    without = np.nan_to_num(slopes(pooled.without_blocks)[:, k], nan=row["slope"])
    if without[block := np.argmin(without / row["slope"])] / row["slope"] < 0.5:
        first, *others = panel.used[slice(*panel.jackknife_edges()[block : block + 2])]
        loci = f"the loci from {first!r} to {others[-1]!r}" if others else f"the locus {first!r}"
        warn(
            f"Most of the slope on {row['term']!r} comes from {loci}: it is {row['slope']:.2g}, "
            f"and {without[block]:.2g} without. Check for selection or errors of scoring, and "
            f"repeat with loci=."
        )


def _standard_score(fit: IsolationFit, r: float | None) -> float:
    """Without structure, r has a variance of about 1 over the number of pairs."""
    n_pairs = sum(own.n_permuted * (own.n_permuted - 1) / 2 for own in fit.members)
    return fit.settings.sign * (r or 0) * n_pairs**0.5
