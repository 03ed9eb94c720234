"""Say what was understood of a file."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warns_once
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable, FrequencyTable
from spagen_df.genotypes.panel import scanned_chunks
from spagen_df.inputs.annotations import (
    FilePath,
)
from spagen_df.inputs.dtypes import MARKER_KINDS, SEQUENCE_COLUMN
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.io.formats.snps.plink import find_bed
from spagen_df.io.options import Column, ReadOptions
from spagen_df.io.reading import Opened, first_calls, has_distances, read_with_format
from spagen_df.io.recognition import as_path
from spagen_df.io.scanning import scan_with_key, scannable_format, should_scan


@warns_once
def describe(path: FilePath, **options: Any) -> dict[str, Any]:
    """Say what `read` understands of a file. A large .bed or VCF file is scanned instead.

    Parameters
    ----------
    path : str or path
        The file.
    **options
        Those of `read`.

    Returns
    -------
    dict
        ``format``; ``n_individuals``; ``n_loci`` (the sites of an alignment); ``n_monomorphic``;
        ``markers``, the number of loci of each kind; ``ploidy``, the sizes of the calls (none for
        bands); ``missing``, the share of missing calls; ``groups``, each population's size;
        ``coordinates``, each coordinate's least and greatest value; ``n_unplaced``, the
        individuals that lack one; ``metadata``, the other columns; ``has_distances``;
        ``columns``, each with its ``file``, ``number``, ``name``, ``role`` and a ``note``;
        ``joined_by``, the key of `samples`; and ``first_calls``, each with its ``id`` and
        ``locus``, as it is ``written`` and as it was ``read``.

    Examples
    --------
    >>> import pathlib, tempfile, spagen_df as sg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "plants.csv")
    >>> sg.write(sg.load_example(), path)
    >>> sg.describe(path)["groups"]
    {'forest': 150, 'fragment': 150}
    """
    opened, has_matrix = open_file(path, options)
    return describe_opened(opened, Individuals(opened.data), has_matrix)


def describe_opened(opened: Opened, data: Individuals, has_matrix: bool) -> dict[str, Any]:
    """`data` are the file's individuals, or some of them."""
    found = {"format": opened.format, **describe_data(data), "has_distances": has_matrix}
    found["joined_by"] = opened.joined and opened.joined.key
    return found | {"first_calls": opened.first_calls, "columns": _columns(opened, found)}


def _columns(opened: Opened, found: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A format without such columns has what the frame shows, but for the loci."""
    listed, own = opened.joined.columns if opened.joined else [], opened.columns
    if not own:
        roles = {
            name: name for name in ("id", *["pop"] * bool(found["groups"]), *found["coordinates"])
        }
        roles |= dict.fromkeys(found["metadata"], "metadata")
        joined = {word for column in listed for word in (column.name, column.role)} - {"id"}
        own = [Column(None, name, role) for name, role in roles.items() if name not in joined]
    return [
        {"file": file, "number": c.number, "name": c.name, "role": c.role, "note": c.note}
        for file, columns in (("genotypes", own), ("samples", listed))
        for c in sorted(columns, key=lambda column: column.number or 0)
    ]


def open_file(
    path: FilePath | pl.DataFrame, options: Mapping[str, Any], with_first_calls: bool = True
) -> tuple[Opened, bool]:
    """The file, scanned if it is large, and whether it also has a matrix of distances.

    A scan must open its files a second time for their first calls.
    """
    given = {name: value for name, value in options.items() if value is not None}
    file = None if isinstance(path, pl.DataFrame) else as_path(path)
    scanned = scannable_format(file) if file and should_scan(file, given) else None
    about_file = {name: given.pop(name, None) for name in ("samples", "sheet", "format")}
    if unknown := set(given) - {field.name for field in fields(ReadOptions)}:
        raise InputError(f"{name_some(sorted(unknown))} is no option of read. Check the spelling.")
    how = ReadOptions(**given)
    if file and scanned is not None and scanned.scanner is not None:
        data, joined = scan_with_key(file, how, about_file["samples"])
        first = []
        if with_first_calls and scanned.scanner.first_loci is not None:
            with warnings.catch_warnings(action="ignore", category=SpagenWarning):
                parsed = scanned.scanner.first_loci(find_bed(as_path(file)), how)
            first = first_calls(parsed, parsed.individuals["id"])
        return Opened(scanned.name, data, first, joined), False
    opened = read_with_format(path, how, **about_file)
    where = {name: options.get(name) for name in ("sheet", "encoding")}
    return opened, file is not None and opened.format == "spagedi" and has_distances(file, **where)


def describe_data(data: Individuals) -> dict[str, Any]:
    """The part of `describe` that does not depend on the file."""
    if data.scan is not None:
        individuals, calls = data.frame, _describe_calls(scanned_chunks(data.scan))
    else:
        decided, frame = data.decide(None)
        dtypes, found = frame.schema, decided.names
        loci = [SEQUENCE_COLUMN] if SEQUENCE_COLUMN in found else found
        individuals = frame.drop(pl.selectors.by_name(loci))
        table = data.table(None)
        calls = _describe_calls([data.genotypes(loci)[1]] if loci and table is None else [])
        if table is not None:
            calls |= _describe_table(table)
        elif loci == [SEQUENCE_COLUMN]:
            calls["markers"] = {"sequence": calls["n_loci"]}
        else:
            calls["markers"] = dict(
                Counter(MARKER_KINDS.get(dtypes[x], "codominant") for x in loci)
            )
        if list(calls["markers"]) == ["dominant"]:
            calls["ploidy"] = []
    axes = coordinate_columns(individuals.columns)
    pops = individuals["pop"].drop_nulls() if "pop" in individuals else pl.Series()
    return {
        "n_individuals": individuals.height,
        **calls,
        "groups": dict(Counter(pops)),
        "coordinates": {x: (individuals[x].min(), individuals[x].max()) for x in axes},
        "n_unplaced": individuals.height - individuals.drop_nulls(axes).height if axes else 0,
        "metadata": [name for name in individuals.columns if name not in ("id", "pop", *axes)],
    }


def _describe_table(table: DistanceTable) -> dict[str, Any]:
    if not isinstance(table, FrequencyTable):
        return {"markers": {"distances": len(table.squared)}}
    n_loci, missing = len(set(table.loci)), float(np.isnan(table.frequencies).mean())
    return {"n_loci": n_loci, "markers": {"frequencies": n_loci}, "missing": missing}


def _describe_calls(chunks: Iterable[Genotypes]) -> dict[str, Any]:
    sizes, markers = np.zeros(256, dtype=np.int64), Counter[str]()
    n_monomorphic = 0
    for chunk in chunks:
        n_monomorphic += int(np.sum(chunk.n_seen_alleles < 2))
        highest, is_snp = chunk.highest_ploidy, chunk.diploid_snps
        sizes[0] += chunk.n_loci * chunk.n_individuals - chunk.n_typed.sum()
        if is_snp.all():
            sizes[2] += chunk.n_typed.sum()
        for size in () if is_snp.all() else range(1, int(highest.max()) + 1):
            sizes[size] += np.count_nonzero(chunk.ploidy == size)
        markers.update(
            np.select([highest == 1, is_snp], ["haploid", "dosage"], "codominant").tolist()
        )
    return {
        "n_loci": markers.total(),
        "n_monomorphic": n_monomorphic,
        "markers": dict(markers),
        "ploidy": (np.flatnonzero(sizes[1:]) + 1).tolist(),
        "missing": float(sizes[0] / max(sizes.sum(), 1)),
    }
