"""The columns that loci= names: one by one, as ranges such as "A:F", or as "not X"."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.grid import Mask
from spagen_df.inputs.hints import NOT
from spagen_df.inputs.names import allele_groups


@dataclass(frozen=True)
class Choice:
    """Positions of columns. Without any that are `wanted`, the loci are sought among the others."""

    wanted: list[int] | None = None
    unwanted: frozenset[int] = frozenset()


def choose_columns(
    source: str,
    names: Sequence[str],
    loci: Sequence[str] | int | None,
    ploidy: int | None = None,
    numbers: Sequence[int] | None = None,
) -> Choice:
    """A count means so many loci at the end of a row. `numbers` are those of the file's columns."""
    if loci is None:
        return Choice()
    if isinstance(loci, int):
        groups = allele_groups(names)
        ends_paired = groups and sum(groups[-1][1:]) == len(names) and groups[-1][2] == 2
        width = loci * (ploidy or (2 if ends_paired else 1))
        if width > len(names):
            raise InputError(f"{source} has {len(names):,} columns, too few for loci={loci}.")
        return Choice(list(range(len(names) - width, len(names))))
    columns = {name: [j] for j, name in enumerate(names)}
    if len(columns) < len(names) or not all(name in columns for name in loci) or "" in columns:
        groups = allele_groups(names)
        columns |= {stem: list(range(start, start + size)) for stem, start, size in groups}
        columns = {str(number): [j] for j, number in enumerate(numbers or ())} | columns
    wanted, unwanted, unknown = list[int](), set[int](), []
    for given in loci:
        for entry in [given] if given in columns else map(str.strip, given.split(",")):
            is_unwanted = entry.startswith(NOT) and entry not in columns
            name = entry.removeprefix(NOT) if is_unwanted else entry
            found = columns.get(name) or _range(name, columns)
            (unwanted.update if is_unwanted else wanted.extend)(found)
            unknown += [name] * (not found)
    if unknown:
        raise InputError(
            f"{source} has no columns {name_some(unknown)}, which loci= names. It has "
            f"{name_some(names, 12)}."
        )
    kept = [j for j in dict.fromkeys(wanted) if j not in unwanted]
    return Choice(kept if wanted or not unwanted else None, frozenset(unwanted))


def _range(entry: str, columns: dict[str, list[int]]) -> list[int]:
    """A name may hold a colon itself, as chr1:5028 does."""
    for at in (k for k, character in enumerate(entry) if character == ":"):
        if ends := columns.get(entry[:at].strip(), []) and columns.get(entry[at + 1 :].strip()):
            ends = [*columns[entry[:at].strip()], *ends]
            return list(range(min(ends), max(ends) + 1))
    return []


def column_labels(names: Sequence[str], numbers: Sequence[int]) -> list[str]:
    """How loci= can refer to each column: by its name if that is its alone, or else by number."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 and "," not in name else str(number)
        for name, number in zip(names, numbers, strict=True)
    ]


def as_ranges(labels: Sequence[str], chosen: Mask) -> list[str]:
    """These columns, as loci= takes them."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return [
        labels[start] if stop == start + 1 else f"{labels[start]}:{labels[stop - 1]}"
        for start, stop in zip(edges[::2], edges[1::2], strict=True)
    ]


def is_range_or_exception(entry: str) -> bool:
    return ":" in entry or entry.startswith(NOT)
