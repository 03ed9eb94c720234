"""Sites as the user names them, and what a test should say about them."""

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.individuals import Individuals

FEWEST_SITES = 5  # four have 24 orders, and those mostly give each value twice


def site_labels(individuals: Individuals, site: str, parameter: str = "site") -> np.ndarray:
    """For each row, its site's number from 0, in the sorted order of the column's values."""
    individuals.require_column(site, parameter)
    values = individuals.frame[site]
    values = values.fill_nan(None) if values.dtype.is_float() else values
    if values.has_nulls():
        unplaced = individuals.ids[values.is_null().to_numpy()]
        raise InputError(
            f"{name_some(unplaced)} have no {site!r}, which {parameter}= names. Fill it in, or "
            "remove those rows."
        )
    return values.cast(pl.String).rank("dense").to_numpy().astype(np.intp) - 1


def warn_of_shared_sites(share: float) -> None:
    """For a test that permutes individuals, of whom this share have another at their site."""
    if share > 0.5:
        warn(
            f"{share:.0%} of the individuals share a site. Permuting individuals then asks only "
            f"whether sites differ, wherever they lie. To test the effect of distance, use "
            f"permute='sites'."
        )


def warn_of_no_sites() -> None:
    warn(
        "No two individuals share a site, so permute='sites' permutes individuals. If each has its "
        "own coordinates within a site, name the column of sites with site=."
    )


def warn_of_few_sites(whose: str) -> None:
    warn(
        f"With under {FEWEST_SITES} sites{whose}, there are too few ways to permute them for a "
        f"p-value between sites to reach 0.05."
    )
