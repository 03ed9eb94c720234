"""The plotting methods of `SPCA`. They draw what `fit` stored, and never refit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError, name_some
from spagen_df.estimators.ordination.networks import Network
from spagen_df.inputs.annotations import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SPCAPlots:
    scores_: pl.DataFrame
    lagged_scores_: pl.DataFrame
    contributions_: pl.DataFrame
    _network: Network

    if TYPE_CHECKING:

        @property
        def summary_(self) -> pl.DataFrame: ...
        @property
        def moran_range_(self) -> tuple[float, float]: ...
        @property
        def pca_scores_(self) -> pl.DataFrame: ...

    def plot(
        self,
        ax: "Axes | Sequence[Axes] | None" = None,
        *,
        axis: str | Sequence[str] | None = None,
        lagged: bool = False,
        network: bool = True,
        background: FilePath | None = None,
    ) -> "Axes | list[Axes]":
        """Map the scores over the network. Individuals at one site share a symbol, with their mean.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each map.
        axis : str or sequence of str, optional
            Such as "global_1", "local_1" or "pc_1". By default every retained axis, or as many
            as there are `ax`.
        lagged : bool, default=False
            Map the neighbours' mean scores, which are smoother.
        network : bool, default=True
            Draw the edges.
        background : str or path, optional
            A GeoTIFF or an ASCII grid, to draw in grey behind the map.

        Returns
        -------
        Axes, or a list of them for several maps

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> spca.plot(axis="global_1").get_title()
        'Global axis 1'
        """
        from spagen_df.display import axis_in_words
        from spagen_df.plotting.maps import plot_map
        from spagen_df.plotting.spca import new_maps

        panels = None if ax is None else list(np.ravel(np.asarray(ax, dtype=object)))
        names = self._chosen(axis, None if panels is None else len(panels), pca=not lagged)
        if panels is not None and len(panels) < len(names):
            raise InputError(f"{len(names)} maps need as many axes in ax=, not {len(panels)}.")
        coordinates, edges = self._network.mapped(), self._network.pairs if network else None
        panels = (panels or new_maps(len(names), coordinates))[: len(names)]
        for name, panel in zip(names, panels, strict=True):
            values = self.lagged_scores_[name].to_numpy() if lagged else self._scores_on(name)
            label = "Lagged score" if lagged else "Score"
            plot_map(
                coordinates,
                values,
                label=label,
                title=axis_in_words(name),
                edges=edges,
                background=background,
                ax=panel,
            )
        return panels[0] if len(panels) == 1 else panels

    def plot_colors(
        self,
        ax: "Axes | None" = None,
        *,
        axis: Sequence[str] | None = None,
        background: FilePath | None = None,
    ) -> "Axes":
        """Map up to three axes at once: as blue to orange, dark to light, and green to purple.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        axis : sequence of str, optional
            Up to three, such as "global_1" or "pc_1". By default the first retained ones.
        background : str or path, optional
            A GeoTIFF or an ASCII grid, to draw in grey behind the map.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> ax = spca.plot_colors()
        """
        from spagen_df.plotting.spca import plot_colours

        names = self._chosen(axis, 3, pca=True)
        if len(names) > 3:
            raise InputError(f"A colour holds three axes at most, and axis= names {len(names)}.")
        scores = np.column_stack([self._scores_on(name) for name in names])
        return plot_colours(self._network.mapped(), scores, names, ax, background)

    def plot_eigenvalues(self, ax: "Axes | None" = None) -> "Axes":
        """Draw all eigenvalues as bars. Axes worth keeping stand out from the even slope.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> ax = spca.plot_eigenvalues()
        """
        from spagen_df.plotting.spca import plot_eigenvalues

        check_is_fitted(self)
        return plot_eigenvalues(self.summary_, ax)

    def plot_variance(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each axis's Moran's I against its variance, within the range that I can have.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> ax = spca.plot_variance()
        """
        from spagen_df.plotting.spca import plot_variance

        check_is_fitted(self)
        return plot_variance(self.summary_, self.moran_range_, self.scores_.height, ax)

    def plot_loadings(self, ax: "Axes | None" = None, *, axis: str | None = None) -> "Axes":
        """Draw each locus's contribution to one axis, by default the first.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        axis : str, optional
            Such as "global_1". By default the first retained axis.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> ax = spca.plot_loadings()
        """
        from spagen_df.plotting.spca import plot_contributions

        name = self._one(axis)
        return plot_contributions(self.contributions_, name, ax)

    def plot_moran(self, ax: "Axes | None" = None, *, axis: str | None = None) -> "Axes":
        """Draw Moran's scatterplot of one axis: the neighbours' mean score against one's own.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        axis : str, optional
            Such as "global_1". By default the first retained axis.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> ax = spca.plot_moran()
        """
        from spagen_df.plotting.spca import plot_moran

        name = self._one(axis)
        moran = self.summary_.filter(axis=name)["moran_i"].item()
        lagged = self.lagged_scores_[name].to_numpy()
        return plot_moran(self._scores_on(name), lagged, moran, name, ax)

    def _scores_on(self, name: str) -> np.ndarray:
        return (self.scores_ if name in self.scores_.columns else self.pca_scores_)[name].to_numpy()

    def _one(self, axis: str | None) -> str:
        names = self._chosen(axis, 1, pca=False)
        if len(names) > 1:
            raise InputError(f"This plot shows one axis, and axis= names {len(names)}.")
        return names[0]

    def _chosen(self, axis: str | Sequence[str] | None, most: int | None, pca: bool) -> list[str]:
        check_is_fitted(self)
        known = self.scores_.columns[1:]
        if axis is None:
            return known[:most]
        names = np.ravel(axis).tolist()
        if pca and not set(names) <= set(known):
            known += self.pca_scores_.columns[1:]
        if not names or not set(names) <= set(known):
            raise InputError(
                f"axis={axis!r} is not among {name_some(known, 10)}. For more axes, fit with a "
                f"higher n_global= or n_local=."
            )
        return names
