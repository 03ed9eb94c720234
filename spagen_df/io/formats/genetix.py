"""Genetix: counts of loci and populations, each locus with its alleles, then the populations."""

import re

import numpy as np

from spagen_df.errors import InputError
from spagen_df.inputs.loci.packed import read_packed
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.document import WHITESPACE, Document

_COUNT = re.compile(r"\s*([0-9]{1,9})(?:\s+\D.*|\s*)").fullmatch  # a comment may follow
_ALLELES = re.compile(r"\s*[0-9]{1,4}(?:\s+[0-9]{1,3})*\s*").fullmatch


def is_genetix(document: Document) -> bool:
    lines = document.head[:4]
    if len(lines) < 4 or not (_COUNT(lines[0]) and _COUNT(lines[1]) and _ALLELES(lines[3])):
        return False
    count, *alleles = lines[3].split()
    return document.ending == ".gtx" or int(count) == len(alleles) > 0


def read_genetix(document: Document, options: ReadOptions) -> Parsed:
    lines = list(document.content())

    def count(at: int, what: str) -> int:
        if at >= len(lines) or not (match := _COUNT(lines[at][1])):
            number = lines[min(at, len(lines) - 1)][0] if lines else 1
            raise InputError(
                f"{document.name}, line {number}, column 1: the number of {what} should stand "
                "here. The file is truncated, or a count above needs correcting."
            )
        return int(match[1])

    n_loci, n_pops = count(0, "loci"), count(1, "populations")
    at = 2 + 2 * n_loci
    names = [line.strip() for _, line in lines[2:at:2]]
    pops: list[str] = []
    members: list[tuple[int, str]] = []
    for _ in range(n_pops):
        size = count(at + 1, "a population's individuals")
        block = lines[at + 2 : at + 2 + size]
        pops += [lines[at][1].strip()] * len(block)
        members += block
        at += 2 + size
    if at != len(lines) or not members or not n_loci:
        raise InputError(
            f"{document.name}, line {lines[min(at, len(lines) - 1)][0]}, column 1: the counts "
            f"call for {at:,} lines, and there are {len(lines):,}. The file is truncated, or they "
            "need correcting."
        )
    ids, calls = zip(*(_split_name(line, n_loci) for _, line in members), strict=True)
    rows = document.split(zip((number for number, _ in members), calls, strict=True), WHITESPACE)
    rows.require_width(0, len(rows), n_loci + 1, f"a name and {n_loci:,} loci")
    grid = rows.grid(0).take(slice(1, None))
    ploidy = np.where(grid.holds(lambda word: len(word) > 3).mean(axis=0) > 0.5, 2, 1)
    genes = grid.with_hints(options.hints)
    loci = read_packed(genes, np.full(n_loci, 3), ploidy).as_loci(names, genes)
    return Parsed(labelled([label or None for label in ids], pops), loci, first_cells(grid))


def _split_name(line: str, n_loci: int) -> tuple[str, str]:
    """A name may hold spaces, or be absent. It is put aside, and a dash keeps its column."""
    words = line.replace('"', "").split()
    n_calls = min(n_loci, len(words))
    if n_calls and not (len(words[-n_calls]) in (3, 6) and words[-n_calls].isdecimal()):
        n_calls = min(n_calls, len(words) - 1)
    return " ".join(words[: len(words) - n_calls]), " ".join(["-", *words[len(words) - n_calls :]])


FORMAT = Format("genetix", text=TextReader(is_genetix, read_genetix))
