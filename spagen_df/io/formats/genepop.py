"""Genepop: a title, locus names, then blocks that start with Pop and hold `name, calls`."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.calls import Calls
from spagen_df.inputs.loci.packed import diploid_digits, matches, read_packed, written_lengths
from spagen_df.io.formats.export import Export
from spagen_df.io.formats.format import Format, TextReader, Writer
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.output import atomic_path, escape_formula, unescape_formula
from spagen_df.io.tables.individuals import columns_of_frame, labelled
from spagen_df.io.text.document import WHITESPACE, Document

# The format has no place for the populations' names, so `write` lists them in the title.
POPULATIONS_TITLE = "Populations: "
_POP = re.compile(r'[\s"]*pop(?:(?:[\s_"]+|(?=\d))([^,\t;"]*))?[\s,;"]*', re.IGNORECASE).fullmatch
_INDIVIDUAL = re.compile(r'[^,]*,[\s",;]*([0-9]{2}|0|NA)([\s",;0-9.?-]|NA)*').fullmatch


@dataclass(slots=True)
class _Individual:
    line: int
    block: int
    name: str
    calls: list[str]


def _find_first_pop(lines: list[tuple[int, str]]) -> int | None:
    for k in range(1, len(lines) - 1):
        if (
            "pop" in lines[k][1][:60].lower()
            and _POP(lines[k][1])
            and "," in lines[k + 1][1]
            and not _POP(lines[k + 1][1])
        ):
            return k
    return None


def is_genepop(document: Document) -> bool:
    lines = list(document.content())
    first = _find_first_pop(lines)
    return first is not None and any(_INDIVIDUAL(line[:2000]) for _, line in lines[first:][:5])


def read_genepop(document: Document, options: ReadOptions) -> Parsed:
    lines = list(document.content())
    first = _find_first_pop(lines)
    if first is None:
        raise InputError(f"{document.name} has no line 'Pop' followed by 'name, genotypes'.")
    individuals, pop_names = _split_individuals(document.name, lines[first:])
    numbered = (
        (one.line, re.sub('[",;]', " ", " ".join(["-", *one.calls]))) for one in individuals
    )
    rows = document.split(numbered, WHITESPACE)
    n_loci = int(np.median(rows.widths)) - 1
    names = _locus_names([line for _, line in lines[:first]], n_loci, lines[0][0] > 1)
    if not names:
        raise InputError(f"{document.name}, line {lines[first][0]}: no loci are named above Pop.")
    rows.require_width(0, len(rows), len(names) + 1, f"a name and the {len(names):,} loci named")
    grid = rows.grid(0).take(slice(1, None))
    genes = grid.with_hints(options.hints)
    loci = _read_calls(genes).as_loci(names, genes)
    title = lines[0][1].strip()
    listed = title.removeprefix(POPULATIONS_TITLE).split(", ")
    if title.startswith(POPULATIONS_TITLE) and len(listed) == len(pop_names):
        pop_names = listed
    described = _describe(individuals, pop_names, document.name, options)
    if "x" in described and options.coords is not None:
        described = columns_of_frame(described, document.name, replace(options, id=None, pop=None))[
            0
        ]
    return Parsed(described, loci, first_cells(grid))


def _split_individuals(
    source: str, lines: list[tuple[int, str]]
) -> tuple[list[_Individual], list[str]]:
    individuals: list[_Individual] = []
    pops: list[str] = []
    for number, line in lines:
        if pop := _POP(line):
            pops.append((pop[1] or "").strip())
            continue
        name, comma, calls = line.rstrip(" \t,;").partition(",")
        if comma:
            name = unescape_formula(name.strip(' \t"'))
            individuals.append(_Individual(number, len(pops) - 1, name, [calls]))
        elif individuals and individuals[-1].block == len(pops) - 1 and name.strip()[:1].isdigit():
            individuals[-1].calls.append(name)  # an individual may take several lines
        else:
            raise InputError(
                f"{source}, line {number}, column 1: {name.strip()[:30]!r} needs a comma and then "
                "its genotypes. Correct the line, or mend a truncated file."
            )
    if not individuals or individuals[-1].block < len(pops) - 1:
        raise InputError(
            f"{source}, line {lines[-1][0]}, column 1: no individual follows Pop. The file is "
            "truncated, or the line must go."
        )
    return individuals, pops


def _locus_names(lines: list[str], n_loci: int, has_blank_title: bool) -> list[str]:
    """The names below the title, which may be absent or take more than a line."""

    def split(first: int, pattern: str) -> list[str]:
        parts = (part.strip(' \t";') for line in lines[first:] for part in re.split(pattern, line))
        return [unescape_formula(part) for part in parts if part]

    readings = [(1, r"[,\t]"), (1, r"[,\s]")]
    if len(lines) == 1 or (len(lines) > 2 and "," in lines[-1].strip(", ") and "," not in lines[1]):
        readings.append((len(lines) - 1, r"[,\t]"))
    if len(lines) > 2 and " " in lines[1].strip() and not any(" " in x.strip() for x in lines[2:]):
        readings.append((2, r"[,\t]"))
    if has_blank_title:
        readings.append((0, r"[,\t]"))
    options = [split(*reading) for reading in readings]
    return next((names for names in options if len(names) == n_loci), options[0])


def _read_calls(grid: Grid) -> Calls:
    lengths = written_lengths(grid)
    typed = (lengths > 0).sum(axis=0)
    haploid = 2 * (lengths > 3).sum(axis=0) < typed
    if not matches(grid, r"0\d+").any():  # a spreadsheet may have turned 0102 into 102
        haploid &= matches(grid, r"[1-9]0[1-9]").sum(axis=0) < typed
        haploid &= lengths.max(axis=0) <= 3
    digits = np.where(haploid, np.maximum(lengths.max(axis=0), 2).clip(max=3), diploid_digits(grid))
    return read_packed(grid, digits.astype(np.int64), np.where(haploid, 1, 2))


def _describe(
    individuals: list[_Individual], pop_names: list[str], source: str, options: ReadOptions
) -> pl.DataFrame:
    names, blocks = [one.name for one in individuals], [one.block for one in individuals]
    last = dict(zip(blocks, names, strict=True))
    has_own_blocks = len(last) == len(names)
    is_named_by_block = len(set(names)) == len(last) and names == [last[b] for b in blocks]
    places = [_place(name) for name in names] if _place(names[0]) else [None]
    if None in places:  # Genepop takes a population's place from its last individual
        places = [_place(last[block]) for block in blocks]
    has_places = None not in places
    if has_places and options.coords is None and not has_own_blocks:
        has_places = _are_places(list(filter(None, places)), blocks, names[-1], source)
    if has_places:
        names = [(_place(name) or (0, 0, name))[2] for name in names]
    elif not has_own_blocks and is_named_by_block and all(names) and not any(pop_names):
        return labelled([None] * len(names), names)  # the names are the populations'
    pops = [pop_names[block] or str(block + 1) for block in blocks]
    has_pops = any(pop_names) or (len(last) > 1 and not has_own_blocks)
    frame = labelled([name or None for name in names], pops if has_pops else None)
    if not has_places:
        return frame
    x, y, _ = zip(*filter(None, places), strict=True)
    return frame.with_columns(x=pl.Series(x), y=pl.Series(y))


def _are_places(
    places: list[tuple[float, float, str]], blocks: list[int], example: str, source: str
) -> bool:
    """Whole numbers may as well be those of a population and of an individual."""
    x, y, _ = zip(*places, strict=True)
    if not all(value.is_integer() for value in (*x, *y)):
        return True
    is_numbering = (
        len(set(zip(blocks, x, strict=True))) == len(set(blocks)) < len(set(zip(x, y, strict=True)))
    )
    reading = (
        "kept as names, and not read as coordinates" if is_numbering else "read as coordinates"
    )
    advice = (
        "If they are,"
        if is_numbering
        else "If they are names, put _ for their spaces. To confirm it,"
    )
    warn(
        f"{source}: the numbers in names such as {example!r} were {reading}. {advice} give "
        "coords='x,y'."
    )
    return not is_numbering


def _place(name: str) -> tuple[float, float, str] | None:
    """The coordinates that a name such as `12.5 40 oak7` starts with, and the rest of it."""
    first, second, rest = [*name.split(maxsplit=2), "", "", ""][:3]
    x, y = cells.number(first), cells.number(second)
    return None if x is None or y is None else (x, y, rest)


def write_genepop(frame: pl.DataFrame, path: Path) -> None:
    export = Export.of(frame)
    ploidy = (export.alleles > 0).sum(axis=2)
    unfit = ((ploidy > 2) | ((ploidy > 0) & (ploidy < ploidy.max(axis=0)))).any(axis=0)
    if export.has_bands or unfit.any():
        loci = [
            locus for locus, no in zip(export.loci, unfit | export.has_bands, strict=True) if no
        ]
        raise InputError(
            f"Genepop holds loci that are wholly diploid or wholly haploid, unlike "
            f"{name_some(loci)}. Write SPAGeDi's format, or a table."
        )
    export.refuse_text(r'[,"\t\r\n]|(?i:^pop$)', "Genepop", "commas, quotes or the name Pop")
    export.warn_of_loss(["id", "pop"], "Genepop")
    export = export.with_underscores(r"\.", ("loci",), "adegenet takes no dot in a locus's name")
    export = export.with_underscores(
        r"(?i)(?<=p)(?=op)", ("loci",), "adegenet ends the loci at a name that holds 'pop'"
    )
    export = export.with_underscores(
        r"(?<=\d)\s+(?=-?\d)", ("id",), "Genepop takes two numbers for coordinates"
    )
    export = export.by_population("Genepop")
    names = ", ".join(export.pops)
    lines = [POPULATIONS_TITLE + names if names else "spagen-df", *map(escape_formula, export.loci)]
    starts = set(np.cumsum([0, *export.pops.values()]).tolist())
    for row, (label, calls) in enumerate(
        zip(export.individuals["id"], export.packed(3), strict=True)
    ):
        lines += ["Pop"] * (row in starts) + [f"{escape_formula(label)} , {' '.join(calls)}"]
    with atomic_path(path) as partial:
        partial.write_text("\n".join([*lines, ""]), encoding="utf-8")


FORMAT = Format(
    "genepop",
    text=TextReader(is_genepop, read_genepop),
    writer=Writer(write_genepop, chosen_by=(".gen",)),
)
