"""Merging nearby locations into sampling sites."""

from typing import Any

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spagen_df.errors import InputError, name_some, warn, warns_once
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Coords
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.places.units import in_unit
from spagen_df.inputs.rows import known_places
from spagen_df.inputs.sites import rows_of_each
from spagen_df.runtime.memory import require_memory
from spagen_df.space.distances import PointSpace
from spagen_df.space.sites import Sites

_WIDE_FROM = 5  # radii, from a site's middle


@warns_once
def assign_sites(
    X: GenotypeData, radius: float, *, coords: Coords | None = None, unit: str | None = None
) -> Any:
    """Put individuals within `radius` of each other at one site, for `site="site"`.

    A chain of such neighbours is one site too. If that makes a site wide, there is a warning.

    Parameters
    ----------
    X : frame or scan
        One row for each individual.
    radius : float
        In the unit of the coordinates; for longitude and latitude in km, or in `unit`.
    coords, unit
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame or scan
        The same rows with a column `site`, which is null without coordinates. An earlier column of
        that name becomes `original_site`.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.assign_sites(sg.load_example(), 3)["site"].n_unique() < 300
    True
    """
    rules.check_values({"radius": radius, "unit": unit}, {"radius": rules.between(0)})
    individuals = Individuals.of(X, at_least=1)
    if (known := known_places(individuals, coords, [individuals.order])) is None:
        raise InputError("There are no coordinates to merge. Name their columns with coords=.")
    space, position = PointSpace.of(in_unit(known[0], unit)), known[1]
    number = _linked(Sites.of(space), radius)
    names = pl.Series("site", [f"site {k + 1:0{len(str(number.max() + 1))}}" for k in number])
    reach = [
        np.linalg.norm(space.points[r] - space.points[r].mean(0), axis=1).max()
        for r in rows_of_each(number)
    ]
    if len(
        wide := names.unique().sort().filter(np.array(reach) > _WIDE_FROM * radius + space.rounding)
    ):
        warn(
            f"Chains of neighbours make {name_some(wide)} up to {2 * max(reach):,.3g} across. If "
            "those are several sites, give a smaller radius."
        )
    columns = [names.gather(pl.Series(position).replace(-1, None))]
    if "site" in individuals.columns:
        old = "original_site"
        while old in individuals.columns:
            old = f"original_{old}"
        warn(f"The earlier column 'site' is now {old!r}.")
        columns.append(individuals.frame["site"].alias(old))
    return (individuals.frame if individuals.scan is None else individuals.scan).with_columns(
        *columns
    )


def _linked(places: Sites, radius: float) -> np.ndarray:
    """Each individual's site. The numbers follow the places, and not the order of the rows."""
    space = places.space
    assert isinstance(space, PointSpace)
    count = space.count_pairs_within(radius)
    require_memory(40 * count, f"Joining {count:,} pairs of locations", "Give a smaller radius.")
    near = space.pairs_within(radius)
    links = sparse.csr_array(
        (np.ones(len(near.partners), bool), near.partners, near.row_starts), (len(space),) * 2
    )
    return connected_components(links, directed=False)[1][places.site_of]
