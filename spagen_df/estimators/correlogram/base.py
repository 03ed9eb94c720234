"""What all estimators that hold a correlogram share: its tables, and its plot."""

from typing import TYPE_CHECKING

import polars as pl
from sklearn.utils.validation import check_is_fitted

from spagen_df.display import pairs_in_words
from spagen_df.estimators.base import Estimator
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.tables import ResultTables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BaseCorrelogram(Estimator):
    correlogram_: pl.DataFrame
    pooled_: pl.DataFrame

    def plot(
        self, ax: "Axes | None" = None, *, log_distance: bool | None = None, pooled: bool = False
    ) -> "Axes":
        """Draw the estimates with their intervals, over the null envelope.

        Each class stands at the mean distance of its pairs. Up to four groups are overlaid, with
        the pooled correlogram; more get a small panel each, within the axes that are returned.
        A class of under ten pairs does not set the scale; if it lies beyond, a triangle at the edge
        marks it. Several directions are drawn like groups, each pooled over the groups.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        log_distance : bool, optional
            Whether the distance axis is logarithmic. By default it is if the classes widen.
        pooled : bool, default=False
            Draw only the pooled correlogram, with its intervals.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> est = sg.CorrelogramEstimator(bins=4, n_permutations=99).fit(sg.load_example())
        >>> est.plot().get_ylabel()
        'Autocorrelation r'
        """
        from spagen_df.plotting.correlogram import plot_correlogram

        check_is_fitted(self)
        statistic, fitted = self._statistic, self._fitted_parameters
        has_groups = self.correlogram_.width > self.pooled_.width and not pooled
        return plot_correlogram(
            self.pooled_,
            self.correlogram_ if has_groups else None,
            label=statistic.label,
            neutral=statistic.neutral,
            unit=self.distance_unit_,
            level=fitted["confidence_level"],
            title=pairs_in_words(fitted["between"], fitted["direction"]),
            log_distance=log_distance,
            ax=ax,
        )

    def _store(self, fit: CorrelogramFit, tables: ResultTables) -> None:
        self.__dict__.update(tables)
        self.loci_, self.distance_unit_ = fit.study.loci, fit.study.unit
        method = fit.request.null.method
        was_permuted = method == "moments" and fit.pooled.permuted is not None
        self.null_ = "permutation" if was_permuted else method
        self._statistic = fit.request.statistic
