"""Words that several sections use."""

import math

import polars as pl

import spagen_df as sg
from spagen_df.display import MAP_UNITS, listed, readable
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.reporting.sample import Sample


def unit_of(est: sg.CorrelogramEstimator | sg.HeterogeneityTest | sg.DispersalEstimator) -> str:
    return est.distance_unit_ or MAP_UNITS


def limits_of(table: pl.DataFrame) -> str:
    limits = [
        readable(x, ",") if x >= 1 else f"{x:.4g}"
        for x in table["upper"].unique(maintain_order=True)
    ]
    return listed(limits).replace(", ", "; " if "," in "".join(limits) else ", ")


def why_distance_is_untestable(sample: Sample) -> str | None:
    """Too few sites have too few orders. Those of several groups multiply."""
    counts = sample.parts.with_pairs["n_sites"].to_list()
    n_orders = sum(math.lgamma(count + 1) for count in counts if count > 2)
    if n_orders >= math.lgamma(FEWEST_SITES + 1):
        return None
    sites = f"{max(counts)} sites" + (" or fewer in each group" if sample.parts.by else "")
    return f"with {sites}, no test can show an effect of distance"


def clusters_may_explain(sample: Sample, across_parts: bool = False) -> str:
    """A clause for a sentence that finds structure, if it compares different clusters."""
    design = sample.design
    if design.clusters is None or (design.clusters_are_kept_apart and not across_parts):
        return ""
    return ", but the distinct genetic clusters may account for that"
