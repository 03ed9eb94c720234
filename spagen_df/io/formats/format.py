"""What a format's module declares, as its `FORMAT`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from spagen_df.genotypes.panel import LocusSource
from spagen_df.io.options import Parsed, ReadOptions
from spagen_df.io.text.document import Document


@dataclass(frozen=True)
class TextReader:
    """Reads the lines of a text file or of a worksheet."""

    recognises: Callable[[Document], bool]
    read: Callable[[Document, ReadOptions], Parsed]


@dataclass(frozen=True)
class FileReader:
    """Opens the file itself, since it is binary or large. It is known by its first bytes."""

    recognises: Callable[[bytes], bool]
    read: Callable[[Path, ReadOptions], Parsed]


@dataclass(frozen=True)
class Scanner:
    """Opens a file for `scan`. `is_large` says whether the commands should prefer that."""

    open: Callable[[Path, ReadOptions], LocusSource]
    is_large: Callable[[Path], bool]
    first_loci: Callable[[Path, ReadOptions], Parsed] | None = None  # for `describe`


@dataclass(frozen=True)
class Writer:
    """`endings` are those that the file may have; none for plain text under any ending."""

    write: Callable[[pl.DataFrame, Path], None]
    endings: tuple[str, ...] = ()
    chosen_by: tuple[str, ...] = ()  # the endings that make this the default format


@dataclass(frozen=True)
class Format:
    """A file format, under the name that `format=` takes, with whatever it can do."""

    name: str
    text: TextReader | None = None
    file: FileReader | None = None
    scanner: Scanner | None = None
    writer: Writer | None = None
    takes: tuple[str, ...] = ()  # those of chromosomes= and min_depth= that it honours
    companions: Callable[[Path], list[Path]] | None = None  # the other files that it may open
