"""The frame of a map: its extent, equal scales on both axes, and a scale bar."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spagen_df.plotting.style import plain, tick_label, with_unit
from spagen_df.space.distances import EARTH_RADIUS, Coordinates, unbroken

# Heights over the width: the least and the most for the samples, and the strip for the scale bar.
_FLATTEST, _TALLEST, _STRIP = 0.4, 1.35, 0.14
_MARGIN = 0.05


def positions(coordinates: Coordinates) -> tuple[np.ndarray, float]:
    """Where on the axes each individual goes, and how much longer a unit of y is than one of x."""
    xy = np.zeros((len(coordinates.values), 2))
    xy[:, : len(coordinates.names)] = coordinates.values[:, :2]
    if not coordinates.geographic:
        return xy, 1.0
    xy[:, 0] = unbroken(xy[:, 0])
    return xy, 1 / max(np.cos(np.radians((xy[:, 1].min() + xy[:, 1].max()) / 2)), 0.1)


def extent(xy: np.ndarray, aspect: float) -> tuple[np.ndarray, np.ndarray]:
    """The limits of x and of y. A transect gets room to each side, so as not to be a line."""
    spans = np.ptp(xy, axis=0) * (1, aspect)
    width, height = spans + 2 * _MARGIN * spans.max() if spans.any() else (1.0, 1.0)
    width, height = max(width, height / _TALLEST), max(height, _FLATTEST * width)
    x, y = (xy.min(axis=0) + xy.max(axis=0)) / 2
    below = height / 2 + _STRIP * width
    return x + np.array([-width, width]) / 2, y + np.array([-below, height / 2]) / aspect


def frame_map(ax: Axes, coordinates: Coordinates, background: object = None) -> np.ndarray:
    """Prepare the axes, perhaps with a raster behind, and give the individuals' positions."""
    xy, aspect = positions(coordinates)
    x_limits, y_limits = extent(xy, aspect)
    ax.set(xlim=x_limits, ylim=y_limits)
    ax.set_aspect(aspect, adjustable="box")
    ax.spines[:].set_visible(True)
    shape = aspect * np.ptp(y_limits) / np.ptp(x_limits)
    for axis, limits, length in ((ax.xaxis, x_limits, 1), (ax.yaxis, y_limits, shape)):
        letters = len(
            tick_label(round(np.abs(limits).max(), 1 - int(np.floor(np.log10(np.ptp(limits))))))
        )
        n_steps = int(np.clip(38 * length / (letters + 2), 1, 5))
        axis.set_major_locator(
            MaxNLocator(n_steps, steps=[1, 2, 5, 10], min_n_ticks=min(n_steps, 2))
        )
        axis.set_major_formatter(FuncFormatter(tick_label))
    ax.tick_params("y", labelrotation=90)
    for label in ax.get_yticklabels():
        label.set_verticalalignment("center")
    if coordinates.geographic:
        ax.xaxis.set_major_formatter(FuncFormatter(_longitude))
        ax.yaxis.set_major_formatter(FuncFormatter(_latitude))
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    else:
        labels = [with_unit(plain(name, 20), coordinates.unit) for name in coordinates.names]
        ax.set(xlabel=labels[0], ylabel=labels[1] if len(labels) > 1 else "")
        if len(labels) == 1:
            ax.set_yticks([])
    _draw_scale_bar(ax, coordinates, xy[:, 1], aspect)
    if coordinates.geographic or background is not None:
        from spagen_df.plotting import ground  # a plain map loads none of the landscape

        if coordinates.geographic:
            ground.draw_coasts(ax)
        if background is not None:
            ground.draw_raster(ax, coordinates, background)
    return xy


def _draw_scale_bar(ax: Axes, coordinates: Coordinates, y: np.ndarray, aspect: float) -> None:
    unit, per_x = coordinates.unit, 1.0
    if coordinates.geographic:
        per_x = np.radians(EARTH_RADIUS[unit or "km"]) / aspect
    (left, right), bottom = ax.get_xlim(), ax.get_ylim()[0]
    longest = 0.32 * (right - left) * per_x
    power = 10 ** np.floor(np.log10(longest))
    length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= longest)
    if unit == "m" and length >= 1000:
        name = f"{tick_label(length / 1000)} km"
    elif unit == "km" and length < 1:
        name = f"{tick_label(length * 1000)} m"
    else:
        name = f"{tick_label(length)} {plain(unit or 'map unit' + 's' * bool(length != 1))}"
    if coordinates.geographic and np.abs(np.cos(np.radians(y)) * aspect - 1).max() > 0.05:
        middle = np.degrees(np.arccos(1 / aspect))  # elsewhere a degree east is of another length
        name += f" at {middle:.0f}° {'N' if y.min() + y.max() >= 0 else 'S'}"
    start = left + 0.04 * (right - left), bottom + 0.035 * (right - left) / aspect
    ax.plot(
        [start[0], start[0] + length / per_x],
        [start[1]] * 2,
        color="black",
        lw=1.4,
        solid_capstyle="butt",
        gid="scale-bar",
    )
    ax.annotate(name, start, xytext=(0, 2), textcoords="offset points", va="bottom")


def _longitude(value: float, _: int | None) -> str:
    return tick_label(value - 360 if value > 180 else value)


def _latitude(value: float, _: int | None) -> str:
    return tick_label(value) if abs(value) <= 90 else ""
