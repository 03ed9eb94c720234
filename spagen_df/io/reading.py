"""Read a file into the frame."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.errors import InputError, SpagenWarning, name_some, warn, warn_of_unused, warns_once
from spagen_df.inputs.annotations import Coords, FilePath, Frame
from spagen_df.inputs.frames import to_polars
from spagen_df.inputs.loci.frame import THE_FRAME
from spagen_df.inputs.loci.presence import allele_bands
from spagen_df.inputs.rows import Rows
from spagen_df.io.finishing import check_hints, chosen_loci, finish_individuals, marked, named_apart
from spagen_df.io.formats import spagedi, table
from spagen_df.io.formats.snps import plink
from spagen_df.io.labels import with_samples
from spagen_df.io.options import SHOWN_BASES, SHOWN_ROWS, Column, MissingCodes, Parsed, ReadOptions
from spagen_df.io.recognition import (
    as_path,
    find_document,
    parse_file,
    require_options,
)
from spagen_df.io.registry import FORMATS, format_of_bytes
from spagen_df.io.samples import Joined, Samples, SampleTable, load_samples, matching_sheets
from spagen_df.io.tables.places import AXES
from spagen_df.io.text.decoding import first_bytes
from spagen_df.io.text.workbook import Workbook, read_sheets

_WITHOUT_CODES = ("vcf", "plink", "fasta", "matrix")


@warns_once
def read(
    path: FilePath | Frame,
    *,
    samples: Samples | None = None,
    sheet: str | int | None = None,
    format: str | None = None,
    coords: Coords | None = None,
    loci: Sequence[str] | int | None = None,
    markers: str | None = None,
    ploidy: int | None = None,
    encoding: str | None = None,
    chromosomes: str | Sequence[str | int] | None = None,
    min_depth: int | None = None,
    missing: MissingCodes | None = None,
    id: str | int | None = None,
    pop: str | int | None = None,
    crs: int | str | None = None,
) -> pl.DataFrame:
    """Read genotypes into a frame with one row an individual.

    The format is recognised from the content. Options are needed only where a file is
    ambiguous, and the error or warning then names the one to give.

    Parameters
    ----------
    path : str, path or frame
        GenAlEx, a plain or long table, SPAGeDi, Genepop, FSTAT, Genetix, STRUCTURE, DArT, VCF,
        PLINK .bed or .ped, .012, .lfmm, .geno or FASTA; as text, gzipped text, a workbook or
        Parquet. A Polars or pandas frame is read as a table would be. In place of genotypes, it may
        hold a matrix of genetic distances or covariances, or the allele frequencies of populations.
    samples : str, path or frame, optional
        Coordinates and metadata, or the name of the sheet that has them. They are joined by
        whichever column matches the ids, the populations, the start of each id or other metadata.
        A table with no such column is matched by row order, with a warning.
    sheet : str or int, optional
        The worksheet, by name or by number from 1.
    format : str, optional
        One of "genalex", "table", "spagedi", "genepop", "fstat", "genetix", "structure", "dart",
        "vcf", "plink", "ped", "012", "lfmm", "geno", "fasta" and "matrix"; or "transposed", for a
        table with a row for each locus.
    coords : pair of str, mapping or str, optional
        The coordinate columns, such as ``("east", "north")``. A mapping also says what they
        hold: ``{"lon": "x", "lat": "y"}``, or as text, ``"lon=x,lat=y"``.
    loci : list of str or int, optional
        The loci by name, as ranges such as ``"A:F"`` or ``"5:24"``, or all but some, as
        ``"not MLG"``. Or, for tables and STRUCTURE, how many there are at the end of a row;
        0 for a table of places alone.
    markers : str, optional
        What single columns of numbers mean: "codominant", "dosage", "haploid", "dominant" or
        "frequencies". "presence" makes a band of each allele, for polyploids of unknown dosage. A
        matrix holds "squared_distances", "distances" or "covariances".
    ploidy : int, optional
        Alleles a call, or the highest dosage, where the file does not show it.
    encoding : str, optional
        The encoding of text files that are not Unicode, such as "cp1250".
    chromosomes : str or list, optional
        Those to keep, in VCF and PLINK files: "autosomes", "all", or names such as "1-22,X". By
        default all are kept, and sex chromosomes and organelles are named in a warning.
    min_depth : int, optional
        VCF calls with fewer reads are missing. By default only calls without any reads are.
    missing : str or list, optional
        Further codes for a missing call or allele, such as ``["-8", "fail"]``. ``"not 99"`` keeps
        an allele that would be taken for such a code.
    id, pop : str or int, optional
        The columns of ids and of populations, by name or by number from 1, in the file or in
        `samples`. With ``pop=False`` there are no populations.
    crs : int or str, optional
        The projection of x and y: an EPSG code, a UTM zone such as "33N", or a column of either.
        They are converted to `lon` and `lat`, and kept as `other_x` and `other_y`. It needs the
        `geo` extra.

    Returns
    -------
    polars.DataFrame
        ``id``, then ``pop``, ``x`` and ``y`` or ``lon`` and ``lat`` where known, other metadata,
        and the loci.

    Raises
    ------
    InputError
        With the file, line and column of what cannot be read.

    Examples
    --------
    >>> import tempfile, pathlib, spagen_df as sg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "plants.csv")
    >>> _ = path.write_text("Sample;East;North;A;A\\n007;1,5;2;145;141\\n008;3;4;0;0\\n")
    >>> sg.read(path).rows()
    [('007', 1.5, 2.0, '141/145'), ('008', 3.0, 4.0, None)]
    """
    options = ReadOptions(
        coords, loci, markers, ploidy, encoding, chromosomes, min_depth, missing, id, pop, crs
    )
    return read_with_format(path, options, samples, sheet, format).data  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Opened:
    """A file's frame or scan, with what `describe` says of its reading.

    Attributes
    ----------
    first_calls : for the first individuals, each of the first loci as written and as understood
    joined : how a table of samples was
    columns : as in `Parsed`
    """

    format: str
    data: Rows
    first_calls: list[dict[str, object]]
    joined: Joined | None = None
    columns: Sequence[Column] = ()


def first_calls(parsed: Parsed, ids: pl.Series) -> list[dict[str, object]]:
    def understood(call: object) -> object:
        return call[:SHOWN_BASES] if isinstance(call, str) else call

    return [
        {
            "id": ids[row],
            "locus": locus.name,
            "written": cells[row][:SHOWN_BASES],
            "read": understood(locus[row]),
        }
        for row in range(min(SHOWN_ROWS, len(ids)))
        for locus, cells in zip(parsed.loci, parsed.cells, strict=False)
    ]


def read_with_format(
    path: FilePath | Frame,
    options: ReadOptions,
    samples: Samples | None = None,
    sheet: str | int | None = None,
    format: str | None = None,
) -> Opened:
    named = next(
        (entry for entry in FORMATS if isinstance(format, str) and entry.name == format), None
    )
    if format is not None and named is None:
        names = [entry.name for entry in FORMATS]
        raise InputError(f"format={format!r} is unknown. Use one of {name_some(names, 20)}.")
    if isinstance(path, str | os.PathLike):
        file = plink.find_bed(as_path(path))
        name, (found, parsed, workbook) = str(file), parse_file(file, options, sheet, named)
    else:
        frame = to_polars(path, "The path of a file, or a frame, is needed, not {}.", True)
        name, found, workbook = THE_FRAME, table.FORMAT, None
        require_options(found, options, name)
        given = {
            "sheet": sheet,
            "encoding": options.encoding,
            "format": None if named is found else named,
        }
        warn_of_unused(
            [option for option, value in given.items() if value is not None], "on a frame"
        )
        parsed = table.read_frame(frame, name, options)
    check_hints(parsed.loci, options, name)
    if options.missing is not None and found.name in _WITHOUT_CODES and samples is None:
        warn_of_unused(["missing"], f"on the format {found.name!r}, which has its own code")
    load = partial(_sample_table, parsed.individuals, samples, workbook)
    individuals, joined = with_samples(parsed, load, options, name)
    individuals = finish_individuals(individuals, name, options)
    loci = named_apart(parsed.loci, individuals.columns, name)
    first = first_calls(replace(parsed, loci=loci), individuals["id"])
    if isinstance(options.loci, int):
        if len(loci) != options.loci:
            raise InputError(
                f"{name} has {len(loci):,} loci, not loci={options.loci}. Give their names, or "
                "leave it out."
            )
    elif options.loci is not None and not parsed.has_chosen_loci:
        loci = chosen_loci(loci, options.loci, name)
    if options.markers == "presence":
        loci = named_apart(allele_bands(loci), individuals.columns, name)
    return Opened(found.name, marked(individuals, loci), first, joined, parsed.columns)


def _sample_table(
    individuals: pl.DataFrame,
    samples: Samples | None,
    workbook: Workbook | None,
    options: ReadOptions,
) -> SampleTable | None:
    """That of samples= or, for want of coordinates, the one other sheet that has them."""
    if samples is not None:
        return load_samples(samples, individuals, options, workbook)
    if workbook is None or any(axis in individuals for axis in AXES):
        return None
    try:
        others = [x for x in read_sheets(workbook.path).values() if x.name != workbook.sheet]
    except InputError:  # a sheet that nobody asked for stops nothing
        return None
    placed = matching_sheets(others, individuals, options, placed_only=True)
    if len(placed) > 1:
        sheets = [sheet.name.rpartition(", sheet ")[2] for sheet in placed]
        warn(
            f"{workbook.path} has coordinates on the sheets {', '.join(sheets)}. Name one with "
            "samples=."
        )
    elif placed:
        warn(f"The coordinates were joined from {placed[0].name}.")
        return SampleTable.of_document(placed[0], options)
    return None


def read_distances(
    path: FilePath, *, sheet: str | int | None = None, encoding: str | None = None
) -> NDArray[np.float64]:
    """Read the spatial distances that follow the genotypes in a SPAGeDi file.

    Parameters
    ----------
    path : str or path
        A SPAGeDi file with distances between its individuals or its categories.
    sheet, encoding
        As in `read`.

    Returns
    -------
    ndarray of shape (n, n)
        Aligned with the rows of ``read(path)``, for ``fit(spatial_distances=...)``. Individuals
        of one category are at distance zero if the file gives distances between categories.

    Examples
    --------
    >>> import pathlib, tempfile, spagen_df as sg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "plants.txt")
    >>> lines = ["2 0 0 1 1 2", "1 10", "id A", "a 11", "b 12", "END", "C1", "a b 7.5", "END", ""]
    >>> _ = path.write_text("\\n".join(lines).replace(" ", "\\t"))
    >>> sg.read_distances(path).tolist()
    [[0.0, 7.5], [7.5, 0.0]]
    """
    document = find_document(as_path(path), ReadOptions(encoding=encoding), sheet, None)
    if not spagedi.is_spagedi(document):
        raise InputError(
            f"{document.name} is not a SPAGeDi file. If it is a labelled table of distances, give "
            "`fit` its frame, as from polars.read_csv."
        )
    return spagedi.read_matrix(document)


def has_distances(
    path: FilePath, *, sheet: str | int | None = None, encoding: str | None = None
) -> bool:
    """Whether `read_distances` has a matrix to read. Never warns or raises."""
    try:
        with warnings.catch_warnings(action="ignore", category=SpagenWarning):
            if format_of_bytes(first_bytes(as_path(path))) is not None:
                return False
            document = find_document(as_path(path), ReadOptions(encoding=encoding), sheet, None)
            return spagedi.is_spagedi(document) and spagedi.has_matrix(document)
    except InputError:
        return False
