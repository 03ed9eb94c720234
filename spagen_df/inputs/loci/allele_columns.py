"""Finding the loci that have a column for each allele."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Mask
from spagen_df.inputs.loci.coding import HIGHEST_PLOIDY, Coding
from spagen_df.inputs.loci.packed import written_lengths
from spagen_df.inputs.loci.panels import come_in_pairs, share_alleles
from spagen_df.inputs.loci.spelling import SMALLEST_FRAGMENT, WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import Group, allele_groups, has_digits, is_metadata

_ROWS_TO_COMPARE = 20


def find_allele_columns(
    census: Census, names: Sequence[str], has_calls: Mask, forced: bool
) -> list[Coding]:
    """One for each number of columns a locus.

    With `forced`, every column belongs to a locus. `has_calls` are those of whole calls.
    """
    s, grid, ploidy = Spelling, census.grid, census.grid.hints.ploidy
    alleles = census.share(*WHOLE_NUMBERS, s.DECIMAL, s.BASE, s.BASES, s.WORD) > 0.5
    usable = (alleles | (census.present == 0) | forced) & ~has_calls
    named = [
        (stem, start, size)
        for stem, start, size in allele_groups(names)
        if usable[start : start + size].all()
        and grid.columns[start + size - 1] - grid.columns[start] == size - 1
    ]
    if ploidy is not None:
        groups = _of_ploidy(census, names, named, usable if forced else None, has_calls, ploidy)
    else:
        groups = named if forced else _without_metadata(named, census, has_calls)
        size = Counter(group[2] for group in groups).most_common(1)[0][0] if groups else 0
        groups = [group for group in groups if group[2] == size]
        if groups and not _are_alleles(census, names, groups, has_calls):
            groups = []
        groups = groups or _unnamed_pairs(census, names, has_calls)
    if ploidy != 1:
        taken = set(_columns(groups))
        others = [group for group in named if taken.isdisjoint(_columns([group]))]
        groups = sorted(groups + hold_fragments(census, names, others, forced), key=itemgetter(1))
        misnamed = hold_fragments(census, names, _gaps(groups, names, usable), forced=True)
        groups = sorted(groups + misnamed, key=itemgetter(1))
    by_size: dict[int, list[Group]] = {}
    for group in groups:
        by_size.setdefault(group[2], []).append(group)
    return [
        Coding("alleles", [group[0] for group in own], _columns(own), size)
        for size, own in by_size.items()
    ]


def hold_fragments(
    census: Census, names: Sequence[str], groups: list[Group], forced: bool = False
) -> list[Group]:
    """Those that are loci beside any others: their columns hold the same sizes of fragments."""
    found = []
    for stem, start, size in groups:
        first, second = (own[own > 0] for own in census.values[:, start : start + 2].T)
        is_named = forced or has_digits([stem])[0] or names[start + 1] in ("", names[start])
        are_sizes = len(first) and SMALLEST_FRAGMENT <= np.median(first) < 1_000
        if is_named and are_sizes and size <= HIGHEST_PLOIDY and share_alleles(first, second):
            found.append((stem, start, size))
    return found


def _gaps(groups: list[Group], names: Sequence[str], usable: Mask) -> list[Group]:
    """Between two loci, as many columns as each of them has: a slip in a name may hide a third."""
    return [
        (names[start + size], start + size, size)
        for (_, start, size), (_, following, _) in pairwise(groups)
        if following == start + 2 * size and usable[start + size : following].all()
    ]


def _unnamed_pairs(census: Census, names: Sequence[str], has_calls: Mask) -> list[Group]:
    """Columns whose names do not show that each two are a locus, but whose cells do."""
    at = np.flatnonzero(_are_single(census)).tolist()
    if has_calls.any() or census.grid.hints.markers is not None or len(at) % 2:
        return []
    if at != list(range(min(at, default=0), max(at, default=-1) + 1)):
        return []
    if not come_in_pairs(census.grid.take(at)) or are_whole_calls(census, at, 2):
        return []
    if census.share_among(0, 1, 9)[at].mean() > 0.9:  # bands
        return []
    warn(
        f"{census.grid.name}: {name_some(names[j] for j in at[:2])} and so on were read as two "
        f"columns a locus. Confirm it with {census.grid.option('ploidy=2')}, or give ploidy=1."
    )
    return [(names[j], j, 2) for j in at[::2]]


def _columns(groups: list[Group]) -> list[int]:
    return [start + copy for _, start, size in groups for copy in range(size)]


def _are_single(census: Census) -> Mask:
    return census.share(*WHOLE_NUMBERS, Spelling.BASE) > 0.5


def _of_ploidy(
    census: Census,
    names: Sequence[str],
    groups: list[Group],
    forced: Mask | None,
    has_calls: Mask,
    ploidy: int,
) -> list[Group]:
    """The user gives the ploidy, so unnamed neighbours belong together too."""
    named = [group for group in groups if group[2] == ploidy]
    at = np.flatnonzero(_are_single(census) if forced is None else forced).tolist()
    if ploidy == 1 or are_whole_calls(census, _columns(named) or at, ploidy):
        return []
    if has_calls.any() or (2 * ploidy * len(named) > len(at) and forced is None):
        return named
    if at != list(range(min(at, default=0), max(at, default=-1) + 1)) or len(at) % ploidy:
        raise InputError(
            f"{census.grid.name}: the columns {name_some(names[j] for j in at)} do not fall into "
            f"adjacent groups of {ploidy}. Name the genotype columns with loci=, as a "
            "range from the first to the last, such as 3:22."
        )
    stems = {start: stem for stem, start, _ in named}
    return [(stems.get(j, names[j]), j, ploidy) for j in at[::ploidy]]


def are_whole_calls(census: Census, columns: list[int], size: int) -> bool:
    """Whether each of these columns is a locus of its own: packed, as bases, or as dosages."""
    if not columns:
        return False
    part = census.grid.take(columns)
    if np.mean(written_lengths(part).max(axis=0) > 3 + (size < 2)) > 0.5 and (
        np.median(written_lengths(part).max(axis=0)) > 4 or not _are_long_sizes(census, columns)
    ):
        return True
    if census.share(Spelling.BASES)[columns].mean() > 0.5:
        return bool(part.holds(lambda w: len(w) in (2, size) or cells.is_missing(w)).mean() > 0.9)
    values = census.values[:, columns]
    n_typed, n_above_one = (values >= 0).sum(), ((values > 1) & (values <= size)).sum()
    n_others = ((values > size) & (values != 9)).sum()
    if not n_above_one or n_others > max(0.02 * n_typed, n_typed >= 40):
        return False
    if len(columns) % size:
        return True
    zeros = (values == 0).reshape(len(values), -1, size)
    return bool((zeros.any(axis=2) & ~zeros.all(axis=2)).sum() > 0.2 * zeros.any(axis=2).sum())


def _are_long_sizes(census: Census, columns: list[int]) -> bool:
    """Four digits are a fragment's length, unless they read as two small alleles."""
    values = census.values[:, columns]
    return bool(np.mean(values[values > 0] % 100 > 40) > 0.3)


def _are_alleles(
    census: Census, names: Sequence[str], groups: list[Group], has_calls: Mask
) -> bool:
    """`snp_1, snp_2` may as well be two loci, and `trt_a, trt_b` two treatments."""
    columns, size = _columns(groups), groups[0][2]
    if size > HIGHEST_PLOIDY or census.present[columns].sum() == 0:
        return False
    seconds = [(names[start], names[start + 1]) for _, start, _ in groups]
    if any(second in ("", first) for first, second in seconds):
        return True
    is_counted = all(second[-1].isdigit() and first[-1:] != second[-1] for first, second in seconds)
    n_others = _are_single(census).sum() + (census.share(Spelling.BASES) > 0.5).sum() - len(columns)
    if n_others >= len(columns) * (1 if is_counted else 3):
        return False
    if are_whole_calls(census, columns, size):
        return False
    is_binary = census.share_among(0, 1, 9)[columns].mean() > 0.9
    is_binary = is_binary and (census.values[:, columns] == 0).any()
    if is_binary and (size > 2 or _differ_as_bands(census, groups)):
        return False
    if not is_counted:
        return True
    is_series = size > 2 or names[columns[0]][:-1] == groups[0][0]  # L1, L2
    if has_calls.any() or (len(groups) == 1 and is_series):
        return False
    if is_binary:
        if len(groups) > 1 and names[columns[0]].endswith("-1"):  # as bands of one primer are named
            warn(
                f"{census.grid.name}: {name_some(names[j] for j in columns[:2])} and the like were "
                f"read as the two alleles of a locus. If each is a band, use "
                + census.grid.option("markers='dominant'")
                + "."
            )
        return len(groups) > 1
    return census.grid.height < _ROWS_TO_COMPARE or _share_alleles(census, groups)


def _heterozygotes(census: Census, groups: list[Group]) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of columns, the rows that hold 0, 1 and those that hold 1, 0."""
    first, second = (census.values[:, [start + k for _, start, _ in groups]] for k in (0, 1))
    return ((first == 0) & (second == 1)).sum(axis=0), ((first == 1) & (second == 0)).sum(axis=0)


def _differ_as_bands(census: Census, groups: list[Group]) -> bool:
    """A locus's two alleles are sorted, or else equally often 1. Two bands are neither."""
    up, down = _heterozygotes(census, groups)
    if not up.any() or not down.any():
        return False
    statistic, n = np.sum((up - down) ** 2 / np.maximum(up + down, 1)), np.sum(up + down > 0)
    is_unsorted = 2 * np.sum((up > 0) & (down > 0)) > n
    return bool(is_unsorted and statistic > n + 4 * np.sqrt(2 * n))  # McNemar's test


def _share_alleles(census: Census, groups: list[Group]) -> bool:
    typed = census.spellings > Spelling.ZERO
    codes = np.where(typed, census.grid.codes, 0)
    shared = [np.intersect1d(codes[:, j], codes[:, j + 1]).any() for _, j, _ in groups[:100]]
    return bool(np.mean(shared) >= 0.3)


def _without_metadata(groups: list[Group], census: Census, has_calls: Mask) -> list[Group]:
    """Leave out pairs such as `height_1, height_2`, and those unlike the file's other loci."""
    groups = [group for group in groups if not is_metadata(group[0])]
    is_odd = census.share(Spelling.WORD, Spelling.DECIMAL) > 0.5
    if (census.share(Spelling.BASES) > 0.5).any():  # the long ones among microhaplotypes
        is_odd &= census.grid.holds(lambda word: word.strip("ACGT")).mean(axis=0) > 0.5
    is_size = np.median(census.values, axis=0) >= SMALLEST_FRAGMENT
    numbered = has_digits([stem for stem, _, _ in groups])
    if (numbered & is_size[[start for _, start, _ in groups]]).sum() > len(groups) / 2:
        for (_, start, _), has_number in zip(groups, numbered, strict=True):
            is_odd[start] |= (
                not has_number and 0 < census.values[:, start].max() < SMALLEST_FRAGMENT
            )
    usual = [group for group in groups if not is_odd[group[1]]]
    groups = usual if 2 * len(usual) >= len(groups) else groups
    return groups if len(groups) > has_calls.sum() else []
