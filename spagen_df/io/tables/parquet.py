"""Parquet files, of genotypes or of samples."""

import io
from pathlib import Path

import polars as pl

from spagen_df.errors import InputError
from spagen_df.io.output import atomic_path
from spagen_df.io.text.decoding import open_bytes
from spagen_df.runtime.memory import require_memory

_WRITER = "spagen_df"


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1")


def save_parquet(frame: pl.DataFrame, path: Path) -> None:
    """Through memory, since Polars does not say when it is the disk that is full."""
    frame.write_parquet(data := io.BytesIO(), metadata={_WRITER: "1"})
    with atomic_path(path) as partial:
        partial.write_bytes(data.getbuffer())


def load_parquet(path: Path) -> tuple[pl.DataFrame, bool]:
    """The frame, and whether this package wrote it."""
    with open_bytes(path) as file:
        data = file.read()
    try:
        table = pl.scan_parquet(io.BytesIO(data))
        n_cells = table.select(pl.len()).collect().item() * len(table.collect_schema())
        require_memory(n_cells, f"The {n_cells:,} cells of {path}", "Save fewer rows or columns.")
        return pl.read_parquet(io.BytesIO(data)), _WRITER in pl.read_parquet_metadata(
            io.BytesIO(data)
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"{path}: the Parquet file is truncated or damaged ({error}). Write it again."
        ) from error
