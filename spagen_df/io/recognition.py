"""Finding a file's format, and in a workbook the sheet that holds the genotypes."""

import os
import warnings
from pathlib import Path

import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warn
from spagen_df.inputs.annotations import FilePath
from spagen_df.inputs.loci.without_calls import kind_of
from spagen_df.io.formats.format import Format
from spagen_df.io.formats.snps import plink
from spagen_df.io.formats.unread import R_SIGNATURES, refuse_unread_bytes, refuse_unread_text
from spagen_df.io.options import Parsed, ReadOptions
from spagen_df.io.registry import FORMATS, format_of_bytes
from spagen_df.io.text.decoding import first_bytes, read_lines
from spagen_df.io.text.document import Document
from spagen_df.io.text.workbook import Workbook, is_workbook, read_sheets
from spagen_df.runtime.collector import collector_paused


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path of a file is needed, not {type(path).__name__}.")
    if (
        "\0" in str(path)
        or len(str(path)) > 4096
        or max(map(len, Path(path).parts), default=0) > 255
    ):
        raise InputError(
            f"{str(path)[:40]!r} is no name of a file. Give the path, not the content."
        )
    return Path(path).expanduser()


def files_behind(path: FilePath) -> list[Path]:
    """Every file that reading this path may open."""
    file = plink.find_bed(as_path(path))
    companions = (
        other for f in FORMATS if f.companions and file.name for other in f.companions(file)
    )
    return [file, *(other for other in companions if other.is_file())]


def is_r_file(path: Path) -> bool:
    """By its ending too, since R may compress it in ways that hide its first bytes."""
    if path.suffix.lower() in (".rds", ".rdata", ".rda"):
        return True
    return path.is_file() and first_bytes(path, 8).startswith(R_SIGNATURES)


@collector_paused()
def parse_file(
    path: Path, options: ReadOptions, sheet: str | int | None, format: Format | None
) -> tuple[Format, Parsed, Workbook | None]:
    start = first_bytes(path)
    if sheet is not None and not is_workbook(start):
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}. Omit sheet=.")
    if is_r_file(path):
        raise InputError(
            f"{path} is a file of R's. Open it with r_bridge.read_r, which needs R and the `r` "
            "extra; `read` takes the frame that it gives."
        )
    refuse_unread_bytes(str(path), start)
    # A binary format that is asked for is tried in any case: its reader says what is wrong.
    is_binary = format is not None and format.text is None
    found = format if is_binary else format_of_bytes(start, FORMATS if format is None else [format])
    if found is not None and found.file is not None:
        require_options(found, options, str(path))
        return found, found.file.read(path, options), None
    document = find_document(path, options, sheet, format)
    workbook = Workbook(path, document.name) if is_workbook(start) else None
    return *parse_document(document, options, format), workbook


def require_options(format: Format, options: ReadOptions, name: str) -> None:
    for option in ("chromosomes", "min_depth"):
        if getattr(options, option) is not None and option not in format.takes:
            takers = [entry.name for entry in FORMATS if option in entry.takes]
            raise InputError(
                f"{name} was read as {format.name!r}, and {option}= is only for "
                f"{name_some(takers)}. Leave it out."
            )


def parse_document(
    document: Document, options: ReadOptions, format: Format | None
) -> tuple[Format, Parsed]:
    if not document.head:
        raise InputError(f"{document.name} is empty.")
    if format is None:
        refuse_unread_text(document)
        format = next((f for f in FORMATS if f.text and f.text.recognises(document)), None)
    if format is None:
        raise InputError(
            f"{document.name} is in no format that is known, nor a table with a header and a "
            "row for each individual. Is it truncated? If not, name its format with format=."
        )
    assert format.text is not None
    require_options(format, options, document.name)
    return format, format.text.read(document, options)


def find_document(
    path: Path, options: ReadOptions, sheet: str | int | None, format: Format | None
) -> Document:
    if not is_workbook(first_bytes(path)):
        return Document(str(path), read_lines(path, options.encoding), path=path)
    sheets = read_sheets(path, sheet)
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    readable, faults = {}, []
    for name, document in sheets.items():
        try:
            with warnings.catch_warnings(action="ignore", category=SpagenWarning):
                _, parsed = parse_document(document, options, format)
        except InputError as error:
            faults.append((len(document.lines), str(error)))
        else:
            has_calls = any(locus.dtype == pl.String for locus in parsed.loci)
            readable[name] = has_calls + (not any(map(kind_of, parsed.loci[:1])))
    # Sheets of results can pass for frequencies or single columns of numbers, but not for calls.
    names = [name for name, rank in readable.items() if rank == max(readable.values())]
    if len(names) > 1:
        raise InputError(
            f"{path} has genotypes on the sheets {name_some(names, 30)}. Choose one with sheet=."
        )
    if not names:
        raise InputError(
            f"{path}: no genotypes could be read from the sheets {name_some(sheets, 30)}. Choose "
            f"one with sheet= to see why. On the longest: {max(faults)[1]}"
        )
    warn(f"{path}: sheet {names[0]!r} was read, of {len(sheets)}. Choose another with sheet=.")
    return sheets[names[0]]
