"""An axis of distance, linear or logarithmic, with ticks that have room."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from spagen_df.plotting.style import tick_label

_LETTERS = 44  # about how many fit across a figure


def set_distance_axis(ax: Axes, distances: np.ndarray, log: bool, letters: int = _LETTERS) -> None:
    """On a logarithmic axis, a distance of 0 stands a short way left of the rest."""
    known = distances[np.isfinite(distances)]
    apart = known[known > 0]
    if not log or not len(apart):
        high = apart.max() if len(apart) else 1.0
        limits = -0.05 * high * (len(apart) < len(known)), 1.05 * high
        whole = bool(np.all(known == known.round()))
        choices = (
            MaxNLocator(n, steps=[1, 2, 5, 10], integer=whole).tick_values(0, high)
            for n in range(6, 0, -1)
        )
        options = [np.array([x for x in ticks if 0 <= x <= limits[1]]) for ticks in choices]
    else:
        decades = max(np.log10(apart.max() / apart.min()), 0.5)
        margin = 10 ** (0.06 * decades)
        limits = apart.min() / margin, apart.max() * margin
        options = list(_log_ticks(*limits))
        if len(apart) == len(known):
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=limits[0], linscale=0.15 * decades)
            limits = -0.35 * limits[0], limits[1]
            options = [np.append(0, ticks) for ticks in options]
    with_room = (
        ticks for ticks in options if len(ticks) > 1 and _have_room(ax, ticks, limits, letters)
    )
    ax.xaxis.set_major_locator(FixedLocator(next(with_room, options[-1][-1:]).tolist()))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(tick_label))
    ax.set_xlim(limits)


def _log_ticks(low: float, high: float) -> Iterator[np.ndarray]:
    """Round numbers within the range, from many to few."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    options = [np.outer(powers, within).ravel() for within in ((1, 2, 5), (1, 3), (1,))]
    options += [powers[start::step] for step in (2, 3, 5) for start in range(step)]
    options = [ticks[(low <= ticks) & (ticks <= high)] for ticks in options]
    if len(options[0]) < 3:
        even = [
            np.array(MaxNLocator(n, steps=[1, 2, 5, 10]).tick_values(low, high)) for n in (5, 3)
        ]
        options = [ticks[(low <= ticks) & (ticks <= high)] for ticks in even] + options
    return filter(len, options)


def _have_room(ax: Axes, ticks: np.ndarray, limits: tuple[float, float], letters: int) -> bool:
    scale = ax.xaxis.get_transform().transform
    gaps = letters * np.diff(scale(ticks)) / np.ptp(scale(np.array(limits)))
    lengths = np.array([len(tick_label(x)) for x in ticks])
    return bool(np.all(gaps >= (lengths[1:] + lengths[:-1]) / 2 + 0.8))
