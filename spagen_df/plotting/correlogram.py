"""Correlograms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from spagen_df.plotting.distance_axis import set_distance_axis
from spagen_df.plotting.figure import add_legend, drawing
from spagen_df.plotting.panels import MOST_OVERLAID, MOST_PANELS, PanelGrid, divide
from spagen_df.plotting.style import COLOURS, GREY, MARKERS, named_groups, plain, with_unit
from spagen_df.space.pairs.limits import widen

_FITTED: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
_ENVELOPE = "0.87"
_FEWEST_FOR_SCALE = 10  # pairs in a class
_NUDGE = 1.8 / 72  # inches between groups, which keeps their intervals from hiding each other


def plot_correlogram(
    pooled: pl.DataFrame,
    groups: pl.DataFrame | None,
    *,
    label: str,
    neutral: float | None,
    unit: str | None,
    level: float,
    title: str = "",
    log_distance: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Classes stand at their mean distances or, if all start at 0, at their upper limits.

    `groups` has the groups' own columns first.
    """
    is_cumulative = (pooled["lower"] == 0).all() and (pooled["upper"].unique() > 0).sum() > 1
    at_limit = pl.col("upper").is_finite() & is_cumulative
    x = pl.when(at_limit).then("upper").otherwise("mean_distance")
    together: pl.DataFrame | None = pooled
    if pooled.columns[0] == "direction":
        together, curves = (
            None,
            [(_compass(part[0, 0]), part) for _, part in named_groups(pooled, ["direction"])],
        )
    else:
        curves = (
            []
            if groups is None
            else named_groups(groups, groups.columns[: groups.columns.index("lag")])
        )
    shown = _Curves(x, neutral, f"{100 * level:g}%")
    distances = shown.distances(pooled if together is None or groups is None else groups)
    if log_distance is None:
        log_distance = widen(pooled.group_by("lag").agg(x.mean().alias("x"))["x"].to_numpy())
    tables = [table for _, table in curves] or [pooled]

    in_panels = MOST_OVERLAID < len(curves) < MOST_PANELS
    if in_panels and together is not None:
        curves.append(("Pooled", together))
    grid = PanelGrid(len(curves))
    with drawing(ax, grid.shape if in_panels else 0.66) as ax:
        if in_panels:
            panels = divide(ax, [name for name, _ in curves], _range_of(tables, neutral, 0.04))
            for panel, (_, table) in zip(panels, curves, strict=True):
                set_distance_axis(panel, distances, log_distance, grid.letters)
                shown.alone(panel, table, size=2.2)
                shown.mark_beyond(panel, table)
            entries = {
                name: handle
                for p in panels
                for handle, name in zip(*p.get_legend_handles_labels(), strict=True)
            }
            add_legend(ax, list(entries.values()), list(entries))
        else:
            set_distance_axis(ax, distances, log_distance)
            shown.overlaid(ax, curves, together) if curves else shown.alone(ax, pooled)
            if any((table["n_pairs"] < _FEWEST_FOR_SCALE).any() for table in tables):
                ax.set_ylim(_range_of(tables, neutral, 0))
                shown.mark_beyond(ax, pl.concat(table.select(pooled.columns) for table in tables))
            add_legend(ax)
        name = "Upper limit of the class" if is_cumulative else "Distance"
        ax.set(xlabel=with_unit(name, unit), ylabel=label)
        if title:
            ax.set_title(plain(f"Pairs {title}", 52))
    return ax


@dataclass(frozen=True, eq=False)
class _Curves:
    """Draws tables of classes. `x` gives where each class stands, and `level` is such as "95%"."""

    x: pl.Expr
    neutral: float | None
    level: str

    def distances(self, table: pl.DataFrame) -> np.ndarray:
        return table.select(self.x).to_series().to_numpy()

    def alone(self, ax: Axes, table: pl.DataFrame, size: float = 3.2) -> None:
        interval = f" and {self.level} interval" if table["ci_low"].is_not_null().any() else ""
        self._curve(ax, table, f"Estimate{interval}", COLOURS[0], marker="o", markersize=size)
        self._background(ax, table, "")
        self._name_the_model(ax, [table], COLOURS[0])

    def overlaid(
        self, ax: Axes, curves: list[tuple[str, pl.DataFrame]], pooled: pl.DataFrame | None
    ) -> None:
        if len(curves) > MOST_OVERLAID:
            for k, (_, table) in enumerate(curves):
                label = None if k else f"Each of {len(curves):,} groups"
                self._curve(ax, table, label, GREY, bare=True, linewidth=0.3, alpha=0.5)
        else:
            for k, (name, table) in enumerate(curves):
                nudge = _NUDGE * (k - (len(curves) - 1) / 2)
                label = plain(name) + " (no estimate)" * table["estimate"].is_null().all()
                self._curve(ax, table, label, COLOURS[k], nudge, marker=MARKERS[k], markersize=3)
        if pooled is not None and len(curves) > 1:
            self._curve(ax, pooled, "Pooled", "black", bare=True)
        self._background(ax, pooled, ", pooled" * (len(curves) > 1))
        if len(curves) <= MOST_OVERLAID:
            self._name_the_model(ax, [table for _, table in curves], GREY)

    def mark_beyond(self, ax: Axes, table: pl.DataFrame) -> None:
        """A triangle at the edge for each estimate that lies off the scale."""
        x, y, (low, high) = self.distances(table), table["estimate"].to_numpy(), ax.get_ylim()
        for beyond, edge, marker in ((y > high, high, "^"), (y < low, low, "v")):
            if beyond.any():
                style: dict[str, Any] = {
                    "color": "0.3",
                    "ms": 4,
                    "clip_on": False,
                    "label": "Off the scale",
                }
                ax.plot(x[beyond], np.full(beyond.sum(), edge), marker, scaley=False, **style)

    def _background(self, ax: Axes, table: pl.DataFrame | None, whose: str) -> None:
        if self.neutral is not None:
            ax.axhline(self.neutral, color=GREY, linewidth=0.6, zorder=1.5)
        if table is None or (table := table.drop_nulls("null_low")).is_empty():
            return
        x, low, high = self.distances(table), *table["null_low", "null_high"].to_numpy().T
        band = (x > 0) & (np.sum(x > 0) > 1)
        name = f"{self.level} null envelope{whose}"
        ax.fill_between(x[band], low[band], high[band], color=_ENVELOPE, lw=0, label=name)
        if not band.all():
            ax.vlines(x[~band], low[~band], high[~band], _ENVELOPE, lw=7, zorder=1)

    def _curve(
        self,
        ax: Axes,
        table: pl.DataFrame,
        name: str | None,
        colour: str,
        nudge: float = 0.0,
        bare: bool = False,
        **style: Any,
    ) -> None:
        """A `bare` curve has neither intervals nor a model."""
        table = table.drop_nulls("estimate")
        x, y = self.distances(table), table["estimate"].to_numpy()
        columns = [] if bare else [c for c in ("ci_low", "ci_high", "model_estimate") if c in table]
        values = {c: table[c].to_numpy() for c in columns if table[c].is_not_null().any()}
        moved = ax.transData
        if nudge:
            moved = moved + ScaledTranslation(nudge, 0, ax.figure.dpi_scale_trans)
        if "ci_low" in values:
            ends = np.column_stack([values["ci_low"], values["ci_high"], np.full(len(x), np.nan)])
            ax.plot(
                x.repeat(3),
                ends.ravel(),
                color=colour,
                lw=0.7,
                transform=moved,
                solid_capstyle="butt",
            )
        if "model_estimate" in values:
            ax.plot(
                x[x > 0], values["model_estimate"][x > 0], color=colour, transform=moved, **_FITTED
            )
        style = {"color": colour, "linewidth": 1, "transform": moved, **style}
        # Another kind of pair, which no line joins to the others.
        at_one_site = (x == 0) & (len(x) > 1)
        ax.plot(x[~at_one_site], y[~at_one_site], label=name, **style)
        if at_one_site.any():
            ax.plot(x[at_one_site], y[at_one_site], **style)
        # Matplotlib leaves what is nudged out of the limits.
        ax.update_datalim(
            [point for v in (y, *values.values()) for point in zip(x, v, strict=True)]
            or np.empty((0, 2))
        )
        ax.autoscale_view(scalex=False)

    def _name_the_model(self, ax: Axes, tables: list[pl.DataFrame], colour: str) -> None:
        if any("model_estimate" in t and t["model_estimate"].is_not_null().any() for t in tables):
            ax.plot([], [], color=colour, label="Fitted model", **_FITTED)


def _range_of(
    tables: list[pl.DataFrame], neutral: float | None, trimmed: float
) -> tuple[float, float]:
    """Of the classes with enough pairs: all estimates, and all limits but a `trimmed` share."""
    columns = "n_pairs", "estimate", "ci_low", "ci_high", "null_low", "null_high"
    table = pl.concat(own.select(columns) for own in tables).drop_nulls("estimate")
    if (table["n_pairs"] >= _FEWEST_FOR_SCALE).any():
        table = table.filter(pl.col("n_pairs") >= _FEWEST_FOR_SCALE)
    ends = table.select(
        least=pl.col("estimate").min(),
        most=pl.col("estimate").max(),
        low=pl.min_horizontal("ci_low", "null_low").quantile(trimmed, "lower"),
        high=pl.max_horizontal("ci_high", "null_high").quantile(1 - trimmed, "higher"),
    ).row(0)
    known = [end for end in (*ends, neutral) if end is not None] or [0]
    margin = 0.06 * (max(known) - min(known)) or 0.1
    return min(known) - margin, max(known) + margin


def _compass(bearing: float) -> str:
    names = {0: "N-S", 45: "NE-SW", 90: "E-W", 135: "SE-NW"}
    return f"{bearing:g}°" + (f" ({names[int(bearing % 180)]})" if bearing % 180 in names else "")
