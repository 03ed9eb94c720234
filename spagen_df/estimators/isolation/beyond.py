"""Running the test beyond distance on each group's individuals or sites."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform

from spagen_df.errors import name_some, warn
from spagen_df.estimators.isolation.fit import IsolationFit
from spagen_df.inputs.sites import rows_of_each
from spagen_df.presentation.isolation import CUT_OFF
from spagen_df.space.sites import Sites
from spagen_df.stats.isolation.beyond import evidence_beyond_distance
from spagen_df.stats.isolation.mantel import among, means_between_sites
from spagen_df.stats.resampling.p_values import upper_tail
from spagen_df.stats.resampling.permutation import Resampling

MOST_PLACES = 2_000  # in a group; the time grows with their cube
_FEWEST_SIGNS = 5  # which seven places have, and with which a p-value can reach 0.05
_FEWEST_IN_A_PART = 4
# From tests/benchmarks/covariates.py; the table is in vignettes/reference/validation.md.
_NOTE = (
    "beyond_p_value is by spagen-df's own test, which is not a published method. In simulated "
    "isolation by distance it found a covariate without effect 5% of the time at the 5% level, and "
    "resistances that came without those of their flat raster 10%. The partial test rejected such "
    "a covariate 17% of the time"
)


@dataclass(frozen=True, eq=False)
class _Places:
    """`rows` are pair vectors: the genetic distances, those on the map, and the other terms."""

    n: int
    rows: Sequence[np.ndarray]

    def take(self, members: np.ndarray) -> Self:
        if len(members) == self.n:
            return self
        return type(self)(len(members), [among(row, self.n, members) for row in self.rows])

    def parts(self) -> Iterator[Self]:
        """The sets within which every distance is finite."""
        if (is_finite := np.isfinite(self.rows[1])).all():
            yield self
            return
        for members in rows_of_each(connected_components(squareform(is_finite))[1]):
            if np.isfinite((part := self.take(members)).rows[1]).all():
                yield part


def tests_beyond_distance(fit: IsolationFit, resampling: Resampling) -> list[pl.DataFrame]:
    """`note` and `beyond_p_value` of each term, for each group and last for all pooled."""
    shape = len(fit.members) + 1, len(fit.names) - 1
    draws, n_signs = np.zeros((resampling.count + 1, *shape)), np.zeros(shape)
    note = _NOTE + ". The resistance of the flat raster is held constant" * bool(fit.flat)
    if any(np.isinf(z).any() for own in fit.covariates for z in own.values()):
        note += f". {CUT_OFF}"
    notes = [note] * shape[0]
    for g in range(len(fit.members) if shape[1] and resampling.count else 0):
        places, rng = _places_of(fit, g), np.random.default_rng([resampling.seed, g, 1])
        if places.n > MOST_PLACES:
            said = f"beyond_p_value is from a random {MOST_PLACES:,} of the {places.n:,} places"
            warn(f"{said}. To use everyone, name sites with site= and use permute='sites'.")
            notes[g] = notes[-1] = f"{note}. Here, {said}"
            chosen = np.random.default_rng(0).permutation(places.n)[:MOST_PLACES]
            places = places.take(np.sort(chosen))
        for part in (part for part in places.parts() if part.n >= _FEWEST_IN_A_PART):
            genetic, distances, *covariates = part.rows
            tested = [_cut_off_as_far(own) for own in covariates[: shape[1]]]
            flat = covariates[shape[1] :]
            evidence = evidence_beyond_distance(genetic, distances, tested, flat)
            for k, found in enumerate(evidence):
                if found is not None:
                    draws[:, [g, -1], k] += found.draws(resampling.count, rng)[:, None]
                    n_signs[[g, -1], k] += found.n_free_signs
    p_values = np.where(n_signs >= _FEWEST_SIGNS, upper_tail(draws)[0] if shape[1] else 0, np.nan)
    untested = [name for name, p in zip(fit.names[1:], p_values[-1], strict=True) if np.isnan(p)]
    if untested and resampling.count:
        warn(
            f"There is no beyond_p_value for {name_some(untested)}. It needs {_FEWEST_SIGNS + 2} "
            "places or more that all reach each other, among which the covariate varies apart from "
            "distance and the other terms."
        )
    return [
        pl.DataFrame(
            [
                pl.Series("note", [None, *[text] * shape[1]], pl.String),
                pl.Series("beyond_p_value", np.append(np.nan, own), nan_to_null=True),
            ]
        )
        for text, own in zip(notes, p_values, strict=True)
    ]


def _cut_off_as_far(covariate: np.ndarray) -> np.ndarray:
    """Without the pairs at infinity, the test would not see a barrier that lets nothing through."""
    is_finite = np.isfinite(covariate)
    return np.where(is_finite, covariate, 2 * covariate.max(where=is_finite, initial=0) or 1)


def _places_of(fit: IsolationFit, g: int) -> _Places:
    """Those who share a site are taken together, unless a covariate tells them apart."""
    members, covariates = fit.members[g], list(fit.covariates[g].values())
    rows = [
        fit.settings.sign * fit.values[g],
        fit.distances[g],
        *covariates,
        *map(members.term, fit.flat),
    ]
    sites = Sites.of(fit.study.space.take(members.rows))
    if len(sites) == len(members.rows) or any(z[rows[1] == 0].any() for z in covariates):
        return _Places(len(members.rows), rows)
    # In the order of their first members, which no turn of the map changes.
    first = np.unique(sites.site_of, return_index=True)[1]
    site_of = np.argsort(np.argsort(first))[sites.site_of]
    return _Places(len(sites), [means_between_sites(row, site_of) for row in rows])
