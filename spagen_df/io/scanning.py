"""Open a large file of SNPs without reading its loci."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from spagen_df.errors import InputError
from spagen_df.genotypes.panel import ScannedGenotypes
from spagen_df.inputs.annotations import (
    Coords,
    FilePath,
)
from spagen_df.io.finishing import finish_individuals
from spagen_df.io.formats.format import Format
from spagen_df.io.formats.snps.plink import find_bed
from spagen_df.io.labels import with_samples
from spagen_df.io.options import MissingCodes, Parsed, ReadOptions
from spagen_df.io.recognition import as_path, require_options
from spagen_df.io.registry import format_of_bytes
from spagen_df.io.samples import Joined, Samples, load_samples
from spagen_df.io.text.decoding import first_bytes

_OPTIONS_OF_READ = {
    "samples",
    "coords",
    "encoding",
    "chromosomes",
    "min_depth",
    "missing",
    "id",
    "pop",
    "crs",
}


def scan(
    path: FilePath,
    *,
    samples: Samples | None = None,
    min_maf: float = 0.0,
    max_missing: float = 1.0,
    coords: Coords | None = None,
    encoding: str | None = None,
    chromosomes: str | Sequence[str | int] | None = None,
    min_depth: int | None = None,
    missing: MissingCodes | None = None,
    id: str | int | None = None,
    pop: str | int | None = None,
    crs: int | str | None = None,
) -> ScannedGenotypes:
    """Open a PLINK .bed or VCF file, for estimators to read a chunk of loci at a time.

    The loci and their names are those that `read` gives, but memory holds only one chunk of
    calls. A faulty VCF record is therefore reported when an estimator reaches it.

    Parameters
    ----------
    path : str or path
        A .bed file with its .bim and .fam, or a VCF file, which may be gzipped.
    samples : str, path or frame, optional
        Coordinates and metadata, joined as in `read`. Individuals that it lacks are left out,
        with a warning.
    min_maf : float, default 0
        Leave out loci whose minor allele frequency is below this.
    max_missing : float, default 1
        Leave out loci with a larger share of missing calls.
    coords, encoding, chromosomes, min_depth
        As in `read`.
    missing, id, pop, crs
        As in `read`, for the table of samples.

    Returns
    -------
    ScannedGenotypes
        For ``fit``, in place of a frame. It has the table `samples`, and `filter` and
        `with_columns` to choose and describe individuals.

    Examples
    --------
    >>> import pathlib, tempfile, spagen_df as sg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "snps.vcf")
    >>> header = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b\\n"
    >>> _ = path.write_text((header + "1 5 . A T . . . GT 0/1 1/1\\n").replace(" ", "\\t"))
    >>> sg.scan(path, min_maf=0.05).samples["id"].to_list()
    ['a', 'b']
    """
    for name, value, most in (("min_maf", min_maf, 0.5), ("max_missing", max_missing, 1)):
        if not (isinstance(value, Real) and 0 <= float(value) <= most):
            raise InputError(f"{name}={value!r} must be a share from 0 to {most}.")
    options = ReadOptions(
        coords,
        encoding=encoding,
        chromosomes=chromosomes,
        min_depth=min_depth,
        missing=missing,
        id=id,
        pop=pop,
        crs=crs,
    )
    scanned = scan_with_key(path, options, samples)[0]
    return replace(scanned, _min_maf=float(min_maf), _max_missing=float(max_missing))


def scan_with_key(
    path: FilePath, options: ReadOptions, samples: Samples | None
) -> tuple[ScannedGenotypes, Joined | None]:
    """The scan, and how a table of samples was joined."""
    file = find_bed(as_path(path))
    format = scannable_format(file)
    if format is None or format.scanner is None:
        raise InputError(f"{file} is neither a PLINK .bed nor a VCF file. Use read for it.")
    require_options(format, options, str(file))
    source = format.scanner.open(file, options)
    individuals, joined = with_samples(
        Parsed(source.individuals, []),
        lambda how: None if samples is None else load_samples(samples, source.individuals, how),
        options,
        str(file),
        "They are left out.",
    )
    rows = None
    if joined is not None and not joined.is_listed.all():
        rows = np.flatnonzero(joined.is_listed.to_numpy())
    individuals = finish_individuals(individuals, str(file), options)
    chosen = individuals if rows is None else individuals[rows]
    return ScannedGenotypes(chosen, source, _rows=rows), joined


def scannable_format(path: FilePath) -> Format | None:
    format = format_of_bytes(first_bytes(find_bed(as_path(path))))
    return format if format is not None and format.scanner is not None else None


def should_scan(path: FilePath, options: Collection[str] = ()) -> bool:
    """Whether the file is too large to be worth a frame, and `scan` takes these options of `read`.

    It never raises.
    """
    try:
        file = find_bed(as_path(path))
        format = scannable_format(file) if set(options) <= _OPTIONS_OF_READ else None
        return format is not None and format.scanner is not None and format.scanner.is_large(file)
    except (InputError, OSError):
        return False
