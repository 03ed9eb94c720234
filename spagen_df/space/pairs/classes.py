"""From places and a choice of classes to each group's sorted pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import squareform

from spagen_df.errors import InputError, warn
from spagen_df.runtime.memory import available_bytes, require_memory
from spagen_df.space.distances import MatrixSpace, PairList, PointSpace, Space
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.choices import ALL_PAIRS, PairChoice
from spagen_df.space.pairs.limits import (
    automatic_limits,
    fewest_pairs_for_auto,
    first_class_from_density,
    given_limits,
)
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.space.sites import Sites

TREE_FROM = 5_000  # individuals in a group from which only the pairs within reach are listed
TREE_SHARE = 0.05  # above this share of all pairs, a full table is faster to permute
ALL_PAIRS_UP_TO = 10_000  # individuals in a group for which automatic classes cover all pairs
AUTOMATIC_NEIGHBOURS = 100  # beyond that, they reach about this many neighbours
BANDS_FROM = 1_500  # individuals in a group, from which bands are quicker too
_BYTES_PER_PAIR = 72  # partner, distance, and the pair vectors alive at once in a fit


@dataclass(frozen=True)
class ClassRule:
    """The user's choice of distance classes, as the parameters of `CorrelogramEstimator`."""

    bins: int | Sequence[float] = 10
    binning: str = "equal_count"
    max_distance: float | None = None
    same_site: bool = False
    cumulative: bool = False
    by_sites: bool = False  # automatic classes then need enough pairs of sites
    finds_same_site: bool = True  # whether automatic classes give pairs at one site their own

    @property
    def is_automatic(self) -> bool:
        return self.binning == "auto" and np.ndim(self.bins) == 0

    @property
    def count(self) -> int:
        """How many classes are asked for."""
        return int(np.size(self.bins) if np.ndim(self.bins) else np.asarray(self.bins))


@dataclass(frozen=True, eq=False)
class DistanceClasses:
    """The upper limits that all groups share, and each group's pairs sorted by them.

    `n_chosen` counts each group's chosen pairs at any distance; None where they are too many.
    """

    upper: np.ndarray
    pairs: list[Pairs | PairBands]
    n_chosen: list[int | None]
    cumulative: bool

    @property
    def lower(self) -> np.ndarray:
        return np.zeros_like(self.upper) if self.cumulative else np.append(0.0, self.upper[:-1])


def form_classes(
    spaces: Sequence[PointSpace | MatrixSpace],
    rule: ClassRule,
    choices: Sequence[PairChoice] = (),
    *,
    list_far_pairs: bool = False,
    reach: float = 0.0,
    in_bands: bool = False,
) -> DistanceClasses:
    """Sort each group's pairs into common classes. `choices` has one for each group, or none.

    Large groups list only the pairs within the classes, or within `reach` if that is farther,
    unless `list_far_pairs` is set. With `in_bands`, those that need all pairs do not hold them.
    """
    limits = given_limits(rule.bins)
    if limits is not None and rule.max_distance is not None:
        raise InputError("Give either limits in bins= or max_distance=, not both.")
    if limits is None:
        limits = _fixed_steps(spaces, rule)
    sites = [Sites.of(space) for space in spaces] if rule.by_sites else []
    sampled = [own.space for own in sites] or spaces
    last = limits[-1] if limits is not None else rule.max_distance or _automatic_reach(sampled)

    wanted = np.inf if list_far_pairs else max(last, reach)
    counts = [_count_near(space, wanted) for space in spaces]
    choices = choices or [ALL_PAIRS] * len(spaces)
    in_bands &= all(choice.keeps is None for choice in choices)
    held = [
        g
        for g, n in enumerate(map(len, spaces))
        if not in_bands or n < BANDS_FROM or counts[g] is not None
    ]
    n_listed = sum(_n_pairs(spaces[g]) if (c := counts[g]) is None else c for g in held)
    require_memory(
        n_listed * _BYTES_PER_PAIR,
        f"Holding {n_listed:,} pairs of individuals",
        "Use fewer individuals"
        + ("." if list_far_pairs else ", or give coordinates and a shorter last limit in bins=."),
    )
    listed = {g: _list_pairs(spaces[g], wanted, counts[g]) for g in held}
    chosen = {g: choices[g].among(pairs) for g, pairs in listed.items()}

    rounding = max(space.rounding for space in spaces)
    same_site = rule.same_site
    if limits is None:
        repeats = None
        if sites and (rule.is_automatic or in_bands):
            distances, repeats = _between_sites(sites)
        else:
            distances = [
                space.all_distances()
                if g not in listed
                else listed[g].distances[... if chosen[g] is None else chosen[g]]
                for g, space in enumerate(spaces)
            ]
        if rule.is_automatic and rule.finds_same_site:
            same_site |= any(of_group.min(initial=np.inf) <= rounding for of_group in distances)
        limits = automatic_limits(
            distances,
            rule.count,
            rule.binning,
            reach=last,
            rounding=rounding,
            n_individuals=sum(map(len, spaces)),
            skip_same_site=same_site,
            fewest_pairs=fewest_pairs_for_auto([len(space) for space in sampled], rule.by_sites),
            repeats=repeats,
        )
    if same_site and limits[0] > 0:
        limits = np.append(0.0, limits)
    classified = [
        Pairs.classify(listed[g], limits, rounding, cumulative=rule.cumulative, chosen=chosen[g])
        if g in listed
        else PairBands(space, limits, rounding, rule.cumulative)
        for g, space in enumerate(spaces)
    ]
    n_chosen = [
        len(pairs) - pairs.n_left_out if pairs.lists_all else choice.count(pairs.n, ALL_PAIRS_UP_TO)
        for pairs, choice in zip(classified, choices, strict=True)
    ]
    return DistanceClasses(limits, classified, n_chosen, rule.cumulative)


def can_take_all_pairs(spaces: Sequence[PointSpace | MatrixSpace], in_bands: bool) -> bool:
    n_bytes = sum(map(_n_pairs, spaces)) * _BYTES_PER_PAIR
    return max(map(len, spaces)) <= ALL_PAIRS_UP_TO and (
        in_bands or n_bytes < 0.8 * available_bytes()
    )


def _between_sites(groups: Sequence[Sites]) -> tuple[list[np.ndarray], np.ndarray]:
    """Each group's distances, with a 0 for the pairs within sites; and the pairs at each."""
    distances, repeats = [], []
    for sites in groups:
        sizes = sites.sizes
        distances.append(np.append(0, sites.space.all_distances()))
        repeats += [[sizes @ (sizes - 1) // 2], squareform(np.outer(sizes, sizes), checks=False)]
    return distances, np.concatenate(repeats)


def sample_density(spaces: Sequence[PointSpace | MatrixSpace]) -> float:
    """Sampled individuals per unit area, over all groups."""
    points = [space for space in spaces if isinstance(space, PointSpace) and len(space) > 1]
    area = sum(len(space) / space.density() for space in points)
    if area == 0:
        raise InputError(
            "The sample's density cannot be measured without distinct coordinates. "
            "Give the upper limits in bins=."
        )
    return sum(map(len, points)) / area


def _fixed_steps(spaces: Sequence[PointSpace | MatrixSpace], rule: ClassRule) -> np.ndarray | None:
    """Limits at equal steps, on a network or from the density; None for the other binnings."""
    if spaces[0].counts_steps:
        width = 1.0
        every = np.concatenate([space.all_distances() for space in spaces])
        farthest = rule.max_distance or every[np.isfinite(every)].max(initial=1)
    elif rule.binning == "density":
        width = first_class_from_density(sample_density(spaces))
        farthest = rule.max_distance or np.inf
    else:
        return None
    limits = width * np.arange(1, rule.count + 1)
    return limits[: max(1, np.searchsorted(limits, farthest, side="right"))]


def _automatic_reach(spaces: Sequence[PointSpace | MatrixSpace]) -> float:
    """The upper limit of the last class, if the user gives none: infinite but in huge groups."""
    largest = max(spaces, key=len)
    if len(largest) <= ALL_PAIRS_UP_TO or not isinstance(largest, PointSpace):
        return np.inf
    probes = largest.points[:: max(1, len(largest) // 1000)]
    chords = largest.tree.query(probes, [AUTOMATIC_NEIGHBOURS + 1])[0]
    if not (chords > 0).any():
        return np.inf
    reach = float(f"{largest.from_chord(np.median(chords[chords > 0])):.2g}")
    warn(
        f"With {len(largest):,} individuals the automatic classes stop at {reach:g}, which takes "
        f"in about {AUTOMATIC_NEIGHBOURS} neighbours of each. Set max_distance= to go farther."
    )
    return reach


def _n_pairs(space: Space) -> int:
    return len(space) * (len(space) - 1) // 2


def _count_near(space: Space, reach: float) -> int | None:
    """The number of pairs within reach, or None if it is better to list all pairs."""
    if len(space) < TREE_FROM or not isinstance(space, PointSpace) or np.isinf(reach):
        return None
    count = space.count_pairs_within(reach)
    share = TREE_SHARE if len(space) <= ALL_PAIRS_UP_TO else 1.0
    return count if count <= share * _n_pairs(space) else None


def _list_pairs(space: Space, reach: float, n_near: int | None) -> PairList:
    if n_near is not None and isinstance(space, PointSpace):
        return space.pairs_within(reach)
    return space.all_pairs()
