"""Small panels, one for each group, within the bounds of one axes."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from spagen_df.plotting.figure import PAGE, has_figure_to_itself
from spagen_df.plotting.style import plain, tick_label

MOST_OVERLAID, MOST_PANELS = 4, 104
_MOST_IN_A_COLUMN = 12
_GAP, _TITLE = 0.9, 1.7  # between panels, across and down, in font sizes


@dataclass(frozen=True)
class PanelGrid:
    """Many panels need the width of a page."""

    count: int

    @property
    def is_page_wide(self) -> bool:
        return self.count > _MOST_IN_A_COLUMN

    @property
    def n_columns(self) -> int:
        if self.is_page_wide:
            return 5 if self.count <= 30 else 6 if self.count <= 48 else 8
        return 2 if self.count <= 8 else 3

    @property
    def n_rows(self) -> int:
        return -(-self.count // self.n_columns)

    @property
    def shape(self) -> float:
        """The height of the whole, over its width."""
        return (0.72 if self.n_columns == 2 else 0.92) * self.n_rows / self.n_columns

    @property
    def letters(self) -> int:
        """About how many fit across a panel."""
        return (92 if self.is_page_wide else 40) // self.n_columns


@dataclass(frozen=True)
class _Cell:
    """Keeps a panel in its place, wherever the layout moves the whole."""

    whole: Axes
    grid: PanelGrid
    number: int
    font_size: float

    def __call__(self, panel: Artist, renderer: object) -> Bbox:
        box, em = self.whole.bbox, self.font_size * self.whole.figure.dpi / 72
        row, column = divmod(self.number, self.grid.n_columns)
        across, down = (box.width + _GAP * em) / self.grid.n_columns, box.height / self.grid.n_rows
        size = max(across - _GAP * em, 1), max(down - _TITLE * em, 1)
        cell = Bbox.from_bounds(box.x0 + column * across, box.y1 - (row + 1) * down, *size)
        return cell.transformed(self.whole.figure.transSubfigure.inverted())


def divide(whole: Axes, names: Sequence[str], y_range: tuple[float, float]) -> list[Axes]:
    """Titled panels with one range of y. `whole` keeps the labels of the axes, and the legend."""
    grid, figure, size = PanelGrid(len(names)), whole.figure, rcParams["font.size"]
    if grid.is_page_wide and isinstance(figure, Figure) and has_figure_to_itself(whole):
        figure.set_figwidth(PAGE)
    low, high = y_range
    ticks = [
        y for y in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= y <= high
    ]
    labels = [tick_label(round(y, 12)) for y in ticks]
    whole.set(xticks=[], yticks=[], frame_on=False)
    whole.xaxis.labelpad, whole.yaxis.labelpad = (
        2.1 * size,
        (1 + 0.58 * max(map(len, labels))) * size,
    )
    panels = []
    for number, name in enumerate(names):
        panel = figure.add_axes((0, 0, 1, 1), in_layout=False, ylim=y_range)
        panel.set_axes_locator(_Cell(whole, grid, number, size))
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_title(plain(name, grid.letters), y=1, pad=2, size="medium")
        panel.set_yticks(ticks, labels)
        panel.tick_params(
            labelleft=number % grid.n_columns == 0,
            labelbottom=number + grid.n_columns >= grid.count,
        )
        panels.append(panel)
    figure.sca(whole)
    return panels
