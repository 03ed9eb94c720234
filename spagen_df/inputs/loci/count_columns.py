"""Finding the loci that have a column of counts for each allele, as adegenet's tables do."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from spagen_df.inputs.loci.coding import Coding
from spagen_df.inputs.loci.counts import HIGHEST_DOSAGE
from spagen_df.inputs.loci.spelling import Census

_LOCUS_AND_ALLELE = re.compile(r"(.+)[._]([^._]+)").fullmatch


def find_count_columns(census: Census, names: Sequence[str]) -> list[Coding]:
    """Neighbours such as A.141 and A.145 that add up to the ploidy in nearly every row.

    There is one coding for each number of alleles.
    """
    parts = [match.groups() if (match := _LOCUS_AND_ALLELE(name)) else ("", "") for name in names]
    loci, start = [], 0
    for stem, group in groupby(parts, key=lambda part: part[0]):
        stop = start + len(list(group))
        loci += [(stem, start, stop)] * bool(stem)
        start = stop
    if not (varying := [locus for locus in loci if locus[2] - locus[1] > 1][:50]):
        return []
    totals = np.concatenate([_totals(census, start, stop) for _, start, stop in varying])
    ploidy = int(np.median(totals)) if len(totals) >= 20 else 0
    if not 2 <= ploidy <= HIGHEST_DOSAGE or np.mean(totals == ploidy) < 0.95:
        return []
    if not (census.values[:, [start for _, start, _ in varying]] == 0).any():
        return []  # then they are alleles, all called 1
    by_width: dict[int, list[tuple[str, int, int]]] = {}
    for stem, start, stop in loci:
        if 2 * np.sum(_totals(census, start, stop) == ploidy) > census.present[start]:
            by_width.setdefault(stop - start, []).append((stem, start, stop))
    codings = []
    for own in by_width.values():
        columns = [j for _, start, stop in own for j in range(start, stop)]
        stems, alleles = [stem for stem, _, _ in own], [parts[j][1] for j in columns]
        codings.append(Coding("counts", stems, columns, ploidy, alleles=alleles, zero="allele"))
    return codings


def _totals(census: Census, start: int, stop: int) -> np.ndarray:
    """Of the rows that are typed."""
    values = census.values[:, start:stop]
    totals = values[(values >= 0).all(axis=1)].sum(axis=1)
    return np.asarray(totals[totals > 0])
