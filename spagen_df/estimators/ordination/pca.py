"""Ordinary principal component analysis."""

from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError, warn
from spagen_df.estimators.base import all_or_nothing
from spagen_df.estimators.ordination.axes import OrdinationOfLoci, axis_frame
from spagen_df.estimators.ordination.variables import read_variables, require_loci_to_scale
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Loci
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_pca
from spagen_df.results import tidy
from spagen_df.stats.ordination.spca import principal_components

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PCA(OrdinationOfLoci):
    """Principal components of the allele frequencies of individuals: clusters, or a cline?

    It needs no coordinates. A missing call stands at the mean.

    Parameters
    ----------
    n_components : int, default=2
        The axes to retain.
    scale, loci, n_jobs
        As in `SPCA`.

    Attributes
    ----------
    scores_, pca_scores_ : polars.DataFrame
        `id`, and each individual's score on `pc_1`, `pc_2` and so on. The second name is `SPCA`'s.
    summary_ : polars.DataFrame
        For each `axis`: its `variance`, and that as a `share` of the total.
    loadings_, contributions_ : polars.DataFrame
        The loading of each allele, and each locus's share of the squared loadings.
    loci_ : list of str
        The columns that were used.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.PCA().fit(sg.load_example()).scores_.columns
    ['id', 'pc_1', 'pc_2']
    """

    _rules: ClassVar = {"n_components": rules.whole(1), "scale": rules.FLAG}

    def __init__(
        self,
        n_components: int = 2,
        *,
        scale: bool = False,
        loci: Loci = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_components = n_components
        self.scale = scale
        self.loci = loci
        self.n_jobs = n_jobs

    @all_or_nothing
    def fit(self, X: GenotypeData, y: object = None) -> Self:
        """Find the axes.

        Parameters
        ----------
        X : frame, scan or array
            One row for each individual or population.
        y : ignored
            There for scikit-learn's pipelines.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.PCA(3).fit(sg.load_example()).summary_.height
        3
        """
        individuals = Individuals.of(X)
        loci, decided, table = read_variables(individuals, self.loci, (), isinstance(X, np.ndarray))
        require_loci_to_scale(loci, self.scale)
        if not (factor := table.factor(self.scale, self.n_jobs)).any():
            raise InputError("No variation: all rows are alike. Check loci= and the data.")
        scores, variances, shares = principal_components(
            factor, self.n_components, individuals.order
        )
        if len(variances) < self.n_components:
            warn(f"n_components= asks for more axes than the {len(variances)} there are.")
        loadings = table.loadings(scores / (len(scores) * variances), self.scale, self.n_jobs)
        names = [f"pc_{k + 1}" for k in range(len(variances))]
        self.scores_ = self.pca_scores_ = axis_frame(names, scores, id=individuals.id_column)
        self.summary_ = tidy({"axis": names, "variance": variances, "share": shares})
        self._store_loadings(individuals, loci, decided, table, loadings)
        return self

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        color: str | ArrayLike | None = None,
        axes: tuple[int, int] = (1, 2),
    ) -> "Axes":
        """Draw the individuals on two axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        color : str or array, optional
            A column of the fitted frame, or a value for each row; by default `pop`, if there is
            one. Floats get a scale of colours. Up to 21 categories each get their own symbol.
        axes : (int, int), default=(1, 2)
            Which, counted from 1.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.PCA().fit(sg.load_example()).plot(color="sex").get_xlabel()[:4]
        'PC 1'
        """
        from spagen_df.plotting.samples import plot_scores

        check_is_fitted(self)
        names, shares = self.scores_.columns[1:], self.summary_["share"].to_list()
        if len(axes) != 2 or not set(axes) <= set(range(1, max(len(names), 2) + 1)):
            raise InputError(
                f"axes={axes} must be two of the {len(names)} that n_components= retains."
            )
        color = "pop" if color is None and "pop" in self._metadata else color
        if isinstance(color, str):
            Individuals(self._metadata).require_column(color, "color")
            color = self._metadata[color]
        values = (
            None
            if color is None
            else color
            if isinstance(color, pl.Series)
            else pl.Series(np.asarray(color).tolist(), strict=False)
        )
        if values is not None and len(values) != self.scores_.height:
            raise InputError(
                f"color= has {len(values):,} values, for {self.scores_.height:,} rows."
            )
        # A single axis is drawn against a second that is all 0.
        scores = np.pad(self.scores_[names].to_numpy(), ((0, 0), (0, 1)))
        labels = [f"PC {k} ({shares[k - 1]:.1%})" if k <= len(names) else "" for k in axes]
        return plot_scores(scores[:, np.subtract(axes, 1)], labels, values, ax)

    def _summarise(self) -> Summary:
        return of_pca(self)
