"""What all estimators that hold a correlogram share: its tables, and its plot."""

from typing import TYPE_CHECKING

from sklearn.utils.validation import check_is_fitted

from spagen_df.display import pairs_in_words
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.tables import Tables, tabulate
from spagen_df.estimators.summarised import SummarisedEstimator
from spagen_df.stats.pairwise.statistics import STATISTICS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BaseCorrelogram(SummarisedEstimator):
    def plot(self, ax: "Axes | None" = None, *, log_distance: bool | None = None) -> "Axes":
        """Draw the estimates with their intervals, over the null envelope.

        Each class stands at the mean distance of its pairs. Up to four groups are overlaid, with
        the pooled correlogram; more get a small panel each, within the axes that are returned.
        Several directions are drawn in the same way, each pooled over the groups.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        log_distance : bool, optional
            Whether the distance axis is logarithmic. By default it is if the classes widen.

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
        statistic, fitted = STATISTICS[self._fitted_statistic], self._fitted_parameters
        pooled, groups = (
            self.pooled_,
            self.correlogram_ if self.correlogram_.width > self.pooled_.width else None,
        )
        return plot_correlogram(
            pooled,
            groups,
            label=statistic.label,
            neutral=statistic.neutral,
            unit=self.distance_unit_,
            level=self._fitted_level,
            title=pairs_in_words(fitted["between"], fitted["direction"]),
            log_distance=log_distance,
            ax=ax,
        )

    def _store_correlogram(self, fit: CorrelogramFit) -> tuple[Tables, Tables]:
        """Set the attributes that the plot needs. Returns the tables by group, and pooled."""
        tables = [tabulate(fit, curve) for curve in fit.curves]
        by_group = Tables.stacked(tables, fit.study.keys)
        pooled = tabulate(fit, fit.pooled) if len(tables) > 1 else tables[0]
        self.correlogram_, self.pooled_ = by_group.classes, pooled.classes
        self.loci_, self.distance_unit_ = fit.study.loci, fit.study.unit
        self.null_ = fit.request.null
        self._fitted_statistic = fit.settings.statistic.statistic
        self._fitted_level = fit.settings.inference.confidence_level
        return by_group, pooled
