"""FASTA alignments."""

import re

import polars as pl

from spagen_df.errors import InputError
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.options import SHOWN_BASES, SHOWN_ROWS, Parsed, ReadOptions
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.document import Document

_NOT_A_BASE = re.compile(r"[^ACGTURYSWKMBDHVNX?.~\-\s]", re.IGNORECASE).search
_PLAIN = str.maketrans("UX~", "TN-", " \t")


def is_fasta(document: Document) -> bool:
    lines = [line.lstrip() for line in document.head if not line.startswith((";", "#"))]
    return any(line.startswith(">") for line in lines[:3])


def read_fasta(document: Document, options: ReadOptions) -> Parsed:
    titles: list[str] = []
    starts: list[int] = []
    pieces: list[list[str]] = []
    for number, line in document.content():
        if line.lstrip().startswith(">"):
            titles.append(line.strip()[1:].strip())
            starts.append(number)
            pieces.append([])
        elif pieces and not line.startswith(";"):
            if fault := _NOT_A_BASE(line):
                raise InputError(
                    f"{document.name}, line {number}, column {fault.start() + 1}: {fault[0]!r} is "
                    "not a DNA base, an ambiguity code or a gap. Correct it, or write N."
                )
            pieces[-1].append(line)
    sequences = ["".join(lines).upper().translate(_PLAIN) for lines in pieces]
    if not any(sequences):
        raise InputError(f"{document.name} has no sequences under lines that start with '>'.")
    length = pl.Series([len(sequence) for sequence in sequences]).mode().max()
    for title, start, sequence in zip(titles, starts, sequences, strict=True):
        if len(sequence) != length:
            raise InputError(
                f"{document.name}, line {start}, column 1: {title!r} has {len(sequence):,} sites "
                f"and others have {length!s}. Align the sequences, or mend a truncated file."
            )
    first = ["".join(lines)[:SHOWN_BASES] for lines in pieces[:SHOWN_ROWS]]
    sequences = [_without_dots(sequence, sequences[0]) for sequence in sequences]
    return Parsed(_individuals(titles), [pl.Series(SEQUENCE_COLUMN, sequences)], [first])


def _without_dots(sequence: str, first: str) -> str:
    """A dot repeats the first sequence's base, or is a gap if that has dots too."""
    if "." not in sequence:
        return sequence
    if "." in first:
        return sequence.replace(".", "-")
    return "".join(
        same if base == "." else base for base, same in zip(sequence, first, strict=True)
    )


def _individuals(titles: list[str]) -> pl.DataFrame:
    """The id is a title's first word, unless it takes the whole title to tell them apart."""
    words = [[*title.split(maxsplit=1), "", ""] for title in titles]
    ids = [parts[0] for parts in words]
    if len(set(ids)) < len(set(titles)) or ids == titles:
        return labelled([title or None for title in titles])
    descriptions = pl.Series("description", [parts[1] or None for parts in words])
    return labelled([label or None for label in ids]).with_columns(descriptions)


FORMAT = Format("fasta", text=TextReader(is_fasta, read_fasta))
