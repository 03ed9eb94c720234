"""PLINK's .bed with its .bim and .fam, for both `read` and `scan`. Dosages count allele 1."""

from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.errors import InputError
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.packed import PackedSnps
from spagen_df.genotypes.panel import LocusSource
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.counts import NO_DOSAGE, dosage_columns
from spagen_df.io.formats.format import FileReader, Format, Scanner
from spagen_df.io.formats.snps.variants import (
    Chromosomes,
    VariantNames,
    has_plink_codes,
    loci_per_chunk,
)
from spagen_df.io.options import SHOWN_LOCI, SHOWN_ROWS, Parsed, ReadOptions
from spagen_df.io.tables.individuals import ORIGINAL_ID, read_individuals
from spagen_df.io.text.decoding import first_bytes, read_lines
from spagen_df.io.text.document import WHITESPACE, Document
from spagen_df.runtime.memory import require_memory

_SIGNATURE = b"\x6c\x1b"
_BY_LOCUS = b"\x01"
_BYTES_PER_COLUMN = 1500
_LARGE_BED, _LARGE_BIM = 10e6, 2e6  # bytes from which a frame costs more than an analysis


def starts_bed(start: bytes) -> bool:
    return start.startswith(_SIGNATURE)


def find_bed(path: Path) -> Path:
    """The .bed file that a .bim, a .fam or their stem stands for, or a .map's .ped."""
    if path.suffix in (".bim", ".fam") and path.with_suffix(".bed").is_file():
        return path.with_suffix(".bed")
    if path.suffix == ".map" and path.with_suffix(".ped").is_file():
        return path.with_suffix(".ped")
    bed = Path(f"{path}.bed")
    return bed if not path.exists() and bed.is_file() else path


def _read_six_columns(path: Path, encoding: str | None) -> Grid:
    if not path.is_file():
        raise InputError(f"{path} is absent. A .bed file needs its .bim and .fam beside it.")
    document = Document(str(path), read_lines(path, encoding))
    rows = document.split(document.content(), WHITESPACE)
    if (rows.widths != 6).any() and document.separator == "\t":  # names with spaces in them
        rows = document.rows
    rows.require_width(0, len(rows), 6, f"as a {path.suffix} file has")
    return rows.grid(0)


def read_pedigree(grid: Grid, options: ReadOptions) -> pl.DataFrame:
    """The six columns of a .fam file, with which a .ped file starts too; or the first two."""
    names = ["pop", "id", "father", "mother", "sex", "phenotype"]
    kept = [j for j in range(grid.width) if j == 1 or set(grid.text(j)) - {"0", "-9", "NA"}]
    families, ids = grid.text(0), grid.text(1)
    # Without families PLINK repeats the id, or splits it at an underscore.
    n_repeated = sum(family == label for family, label in zip(families, ids, strict=True))
    if families == ids:
        kept = [j for j in kept if j]
    elif 2 * n_repeated > len(ids) or len(set(families)) > max(0.9 * len(ids), 4):
        names[0] = "family"
    titles = [names[j] for j in kept]
    frame = read_individuals(grid.take(kept), titles, options, text=("family", "father", "mother"))
    joined = pl.Series([f"{family}_{label}" for family, label in zip(families, ids, strict=True)])
    if len(set(ids)) < len(ids) and joined.is_unique().all():
        return frame.with_columns(id=joined, **{ORIGINAL_ID: pl.Series(ids)})
    return frame


def _read_bim(path: Path, encoding: str | None) -> pl.DataFrame:
    try:  # as PLINK writes it, a million lines need no Python objects
        table = pl.read_csv(
            path, separator="\t", has_header=False, infer_schema=False, quote_char=None, glob=False
        )
    except (pl.exceptions.PolarsError, OSError):
        table = pl.DataFrame()
    if table.width != 6 or any(column.has_nulls() for column in table):
        grid = _read_six_columns(path, encoding)
        table = pl.DataFrame([grid.text(j) for j in range(6)], orient="col")
    return table


class BedSource(LocusSource):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        if first_bytes(path, 3) != _SIGNATURE + _BY_LOCUS:
            raise InputError(
                f"{path} does not start as a current PLINK .bed file does. Write it again with "
                "plink --make-bed."
            )
        self._path = path.resolve()
        self.individuals = read_pedigree(
            _read_six_columns(path.with_suffix(".fam"), options.encoding), options
        )
        table = _read_bim(path.with_suffix(".bim"), options.encoding)
        chromosomes, ids, _, positions, _, _ = table
        self.names = VariantNames()(chromosomes, positions, ids)
        self._check_size()
        choice = Chromosomes(options, has_plink_codes(chromosomes))
        self.kept = choice.keep(chromosomes)
        choice.report(str(path))
        self.first_alleles = table[np.flatnonzero(self.kept)[:SHOWN_LOCI], 4:].rows()

    def _check_size(self) -> None:
        n, n_loci = self.individuals.height, len(self.names)
        size, expected = self._path.stat().st_size, 3 + n_loci * -(-n // 4)
        if size != expected:
            raise InputError(
                f"{self._path} has {size:,} bytes, but the {n:,} individuals of its .fam and the "
                f"{n_loci:,} loci of its .bim need {expected:,}. One of the three is truncated, "
                "or they do not belong together."
            )

    def dosages(self) -> Iterator[tuple[list[str], NDArray[np.uint8]]]:
        """Names and dosages, loci x individuals, with a value above 2 for missing."""
        from bed_reader import open_bed

        self._check_size()
        n, n_loci = self.individuals.height, len(self.names)
        step = loci_per_chunk(n)
        with open_bed(self._path, iid_count=n, sid_count=n_loci) as bed:
            for start in range(0, n_loci, step):
                if len(at := start + np.flatnonzero(self.kept[start : start + step])):
                    chunk = bed.read(np.s_[:, at], dtype="int8", order="F")
                    yield self.names.gather(at).to_list(), chunk.T.view(np.uint8)

    def chunks(self) -> Iterator[Genotypes]:
        self._check_size()
        n = self.individuals.height
        step, n_bytes = loci_per_chunk(n), -(-n // 4)
        with self._path.open("rb") as file:
            file.seek(len(_SIGNATURE + _BY_LOCUS))
            for start in range(0, len(self.names), step):
                rows = np.frombuffer(file.read(step * n_bytes), np.uint8).reshape(-1, n_bytes)
                chunk = PackedSnps.from_bytes(self._loci[start : start + step], rows, n)
                if (kept := self.kept[start : start + step]).any():
                    yield chunk.take_loci(kept)

    @cached_property
    def _loci(self) -> np.ndarray:
        return self.names.to_numpy()


def read_plink(path: Path, options: ReadOptions, only_first: bool = False) -> Parsed:
    source = BedSource(path, options)
    n_loci = 0 if only_first else int(source.kept.sum())
    require_memory(
        n_loci * (1.2 * source.individuals.height + _BYTES_PER_COLUMN),
        f"A frame of all {n_loci:,} loci in {path}",
        "Use scan, which leaves them in the file.",
    )
    loci: list[pl.Series] = []
    for names, dosage in source.dosages():
        loci += dosage_columns(names, np.where(dosage > 2, np.uint8(NO_DOSAGE), dosage))
        if only_first and len(loci) >= SHOWN_LOCI:
            break
    cells = [
        [
            ["0 0", f"{b} {b}", f"{a} {b}", f"{a} {a}"][0 if k is None else k + 1]
            for k in locus[:SHOWN_ROWS]
        ]
        for locus, (a, b) in zip(loci, source.first_alleles, strict=False)
    ]
    return Parsed(source.individuals, loci, cells)


def _is_large(path: Path) -> bool:
    return path.stat().st_size > _LARGE_BED or path.with_suffix(".bim").stat().st_size > _LARGE_BIM


FORMAT = Format(
    "plink",
    file=FileReader(starts_bed, read_plink),
    scanner=Scanner(BedSource, _is_large, partial(read_plink, only_first=True)),
    takes=("chromosomes",),
    companions=lambda path: [path.with_suffix(".bim"), path.with_suffix(".fam")],
)
