"""DArT reports: a preamble of asterisks, then loci in rows and individuals in columns."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.counts import NO_DOSAGE, band_columns, dosage_columns, parse_counts
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.document import Document, Rows

_NAMES = ("alleleid", "markername", "cloneid")
_OF_A_GENOME = re.compile(
    r"(chrom|chrompos|chrompostag|chrompossnp|alncnt|alnevalue|strand)_.*"
).fullmatch
_IS_METRIC = re.compile(
    r"alleleid|markername|cloneid|snp|snpposition|callrate|repavg|reproducibility|rdepth|qpmr"
    r"|(allele|trimmed|clusterconsensus)sequence\w*|(oneratio|freq|pic|avg|stdev)(ref|snp|hom|hets"
    r"|pic|count|readdepth|$)\w*|(chrom|chrompos|chrompostag|chrompossnp|alncnt|alnevalue|strand)_.*"
).fullmatch
_MOST_PREAMBLE = 20


def _find_header(rows: Rows) -> int | None:
    for row, first in enumerate(rows.first_cells()[:_MOST_PREAMBLE]):
        if first != "*":
            names = [name.lower() for name in rows[row][:60]]
            has_metrics = sum(map(bool, map(_IS_METRIC, names))) > 2
            if set(names) & set(_NAMES) and (has_metrics or (row and rows[row - 1][0] == "*")):
                return row
    return None


def is_dart(document: Document) -> bool:
    return _find_header(document.rows) is not None


def read_dart(document: Document, options: ReadOptions) -> Parsed:
    rows = document.rows
    at = _find_header(rows)
    if at is None:
        raise rows.refuse(0, 0, "a DArT report has a header with AlleleID or CloneID.")
    header = rows[at]
    names = [name.lower() for name in header]
    if (rows.widths[at + 1 :] > len(header)).any() or (rows.spans[at + 1 :] < len(header)).any():
        rows.require_width(at + 1, len(rows), len(header), "as the header has")
    body = rows.grid(at + 1, width=len(header))
    first = _first_individual(rows, at, body)
    name_column = next(names.index(name) for name in _NAMES if name in names)
    if not name_column < first < len(header):
        raise rows.refuse(at, len(header), "no individuals follow the loci's statistics.")
    loci, calls = body.text(name_column), body.take(slice(first, None))
    by_individual, calls = replace(calls, codes=calls.codes.T), calls.with_hints(options.hints)
    scores = parse_counts(calls, 2)
    snps = body.text(names.index("snp")) if "snp" in names[:first] else None
    clones = [locus.split("|")[0] for locus in loci]
    n_twos = int((scores == 2).sum())
    has_twos = n_twos > 0 and not cells.is_rare(n_twos, scores.size)
    individuals = labelled([label or None for label in header[first:]])
    if _has_two_rows(clones, snps, has_twos):
        _check_pairs(body.take([name_column]), clones, snps)
        loci_read = dosage_columns(loci[::2], _from_two_rows(calls))
        return Parsed(individuals, loci_read, first_cells(by_individual, width=2))
    if snps is None and not has_twos and "repavg" not in names:  # SilicoDArT
        return Parsed(
            individuals, band_columns(loci, parse_counts(calls, 1)), first_cells(by_individual)
        )
    # In one row, 1 is the homozygote of the SNP allele and 2 is the heterozygote.
    dosage = np.where(scores == 1, 2, np.where(scores == 2, 1, scores)).astype(np.uint8)
    return Parsed(individuals, dosage_columns(loci, dosage), first_cells(by_individual))


def _first_individual(rows: Rows, header: int, body: Grid) -> int:
    """The preamble has asterisks over the loci's statistics. A sample's name may be like theirs."""
    stars = (len(list(takewhile("*".__eq__, rows[row]))) for row in range(header))
    n_stars = min(filter(None, stars), default=0)
    names = [name.lower() for name in rows[header]]
    could_be_scores = body.holds(lambda word: word in ("0", "1", "2", "-")).mean(axis=0) > 0.9
    metrics = [
        j
        for j, name in enumerate(names)
        if _IS_METRIC(name) and not (_OF_A_GENOME(name) and could_be_scores[j])
    ]
    return max(n_stars, 1 + max(metrics))


def _has_two_rows(clones: list[str], snps: list[str] | None, has_twos: bool) -> bool:
    """The reference allele's row has no SNP or, in some reports, repeats the other's."""
    if snps is not None and any(snps) and 4 * snps.count("") > len(snps):
        return True
    keys = list(zip(clones, snps or clones, strict=True))
    n_paired = sum(first == second for first, second in pairwise(keys))
    return not has_twos and n_paired > 0 and 5 * n_paired > 2 * len(keys) - 2


def _check_pairs(names: Grid, clones: list[str], snps: list[str] | None) -> None:
    alone = np.zeros((names.height, 1), dtype=bool)
    shares_clones = len(set(clones)) < len(clones)
    for row in range(0, names.height, 2):
        alone[row] = (
            row + 1 == names.height
            or (shares_clones and clones[row] != clones[row + 1])
            or (snps is not None and any(snps[row : row + 2]) and not snps[row + 1])
        )
    if alone.any():
        raise names.refuse(alone, "lacks its second row. The file is truncated, or was sorted.")


def _from_two_rows(calls: Grid) -> NDArray[np.uint8]:
    """The rows say whether the reference allele and the SNP allele are present."""
    present = parse_counts(calls, 1)
    reference, snp = present[::2], present[1::2]
    is_typed = (reference <= 1) & (snp <= 1) & (reference + snp > 0)
    return np.where(is_typed, 1 + snp - reference, NO_DOSAGE).astype(np.uint8)


FORMAT = Format("dart", text=TextReader(is_dart, read_dart))
