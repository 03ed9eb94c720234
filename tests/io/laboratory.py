"""Laboratory tables with several kinds of loci, and the frames that they mean."""

import numpy as np
import polars as pl

import spagen_df as sg

KINDS = ["slashed", "packed", "two columns", "bases", "dosages", "bands"]
N = 40


def panel(kind, rng, count=None):
    """The columns as they are written, and each locus as `read` should give it."""
    stem, written, meant = kind[:3].title(), {}, {}
    for k in range(count or {"dosages": 8, "bands": 12}.get(kind, 4)):
        name = f"{stem}{7 * k + 3}"
        sizes = np.sort(100 + 20 * k + 2 * rng.integers(0, 4, (N, 2)), axis=1)
        dosage = rng.permutation(np.arange(N) % 3)
        if kind in ("slashed", "packed", "two columns"):
            meant[name] = pl.Series([f"{a}/{b}" for a, b in sizes])
        if kind == "slashed":
            written[name] = meant[name].to_list()
        elif kind == "packed":
            written[name] = [f"{a}{b}" for a, b in sizes]
        elif kind == "two columns":
            written |= {f"{name}_a": sizes[:, 0], f"{name}_b": sizes[:, 1]}
        elif kind == "bases":
            written[name] = np.array(["AA", "AG", "GG"])[dosage]
            meant[name] = pl.Series(np.array(["A/A", "A/G", "G/G"])[dosage])
        elif kind == "dosages":
            written[name], meant[name] = dosage, pl.Series(dosage, dtype=pl.UInt8)
        else:
            written[name] = rng.integers(0, 2, N)
            meant[name] = pl.Series(written[name].astype(str)).cast(sg.DOMINANT)
    return {name: list(map(str, cells)) for name, cells in written.items()}, meant


def table(kinds, seed=0):
    """Columns of text by name, with ids first; and the loci that they mean."""
    rng, written, meant = np.random.default_rng(seed), {"id": [f"t{k}" for k in range(N)]}, {}
    for kind in kinds:
        cells, loci = panel(kind, rng)
        written, meant = written | cells | {f"note on {kind}": ["a note"] * N}, meant | loci
    return written, pl.DataFrame(meant)


def as_text(columns, separator=",", has_header=True):
    rows = [list(columns)] * has_header + list(zip(*columns.values(), strict=True))
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)
