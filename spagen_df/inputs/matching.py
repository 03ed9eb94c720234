"""Which row of a labelled matrix belongs to each row of a frame."""

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.dtypes import is_text
from spagen_df.inputs.individuals import Individuals, group_labels
from spagen_df.inputs.labelled import Headed, Positions, as_text, counts_from

_MOST_METADATA = 200


def rows_by_label(
    labels: list[str], individuals: Individuals, name: str, site: str | None = None
) -> np.ndarray | None:
    """Each individual's row of the matrix, by its id, `site` or population; or None.

    Numbers may fit several columns. Then their header decides, or else a column that is named.
    """
    position = {label: k for k, label in enumerate(labels)}
    if len(position) < len(labels):
        repeated = [label for k, label in enumerate(labels) if position[label] != k]
        raise InputError(f"{name}= has the labels {name_some(repeated)} twice. Keep one of each.")
    key = _under_header(labels, individuals) if isinstance(labels, Headed) else None
    if key is not None and set(own := as_text(key)) <= set(position):
        return np.array([position[label] for label in own], dtype=np.intp)
    rows = _by_first_that_fits(labels, position, individuals, name, site)
    if isinstance(labels, Positions):
        return rows
    return _unless_places_fit(rows, position, individuals, name, site)


def _unless_places_fit(
    rows: np.ndarray | None,
    position: dict[str, int],
    individuals: Individuals,
    name: str,
    site: str | None,
) -> np.ndarray | None:
    """`rows`, unless a column of sites or populations matches the labels in another way."""
    frame = individuals.frame
    for column in (site, "pop", "site"):
        if column is None or column not in frame:
            continue
        of_places = [position.get(label, -1) for label in as_text(frame[column])]
        if -1 in of_places:
            continue
        if np.array_equal(of_places, individuals.rows if rows is None else rows):
            break
        both = f"The labels of {name}= fit the frame's {column!r}, but also its ids or row numbers"
        if len(set(of_places)) < len(of_places):
            if column == site and len(position) > len(individuals.given):
                warn(f"{both}, and are taken as ids. If they are not, give the ids other names.")
        elif column == site:
            warn(f"{both}. They are taken as {column!r}, which you named.")
            return np.array(of_places, dtype=np.intp)
        else:
            raise InputError(
                f"{both}, in another order. If they are of {column!r}, read it as the ids, with "
                f"id={column!r}. If not, rename that column."
            )
    return rows


def _under_header(labels: Headed, individuals: Individuals) -> pl.Series | None:
    """Row numbers stand for ids only while no row is gone."""
    if labels.header == "id":
        has_every_row = len(labels) == len(individuals.given)
        return individuals.id_column if individuals.id_name or has_every_row else None
    names = [labels.header] if labels.header in individuals.frame else labels.header.split(" / ")
    if set(names) <= set(individuals.frame.columns):
        return group_labels(individuals.frame[names])
    return None


def _by_first_that_fits(
    labels: list[str],
    position: dict[str, int],
    individuals: Individuals,
    name: str,
    site: str | None,
) -> np.ndarray | None:
    frame, has_ids = individuals.frame, individuals.id_name is not None
    has_every_row = len(labels) == len(individuals.given)
    if counts_from(labels, 0) and has_every_row:
        ids = as_text(individuals.given.id_column)
        if not has_ids or ids == labels or set(ids) != set(labels):
            return None
        if isinstance(labels, Positions):
            warn(
                f"{name}= is numbered from 0, as the ids are, and is used in the order of the "
                "rows. If its numbers are the ids, sort the frame by them."
            )
            return None
    if isinstance(labels, Positions) and not has_every_row:
        return None
    keys = [individuals.id_column] if has_ids else []
    keys += [frame[site]] if site is not None and site in frame else []
    others = [frame["pop"]] if "pop" in frame else []
    others += [
        c for c in frame.get_columns()[:_MOST_METADATA] if is_text(c.dtype) or c.name == "site"
    ]
    # Regions 1 to 4 are among the labels of sites 1 to 8, so the finer division comes first.
    keys += sorted(others, key=lambda column: -column.n_unique())
    is_numbered = any(counts_from(labels, 1, prefix) for prefix in ("", "V", "X"))
    for key in keys:
        distinct = as_text(key.unique())
        if not all(label in position for label in distinct):
            continue
        if is_numbered and len(distinct) < len(labels) and not (has_ids and key is keys[0]):
            if has_every_row and not has_ids:
                return None
            if _is_headed_id(labels) and not has_ids:
                continue
            if key.name != site:  # the numbers 1 to 20 fit any column that stops short of 20
                warn(
                    f"{name}= is numbered 1 to {len(labels):,}, and is matched to the frame's "
                    f"{key.name!r}, which has only some of those. If they are of another column, "
                    "head them with its name."
                )
        return np.array([position[label] for label in as_text(key)], dtype=np.intp)
    shared = [sum(label in position for label in set(as_text(key))) for key in keys]
    if has_every_row and not any(shared[:1] if has_ids else ()):
        if not has_ids and not is_numbered:
            warn(
                f"{name}= has labels, but the frame has no ids. It is used in the order of the "
                "rows."
            )
        if not has_ids or is_numbered:
            return None
    if is_numbered and not has_ids and _is_headed_id(labels):
        raise InputError(
            f"{name}= has {len(labels):,} rows and the frame {len(individuals.given):,}, with no "
            "ids to match them by. Give the frame a column 'id' before the table is made."
        )
    key = keys[int(np.argmax(shared))] if keys else individuals.id_column
    absent = [label for label in dict.fromkeys(as_text(key)) if label not in position]
    raise InputError(
        f"{name}= is labelled {name_some(labels, 3)}, and lacks the frame's {key.name} "
        f"{name_some(absent)}. Label it with the ids or the populations; or, to use it in the "
        "order of the rows, give it as a plain array."
    )


def _is_headed_id(labels: list[str]) -> bool:
    return isinstance(labels, Headed) and labels.header == "id"
