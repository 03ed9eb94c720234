"""From simulated arrays to the frame."""

from collections.abc import Mapping
from numbers import Real
from typing import TypedDict

import numpy as np
import polars as pl

from spagen_df.errors import InputError
from spagen_df.inputs.dtypes import HAPLOID
from spagen_df.inputs.parameters import FLAG, NONE, Rule, between, check_values, whole

_COUNTS: tuple[str, ...] = (
    "side",
    "generations",
    "n_loci",
    "n_alleles",
    "ploidy",
    "n_samples",
    "n_sites",
    "noise",
)
_COUNTS += ("seed_neighborhood", "pollen_neighborhood")


class Truth(TypedDict):
    nb: float
    sigma: float
    density: float


def require(condition: bool, name: str, value: object, wanted: str) -> None:
    if not condition:
        raise InputError(f"{name}={value!r} is not valid. It must be {wanted}.")


def require_kinds(given: Mapping[str, object], has_cells: bool = True) -> None:
    """A simulation's arguments must be of the right kind before their ranges are compared."""
    rules = {name: Rule(_is_number, "a number") for name in given}
    rules |= dict.fromkeys(_COUNTS, whole(0))
    rules |= {"seed_sd": between(0) | NONE, "pollen_sd": between(0) | NONE, "return_truth": FLAG}
    rules |= dict.fromkeys(("kernel", "habitat", "sampling"), Rule(_is_text, "a name"))
    if "side" in given:
        rules["n_samples"] |= NONE
    if not has_cells:
        rules["side"] = between(0)
    del rules["random_state"]  # it has the common rule
    check_values(given, rules)


def _is_number(value: object) -> bool:
    return isinstance(value, Real)


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def require_markers(n_loci: int, n_alleles: int) -> None:
    require(n_loci >= 1, "n_loci", n_loci, "1 or more")
    require(2 <= n_alleles <= 255, "n_alleles", n_alleles, "from 2 to 255")


def grid_cells(side: int) -> np.ndarray:
    return np.stack(np.divmod(np.arange(side * side), side), axis=1)


def sample_table(xy: np.ndarray, metadata: Mapping[str, np.ndarray] | None = None) -> pl.DataFrame:
    width = len(str(len(xy)))
    ids = [f"i{k:0{width}d}" for k in range(1, len(xy) + 1)]
    x, y = xy.astype(float).T
    return pl.DataFrame({"id": ids, "x": x, "y": y, **(metadata or {})})


def locus_table(
    genes: np.ndarray, n_alleles: int, missing: np.ndarray | None = None
) -> pl.DataFrame:
    """From individuals x gene copies x loci. Diploids with two alleles get dosages."""
    n, ploidy, n_loci = genes.shape
    copies = np.sort(genes.transpose(2, 0, 1).reshape(-1, ploidy), axis=1)
    if n_alleles == 2 and ploidy == 2:
        cells = pl.Series(copies.sum(axis=1, dtype=np.uint8))
    else:
        alleles = pl.DataFrame(copies + 1, orient="row").cast(pl.String)
        cells = alleles.select(pl.concat_str(pl.all(), separator="/")).to_series()
        cells = cells.cast(HAPLOID) if ploidy == 1 else cells
    if missing is not None:
        cells = pl.select(pl.when(pl.Series(~missing.T.ravel())).then(cells)).to_series()
    return pl.DataFrame([cells.slice(k * n, n).alias(f"L{k + 1}") for k in range(n_loci)])
