"""Neighbourhood sizes in words, for the report and for the command."""

from collections.abc import Mapping
from typing import Any

from spagen_df.display import rounded, with_limits


def size_in_words(row: Mapping[str, Any], unit: str, linear: bool) -> str:
    """A row of a dispersal summary, as a sentence that starts in lower case."""
    if row["model_status"] == "declined":
        return f"no neighbourhood size is given: {row['model_note']}."
    counted = f"individuals x {unit}" if linear else "individuals"
    if row["model_status"] == "no_structure":
        sigma, (*_, remark) = row["sigma_model_low"], row["model_note"].partition("; ")
        return (
            f"there is no structure strong enough to measure, so the neighbourhood size is at "
            f"least {rounded(row['nb_model_low'])} {counted}"
            + ("" if sigma is None else f", and σ at least {rounded(sigma)} {unit}")
            + (f"; {remark}." if remark else ".")
        )
    sentence = f"the neighbourhood size is {estimate_of(row, 'nb_model')} {counted}"
    if row["sigma_model"] is not None:
        sentence += f", and the dispersal distance σ is {estimate_of(row, 'sigma_model')} {unit}"
    if row["sigma_near"] is not None:
        scale = f"{rounded(row['sigma_near'])} {unit}"
        sentence += f"; kin also cluster at a scale of {scale}, as with short seed dispersal"
    return sentence + (f"; {row['model_note']}." if row["model_note"] else ".")


def estimate_of(row: Mapping[str, Any], name: str) -> str:
    return with_limits(row[name], row[f"{name}_low"], row[f"{name}_high"])
