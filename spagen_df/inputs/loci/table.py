"""Telling a table's loci from its metadata, where no dtype marks them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.allele_columns import find_allele_columns
from spagen_df.inputs.loci.call_columns import (
    find_call_columns,
    with_neighbours,
    without_short_dates,
)
from spagen_df.inputs.loci.coding import Coding, Hints, Reading, is_dashed, with_slashes
from spagen_df.inputs.loci.single_columns import find_single_columns, single_column_coding
from spagen_df.inputs.loci.spelling import WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import (
    allele_groups,
    between,
    has_digits,
    has_role,
    is_metadata,
    is_reserved,
    named_alike,
)

_MOST_LABELS = 2  # columns of calls that may be labels, beside far more columns of numbers


def possible_columns(
    body: Grid, names: Sequence[str], exclude: Collection[int | None]
) -> list[int]:
    """The columns that neither their name nor their place shows to be metadata."""
    candidates: list[int] = []
    for j, name in enumerate(names):
        follows_locus = candidates[-1:] == [j - 1]
        is_unnamed = not name or (name == "X" and "Y" not in names)
        is_described = is_metadata(name) and (is_reserved(name) or not _holds_calls(body, j))
        if j not in exclude and (follows_locus if is_unnamed else not is_described):
            candidates.append(j)
    if candidates[:1] == [0] and body.titles is None and not any(map(has_role, names[:3])):
        labels = body.text(0)
        if len(set(labels)) == len(labels) > 3 and not _holds_calls(body, 0):
            del candidates[0]  # ids under some other name
    return candidates


def _holds_calls(body: Grid, column: int) -> bool:
    return bool(Census(body.take([column])).share(Spelling.SEPARATED)[0] > 0.5)


def chosen_columns(
    source: str, names: Sequence[str], loci: Sequence[str] | int, ploidy: int | None = None
) -> list[int]:
    """The columns of the loci that the user names, or of so many at the end of a row."""
    if isinstance(loci, int):
        groups = allele_groups(names)
        ends_paired = groups and sum(groups[-1][1:]) == len(names) and groups[-1][2] == 2
        width = loci * (ploidy or (2 if ends_paired else 1))
        if width > len(names):
            raise InputError(f"{source} has {len(names):,} columns, too few for loci={loci}.")
        return list(range(len(names) - width, len(names)))
    columns = {name: [j] for j, name in enumerate(names)}
    if len(columns) < len(names) or not all(name in columns for name in loci) or "" in columns:
        groups = allele_groups(names)
        columns |= {stem: list(range(start, start + size)) for stem, start, size in groups}
    if unknown := [name for name in loci if name not in columns]:
        raise InputError(
            f"{source} has no columns {name_some(unknown)}, which loci= names. It has "
            f"{name_some(names, 12)}."
        )
    return list(dict.fromkeys(column for name in loci for column in columns[name]))


def read_table_loci(
    grid: Grid, names: Sequence[str], hints: Hints, forced: bool, is_text: bool = False
) -> list[Reading]:
    """Read the loci among candidate columns. With `forced`, every column belongs to one."""
    census, readings = Census(grid), []
    used = has_calls = doubtful = np.zeros(grid.width, dtype=bool)
    if hints.markers in (None, "codominant"):
        has_calls, doubtful = find_call_columns(census, names)
        if forced:
            has_calls, doubtful = has_calls | doubtful, used
        elif has_calls.any() and are_labels_beside_numbers(census, names, has_calls):
            has_calls, doubtful = used, doubtful | has_calls
        if coding := find_allele_columns(census, names, has_calls, hints.ploidy, forced):
            readings.append(coding.learn(grid))
            used = np.isin(np.arange(grid.width), coding.columns)
    if has_calls.any():
        has_calls = _with_company(census, names, has_calls, forced) & ~used
        readings.append(read_call_columns(census, names, has_calls))
        used = used | has_calls
    # 141-145 is a last resort, as labels and times look the same.
    has_dashes = any(map(is_dashed, grid.words)) and grid.holds(is_dashed).mean(axis=0).max() > 0.3
    if (not readings or (forced and not used.all())) and not (
        forced and has_dashes and not readings
    ):
        single = ~used if forced else find_single_columns(census, names, hints)
        if at := np.flatnonzero(single).tolist():
            chosen = [names[j] for j in at]
            coding = single_column_coding(grid, chosen, at, hints, forced, is_text)
            readings.append(coding.learn(grid))
            used = used | single
    if not readings and has_dashes:
        return _read_dashed(grid, names, hints, forced)
    if not forced:
        _check_left_out(census, names, used, doubtful)
    return readings


def read_call_columns(census: Census, names: Sequence[str], chosen: Mask) -> Reading:
    at = np.flatnonzero(chosen).tolist()
    return Coding("separated", [names[j] for j in at], at).learn(without_short_dates(census, at))


def are_labels_beside_numbers(census: Census, names: Sequence[str], has_calls: Mask) -> bool:
    """Whether a column or two of calls stand beside a whole panel of other loci."""
    others = census.share(*WHOLE_NUMBERS, Spelling.BASE, Spelling.BASES) > 0.75
    if has_calls.sum() > _MOST_LABELS or others.sum() < 5 * has_calls.sum():
        return False
    return not (has_calls & (named_alike(names, others) | has_digits(names))).any()


def _with_company(census: Census, names: Sequence[str], has_calls: Mask, forced: bool) -> Mask:
    """Haploid loci go with the calls. Dosages do not, since their 0 is no missing allele."""
    counts = (census.share(Spelling.ZERO, Spelling.SMALL) > 0.9) & ~has_calls
    are_dosages = counts & (census.counts[Spelling.ZERO, counts].sum() > 0)
    if forced:
        return ~are_dosages
    alike = named_alike(names, has_calls) & (census.share(*WHOLE_NUMBERS, Spelling.BASE) > 0.75)
    return with_neighbours(has_calls, census, names) | (alike & between(has_calls) & ~are_dosages)


def _read_dashed(grid: Grid, names: Sequence[str], hints: Hints, forced: bool) -> list[Reading]:
    readings = read_table_loci(with_slashes(grid), names, hints, forced)
    at = [column for reading in readings for column in reading.coding.columns]
    if example := next(filter(is_dashed, grid.take(at).distinct()), None):
        warn(f"{grid.name}: {name_some(names[j] for j in at)} were read as calls, as {example}.")
    return [replace(r, coding=replace(r.coding, has_dashes=True)) for r in readings]


def _check_left_out(census: Census, names: Sequence[str], used: Mask, doubtful: Mask) -> None:
    s, grid = Spelling, census.grid
    if not used.any():
        dates = census.share(s.DATE) > 0.5
        if dates.sum() > 1:
            raise grid.refuse((census.spellings == s.DATE) & dates, cells.IS_A_DATE)
        return
    like_loci = (census.share(*WHOLE_NUMBERS, s.BASES) > 0.75) & np.maximum.accumulate(used)
    like_loci |= census.share(s.ZERO, s.SMALL) == 1
    like_loci |= named_alike(names, used) & (census.share(s.DECIMAL, s.OTHER) < 0.5)
    like_loci |= doubtful & (census.share(s.NAMES) < 0.5)
    left_out = np.flatnonzero((like_loci | between(used)) & ~used).tolist()
    warn_of_left_out(grid.name, [names[j] for j in left_out if names[j]])


def warn_of_left_out(source: str, names: list[str]) -> None:
    if names:
        warn(
            f"{source}: the columns {name_some(names)} were read as metadata. If they are loci, "
            "name all loci with loci=."
        )
