"""Telling a table's loci from its metadata, where no dtype marks them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from spagen_df.errors import name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.allele_columns import find_allele_columns
from spagen_df.inputs.loci.call_columns import (
    find_call_columns,
    is_plain_homozygote,
    with_neighbours,
    without_short_dates,
)
from spagen_df.inputs.loci.coding import Coding, Reading, is_dashed, with_slashes
from spagen_df.inputs.loci.count_columns import find_count_columns
from spagen_df.inputs.loci.panels import find_panels
from spagen_df.inputs.loci.single_columns import find_single_columns, single_column_coding
from spagen_df.inputs.loci.spelling import WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import (
    between,
    has_digits,
    has_role,
    is_metadata,
    is_reserved,
    joined_to,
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
        follows_locus |= list(names[j : j + 2]) == ["X", "X.1"]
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


def read_table_loci(
    grid: Grid, names: Sequence[str], forced: bool, is_text: bool = False
) -> list[Reading]:
    """Read the loci among candidate columns. With `forced`, every column belongs to one."""
    census, markers = Census(grid), grid.hints.of_single_columns
    any_kind, has_calls = markers in (None, "codominant"), np.zeros(grid.width, dtype=bool)
    if any_kind or forced:
        has_calls, doubtful = find_call_columns(census, names)
        has_calls |= doubtful & forced
        has_calls &= forced or not are_labels_beside_numbers(census, names, has_calls)
    codings = find_count_columns(census, names) if any_kind else []
    if any_kind and not codings:
        codings = find_allele_columns(census, names, has_calls, forced)
    paired = np.isin(np.arange(grid.width), [j for coding in codings for j in coding.columns])
    free = ~paired & ~has_calls
    # 141-145 is a last resort, as labels and times look the same.
    has_dashes = any(map(is_dashed, grid.words)) and grid.holds(is_dashed).mean(axis=0).max() > 0.3
    if forced and has_dashes and free.all():
        return _read_dashed(grid, names, forced)

    single = free & (forced and not has_calls.any())
    if free.all() and not forced:
        single = find_single_columns(census, names)
    panels = find_panels(census, names, free, single, forced) if any_kind else []
    free &= ~np.any([np.zeros_like(free), *panels], axis=0)
    readings = [coding.learn(grid) for coding in codings]
    if has_calls.any():
        has_calls |= free & any_kind & _read_with_calls(census, names, has_calls, forced)
        readings.append(read_call_columns(census, names, has_calls))
    single = free & (~has_calls if forced else single)
    for at in filter(None, (np.flatnonzero(own).tolist() for own in (single, *panels))):
        coding = single_column_coding(grid, [names[j] for j in at], at, forced, is_text)
        readings.append(coding.learn(grid))
    if not readings and has_dashes:
        return _read_dashed(grid, names, forced)
    if not readings and (dates := census.share(Spelling.DATE) > 0.5).sum() > 1:
        raise grid.refuse((census.spellings == Spelling.DATE) & dates, cells.IS_A_DATE)
    return readings


def read_call_columns(census: Census, names: Sequence[str], chosen: Mask) -> Reading:
    at = np.flatnonzero(chosen).tolist()
    return Coding("separated", [names[j] for j in at], at).learn(without_short_dates(census, at))


def are_labels_beside_numbers(census: Census, names: Sequence[str], has_calls: Mask) -> bool:
    """Whether a column or two such as 3/7 stand beside a whole panel of other loci."""
    others = census.share(*WHOLE_NUMBERS, Spelling.BASE, Spelling.BASES) > 0.75
    if not 0 < has_calls.sum() <= _MOST_LABELS or others.sum() < 5 * has_calls.sum():
        return False
    if (has_calls & (named_alike(names, others) | has_digits(names))).any():
        return False
    return not census.grid.take(np.flatnonzero(has_calls)).holds(is_plain_homozygote).any()


def _read_with_calls(census: Census, names: Sequence[str], has_calls: Mask, forced: bool) -> Mask:
    """Haploid and untyped loci. Dosages are not among them, since their 0 is no missing allele."""
    counts = (census.share(Spelling.ZERO, Spelling.SMALL) > 0.9) & ~has_calls
    are_dosages = counts & (census.counts[Spelling.ZERO, counts].sum() > 0)
    if forced:
        return ~are_dosages
    alike = named_alike(names, has_calls) & (census.share(*WHOLE_NUMBERS, Spelling.BASE) > 0.75)
    alike &= ~are_dosages & (between(has_calls) | joined_to(has_calls, alike))
    return with_neighbours(has_calls, census, names) | alike


def _read_dashed(grid: Grid, names: Sequence[str], forced: bool) -> list[Reading]:
    readings = read_table_loci(with_slashes(grid), names, forced)
    at = [column for reading in readings for column in reading.coding.columns]
    if example := next(filter(is_dashed, grid.take(at).distinct()), None):
        warn(f"{grid.name}: {name_some(names[j] for j in at)} were read as calls, as {example}.")
    return [replace(r, coding=replace(r.coding, has_dashes=True)) for r in readings]
