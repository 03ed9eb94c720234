"""Correlograms."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from spagen_df.plotting.style import COLOURS, GREY, MARKERS, axes_or_new, plain, with_unit

_FITTED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}


def plot_correlogram(
    pooled: pl.DataFrame,
    groups: pl.DataFrame | None,
    *,
    label: str,
    neutral: float | None,
    unit: str | None,
    level: float,
    log_distance: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Classes stand at their upper limits, between which the intercept is interpolated.

    `groups` has the groups' own columns first.
    """
    ax = axes_or_new(ax)
    directions = pooled if pooled.columns[0] == "direction" else None
    pooled = pooled.unique("lag", keep="first", maintain_order=True)
    x = _positions(pooled)
    if log_distance is None:
        log_distance = bool(
            x[0] > 0 and len(x) > 3 and x[-1] > 30 * x[0] and x[-1] > 4 * np.median(x)
        )
    if log_distance:
        ax.set_xscale("log") if x[0] > 0 else ax.set_xscale(
            "symlog", linthresh=x[x > 0].min(initial=np.inf)
        )
        if x[-1] < 300 * x[0]:  # whole decades alone would be too few
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    if neutral is not None:
        ax.axhline(neutral, color=GREY, linewidth=0.8, zorder=1.5)

    low, high = pooled["null_low"].to_numpy(), pooled["null_high"].to_numpy()
    if (known := ~np.isnan(low)).any() and directions is None:
        name = f"{100 * level:g}% null envelope" + ("" if groups is None else ", pooled")
        ax.fill_between(x[known], low[known], high[known], color="0.88", lw=0, label=name)
    if directions is not None:
        _draw_groups(
            ax,
            directions.with_columns(pl.col("direction").map_elements(_compass, pl.String)),
            x,
            log_distance,
        )
    elif groups is None:
        interval = f" and {100 * level:g}% interval" if pooled["ci_low"].is_not_null().any() else ""
        _draw_curve(ax, pooled, x, COLOURS[0], MARKERS[0], f"Estimate{interval}")
    else:
        _draw_groups(ax, groups, x, log_distance)
        _draw_curve(
            ax, pooled.drop("ci_low", "model_estimate", strict=False), x, "black", "", "Pooled"
        )
    fitted = (pooled if groups is None else groups).get_column("model_estimate", default=None)
    if fitted is not None and fitted.is_not_null().any():
        ax.plot([], [], color=GREY, label="Fitted model", **_FITTED)
    ax.set_xlabel(with_unit("Upper limit of the distance class", unit))
    ax.set_ylabel(label)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _compass(bearing: float) -> str:
    names = {0: "N-S", 45: "NE-SW", 90: "E-W", 135: "SE-NW"}
    return f"{bearing:g}°" + (f" ({names[int(bearing % 180)]})" if bearing % 180 in names else "")


def _positions(table: pl.DataFrame) -> np.ndarray:
    """Upper limits; an open last class stands at its mean distance."""
    upper, mean = table["upper"].to_numpy(), table["mean_distance"].to_numpy()
    return np.where(np.isfinite(upper), upper, mean)


def _draw_groups(ax: Axes, groups: pl.DataFrame, x: np.ndarray, log_distance: bool) -> None:
    by = groups.columns[: groups.columns.index("lag")]
    tables = groups.partition_by(by, maintain_order=True)
    if len(tables) > len(COLOURS):
        for k, table in enumerate(tables):
            name = None if k else f"Each {plain(' / '.join(by))} ({len(tables)})"
            ax.plot(x, table["estimate"].to_numpy(), ".-", color=GREY, lw=0.6, ms=3, label=name)
        return
    for k, table in enumerate(tables):
        nudge = 0.008 * (k - (len(tables) - 1) / 2)  # keeps the intervals from hiding each other
        shifted = x * (1 + 5 * nudge) if log_distance else x + nudge * np.nanmax(x)
        _draw_curve(
            ax,
            table,
            shifted,
            COLOURS[k],
            MARKERS[k],
            plain(" / ".join(map(str, table[by].row(0)))),
        )


def _draw_curve(
    ax: Axes, table: pl.DataFrame, x: np.ndarray, colour: str, marker: str, name: str
) -> None:
    y = table["estimate"].to_numpy()
    known = ~np.isnan(y)
    if "ci_low" in table.columns:
        ax.vlines(x, table["ci_low"].to_numpy(), table["ci_high"].to_numpy(), colour, lw=1)
    if "model_estimate" in table.columns:
        ax.plot(x[known], table["model_estimate"].to_numpy()[known], color=colour, **_FITTED)
    ax.plot(x[known], y[known], color=colour, marker=marker, markersize=4.5, lw=1.3, label=name)
