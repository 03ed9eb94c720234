"""Write the frame as a table, or in another program's format."""

import polars as pl

from spagen_df.errors import InputError, name_some, warns_once
from spagen_df.inputs.annotations import (
    FilePath,
    Frame,
)
from spagen_df.inputs.frames import to_polars
from spagen_df.io.recognition import as_path
from spagen_df.io.registry import FORMATS, writable_formats
from spagen_df.io.results.geojson import write_geojson

# A format of plain text may have any ending but those that promise something else.
_NOT_PLAIN_TEXT = (".csv", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".bed", ".vcf", ".geojson")


@warns_once
def write(frame: Frame, path: FilePath, *, format: str | None = None) -> None:
    """Write genotypes or results to a file, which is then complete or absent.

    Whatever the format cannot hold is named in a warning or an error. Only Parquet keeps every
    frame exactly. Text such as ``=1+1`` stays text in a spreadsheet.

    Parameters
    ----------
    frame : DataFrame
        One row an individual, as `read` returns.
    path : str or path
        The file, which is replaced if it exists. Tables end in .csv, .tsv, .txt, .xlsx or
        .parquet, and GenAlEx in any of those but the last. With .geojson, any frame that has
        longitudes and latitudes becomes points for a map, and the edges of a network become lines.
    format : {"table", "genalex", "spagedi", "genepop", "structure"}, optional
        By default Genepop for a .gen file, STRUCTURE for .str or .stru, and otherwise a table.

    Examples
    --------
    >>> import pathlib, tempfile, spagen_df as sg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "plants.csv")
    >>> sg.write(sg.load_example(), path, format="genalex")
    >>> path.read_text().splitlines()[0]
    '12,300,2,150,150'
    """
    file, frame = (
        as_path(path),
        to_polars(frame, "The data to write must be a frame, not {}.", True),
    )
    writers = {entry.name: entry.writer for entry in FORMATS if entry.writer is not None}
    ending = file.suffix.lower()
    if ending == ".geojson" and format is None:
        return write_geojson(frame, file)
    if format is None:
        format = next((name for name, w in writers.items() if ending in w.chosen_by), "table")
    if not isinstance(format, str) or format not in writers:
        raise InputError(
            f"{format!r} cannot be written. Use one of {name_some(writable_formats(), 20)}."
        )
    endings = writers[format].endings
    if ending not in endings if endings else ending in _NOT_PLAIN_TEXT:
        raise InputError(
            f"{file} has the wrong ending for the format {format!r}. End it in "
            f"{', '.join(endings or ['.txt'])}, or choose another format."
        )
    nested = [name for name, dtype in frame.schema.items() if dtype.is_nested()]
    if nested and ending != ".parquet":
        raise InputError(f"Only Parquet holds columns such as {name_some(nested)}. Drop them.")
    unfit = (pl.Object,) if ending == ".parquet" else (pl.Object, pl.Binary, pl.Duration)
    if odd := [name for name, dtype in frame.schema.items() if dtype in unfit]:
        raise InputError(
            f"The columns {name_some(odd)} cannot be written. Make them text or numbers."
        )
    writers[format].write(frame, file)
