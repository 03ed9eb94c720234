"""The limits of distance classes: [0, e1], (e1, e2], ..."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np

from spagen_df.errors import InputError
from spagen_df.space.distances import with_rounding

BINNINGS = ("equal_count", "equal_width", "log", "density", "auto")
MOST_CLASSES, FEWEST_PAIRS = 1000, 100
_FEWEST_PAIRS_OF_SITES, _GROUPS_SERVED = 10, 4
# The round numbers in each power of ten, from the finest choice to the coarsest.
_ROUND_NUMBERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


def given_limits(bins: int | Sequence[float]) -> np.ndarray | None:
    """The upper limits in `bins`, checked; None if it is a count."""
    if isinstance(bins, Integral) and not isinstance(bins, bool):
        limits, count = None, int(bins)
    else:
        try:
            limits = np.array(list(bins) if isinstance(bins, Iterable) else [np.nan], dtype=float)
        except (TypeError, ValueError):
            limits = np.array([np.nan])
        if isinstance(bins, str) or limits.ndim != 1 or not np.all(limits >= 0):
            raise InputError(
                f"bins={bins!r} is neither a number of classes nor a list of upper limits of 0 or "
                f"more. Write bins=10 or bins=[5, 10, 20]."
            )
        if len(wrong := np.flatnonzero(limits[1:] <= limits[:-1])):
            raise InputError(
                f"The limits in bins= must increase, but {limits[wrong[0] + 1]:g} follows "
                f"{limits[wrong[0]]:g}. Sort them and remove repeats."
            )
        count = len(limits)
    if not 1 <= count <= MOST_CLASSES:
        raise InputError(f"bins= asks for {count:,} classes. Ask for 1 to {MOST_CLASSES:,}.")
    return limits


def automatic_limits(
    distances: Sequence[np.ndarray],
    count: int,
    binning: str,
    *,
    reach: float,
    rounding: float,
    n_individuals: int,
    skip_same_site: bool,
    fewest_pairs: int = FEWEST_PAIRS,
    repeats: np.ndarray | None = None,
) -> np.ndarray:
    """Up to `count` limits for the groups' distances; ties can leave fewer.

    Log classes start with about as many pairs as there are individuals, since the very
    shortest distance would leave the first classes nearly empty. `repeats` says for how many pairs
    each distance stands, group after group, which "auto" does not heed.
    """
    ordered = np.concatenate(distances)
    up_to = None if repeats is None else np.append(0, np.cumsum(repeats[np.argsort(ordered)]))
    ordered.sort()
    n_same_site = int(np.searchsorted(ordered, rounding, side="right"))
    within = min(with_rounding(reach, rounding), np.finfo(float).max)
    ordered = ordered[: np.searchsorted(ordered, within, side="right")]
    if len(ordered) == n_same_site:
        raise InputError(
            "No two individuals of one group are at different sites"
            + (f" within {reach:g}. Raise max_distance=." if np.isfinite(reach) else ".")
            + " Check the coordinates and by=."
        )
    farthest = reach if np.isfinite(reach) else ordered[-1]
    if binning == "auto":
        return _round_limits(ordered[n_same_site:], count, fewest_pairs, reach, rounding)
    n_together, n_pairs = (n if up_to is None else up_to[n] for n in (n_same_site, len(ordered)))

    def of_rank(ranks: np.ndarray) -> np.ndarray:
        return ordered[ranks - 1 if up_to is None else np.searchsorted(up_to, ranks) - 1]

    if binning == "equal_width":
        limits = farthest * (np.arange(1, count + 1) / count)
    elif binning == "log":
        first = of_rank(n_together + np.minimum(n_individuals, (n_pairs - n_together) // count + 1))
        limits = np.geomspace(first if count > 1 else farthest, farthest, count)
    else:
        skipped = n_together * skip_same_site
        limits = of_rank(skipped - (-np.arange(1, count + 1) * (n_pairs - skipped) // count))
    distinct = np.append(limits[1:] > with_rounding(limits[:-1], rounding), True)
    return limits[distinct]


def fewest_pairs_for_auto(sizes: Sequence[int], of_sites: bool) -> int:
    """What an automatic class needs, given the groups' numbers of individuals or of sites.

    With a few groups each should have enough, unless that would leave only two or three classes.
    In a large sample it is more, since a class that holds few of the individuals has little power.
    """
    if of_sites:
        return max(_FEWEST_PAIRS_OF_SITES, sum(sizes) // 2)
    for_groups = FEWEST_PAIRS * min(len(sizes), _GROUPS_SERVED)
    a_twentieth = sum(n * (n - 1) // 2 for n in sizes) // 20
    return max(FEWEST_PAIRS, min(for_groups, a_twentieth), sum(sizes) // 4)


def _round_limits(
    ordered: np.ndarray, most: int, fewest_pairs: int, reach: float, rounding: float
) -> np.ndarray:
    """The finest round limits that give each class enough pairs, and at least the last's width."""
    fewest_pairs = max(1, min(fewest_pairs, len(ordered) // 4))
    powers = range(int(np.floor(np.log10(ordered[0]))), int(np.ceil(np.log10(ordered[-1]))) + 2)
    for multiples in _ROUND_NUMBERS:
        candidates = np.array([float(f"{m}e{power}") for power in powers for m in multiples])
        counts = np.searchsorted(ordered, with_rounding(candidates, rounding), side="right")
        limits, n_inside, width = [0.0], 0, 0.0
        for limit, count in zip(candidates, counts, strict=True):
            is_wide_enough = limit - limits[-1] >= width * (1 - 1e-9)
            if is_wide_enough and count == len(ordered):
                limits.append(reach if np.isfinite(reach) else limit)
                break
            if is_wide_enough and min(count - n_inside, len(ordered) - count) >= fewest_pairs:
                n_inside, width = count, limit - limits[-1]
                limits.append(limit)
        if len(limits) - 1 <= most:
            break
    return np.array([*limits[1:-1][: most - 1], limits[-1]])


def first_class_from_density(density: float) -> float:
    """Epperson's (2005) limit, which takes in the eight neighbours on a lattice."""
    return float(np.sqrt(2 / density))


def widen(distances: np.ndarray) -> bool:
    """Whether classes at these distances stand more evenly on a logarithmic axis."""
    apart = np.unique(distances[distances > 0])
    if len(apart) < 3 or apart[-1] < 4 * apart[0]:
        return False
    steps, ratios = np.diff(apart), np.diff(np.log(apart))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())
