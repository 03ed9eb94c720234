"""The checks as a table."""

import polars as pl

from spagen_df.diagnosis.design import Design
from spagen_df.diagnosis.sentences import Check, all_checks
from spagen_df.errors import name_some, warn, warns_once
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Matrix
from spagen_df.inputs.individuals import GenotypeData

_RULES = {**rules.FOR_PAIRS, "separate": rules.FLAG}
_COLUMNS = pl.Schema(
    {"check": pl.String, "column": pl.String, "found": pl.Boolean, "sentence": pl.String}
)


@warns_once
def diagnose(
    X: GenotypeData,
    by: By = None,
    *,
    site: str | None = None,
    separate: bool = False,
    spatial_distances: Matrix | None = None,
) -> pl.DataFrame:
    """Look for what could mislead an analysis: clusters, clones, clumps, a column of species.

    These are the checks that the report prints and follows up, and that the estimators consult.

    Parameters
    ----------
    X : frame or scan
        One row for each individual. Without coordinates, the checks of places are left out.
    by : str or list of str, optional
        The column, or columns, of groups; by default `pop`, if there is one.
    site, separate, spatial_distances
        As in `report`.

    Returns
    -------
    polars.DataFrame
        The `check`, the `column` that it concerns, whether something was `found`, and a `sentence`.
        The checks are `groups`, `sites`, `degrees`, `outliers`, `extents`, `clumps`, `far_off`,
        `labels` (a row for each column that is found),
        `clusters`, `repeats`, `kin`, `heterozygosity` and
        `missing`.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.diagnose(sg.load_example()).filter(check="clusters")["found"].item()
    False
    """
    rules.check_values({"by": by, "site": site, "separate": separate}, _RULES)
    design = Design(X, by, site, separate, spatial_distances)
    if len(design.unplaced):
        warn(f"Not checked, since they have no coordinates: {name_some(design.unplaced)}.")
    return checks_table(all_checks(design))


def checks_table(checks: list[Check]) -> pl.DataFrame:
    return pl.DataFrame(
        {name: [getattr(row, name) for row in checks] for name in _COLUMNS}, _COLUMNS
    )
