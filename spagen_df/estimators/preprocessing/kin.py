"""The transformer that leaves out close kin."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from spagen_df.errors import name_some, warn, warns_once
from spagen_df.estimators.correlogram.settings import StatisticSettings
from spagen_df.estimators.preprocessing.filters import FrameFilter
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Frame, GenotypeData, Loci
from spagen_df.inputs.individuals import Individuals, names_in
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_kin_filter
from spagen_df.results import tidy
from spagen_df.runtime.memory import require_memory
from spagen_df.stats.diversity.unrelated import largest_unrelated
from spagen_df.stats.pairwise.locus_sums import terms_of_all_pairs
from spagen_df.stats.pairwise.statistics import STATISTICS, statistics_where

_FIRST_DEGREE = 2**-1.5  # of a clone's value: between full sibs' 1/2 and half sibs' 1/4


class KinFilter(FrameFilter):
    """Keep as many individuals as possible, with no two of them closer than a threshold.

    Between equally good choices it prefers the better typed. `transform` looks for kin among the
    rows that it is given. With few loci, unrelated pairs pass the threshold by chance; and leaving
    out kin removes part of any fine-scale structure, which they make.

    Parameters
    ----------
    statistic : str, default="loiselle"
        A kinship or a relatedness of `pairwise_kinship`.
    threshold : float, optional
        The highest value that two kept individuals may have. By default it lies between those of
        half and full sibs: 0.177 for a kinship, and 0.354 for a relatedness.
    by : str or list of str, optional
        A column of groups, to look for kin only within each. A group that is one family shows no
        kin against its own alleles. That is warned of: use `allele_frequencies="sample"`.
    allele_frequencies, inbreeding, loci, n_jobs
        As in `CorrelogramEstimator`.

    Attributes
    ----------
    dropped_ : polars.DataFrame
        For each fitted row that is left out: its `id`, the closest `relative` that is kept, their
        `estimate`, and `n_relatives`, the number above the threshold, kept or not.
    threshold_ : float
        The threshold that was used.
    loci_ : list of str
        The loci that were used.

    Examples
    --------
    >>> import spagen_df as sg
    >>> kin = sg.KinFilter("wang", threshold=0.6, by="pop").fit(sg.load_example())
    >>> kin.dropped_.columns
    ['id', 'relative', 'estimate', 'n_relatives']
    """

    _rules: ClassVar = {
        **rules.FOR_PAIRS,
        "statistic": rules.named_by(lambda: statistics_where(lambda s: s.kinship and s.similarity)),
        "threshold": rules.between(0) | rules.NONE,
    }

    def __init__(
        self,
        statistic: str = "loiselle",
        threshold: float | None = None,
        *,
        by: By = None,
        allele_frequencies: str | Frame = "group",
        inbreeding: float = 0.0,
        loci: Loci = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.statistic = statistic
        self.threshold = threshold
        self.by = by
        self.allele_frequencies = allele_frequencies
        self.inbreeding = inbreeding
        self.loci = loci
        self.n_jobs = n_jobs

    @warns_once
    def fit(self, X: GenotypeData, y: object = None) -> Self:
        """Find the kin, and choose among them.

        Parameters
        ----------
        X : frame
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> round(sg.KinFilter(by="pop").fit(sg.load_example()[::5]).threshold_, 3)
        0.177
        """
        rules.check_values(self.get_params(), self._rules)
        individuals = Individuals.of(X)
        self.loci_ = individuals.genotypes(self.loci, names_in(self.by))[0]
        by_default = _FIRST_DEGREE * STATISTICS[self.statistic].clone
        self._parameters_for_fit()
        self.threshold_ = by_default if self.threshold is None else self.threshold
        self.dropped_ = self._find(individuals, self.loci)
        self._note_columns(individuals, self.loci, self.by)
        return self

    def _filter(self, frame: pl.DataFrame) -> pl.DataFrame:
        individuals = Individuals.of(frame)
        dropped = self._find(individuals, self.loci_)["id"]
        if len(dropped):
            warn(f"{len(dropped):,} of {len(individuals):,} individuals are left out as close kin.")
        return frame.filter(~individuals.id_column.is_in(dropped.implode()))

    def _find(self, individuals: Individuals, loci: Loci) -> pl.DataFrame:
        parameters = self.get_params() | {"loci": loci}
        selection = replace(
            Selection.of(parameters), ignores_places=True, without_group="Not compared"
        )
        study = Study(individuals, selection, needs_space=False)
        assert isinstance(study.data, Panel)
        options = rules.gather(StatisticSettings, parameters).options_for(study)
        n_pairs = sum(len(rows) * (len(rows) - 1) // 2 for rows in study.groups)
        require_memory(
            60 * n_pairs, f"Comparing {n_pairs:,} pairs", "Use fewer individuals, or by=."
        )
        terms = terms_of_all_pairs(
            study.data, study.groups, STATISTICS[self.statistic], options, self.n_jobs
        )
        if (
            len(study.groups) > 1
            and isinstance(options.frequencies, str)
            and options.frequencies == "group"
        ):
            self._warn_of_families(study, parameters)
        ends, estimates = [], []
        for rows, of_group in zip(study.groups, terms, strict=True):
            values = of_group.ratios()
            close = np.flatnonzero(values > self.threshold_)
            ends.append(
                np.column_stack([rows[end[close]] for end in np.triu_indices(len(rows), 1)])
            )
            estimates.append(values[close])
        pairs, order = np.concatenate(ends), individuals.order
        rank = np.argsort(order)  # by id, so that the order of the rows settles no tie
        kept, is_largest = largest_unrelated(len(order), rank[pairs], -study.data.typed_loci[order])
        if not is_largest:
            warn(
                "The kin are too entangled to be sure that no larger set is unrelated. A higher "
                "threshold= would settle it."
            )
        return _dropped(individuals.id_column, kept[rank], pairs, np.concatenate(estimates))

    def _warn_of_families(self, study: Study, parameters: dict[str, Any]) -> None:
        settings = rules.gather(StatisticSettings, parameters | {"allele_frequencies": "sample"})
        terms = terms_of_all_pairs(
            study.data, study.groups, settings.entry, settings.options_for(study), self.n_jobs
        )
        are_kin = [2 * np.sum(t.ratios() > self.threshold_) > len(t.denominator) for t in terms]
        if names := study.names_of(are_kin):
            warn(
                f"Against the whole sample's alleles, most pairs are kin in {name_some(names)}. If "
                "those are families, and not isolated populations, their own alleles hide that: "
                "use allele_frequencies='sample'."
            )

    def _summarise(self) -> Summary:
        return of_kin_filter(self)


def _dropped(
    ids: pl.Series, kept: np.ndarray, pairs: np.ndarray, estimates: np.ndarray
) -> pl.DataFrame:
    one, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    links = {
        "row": one,
        "id": ids.gather(one),
        "relative": ids.gather(other),
        "estimate": np.tile(estimates, 2),
    }
    table = (
        tidy(links)
        .with_columns(n_relatives=pl.len().over("row").cast(pl.Int64))
        .filter(kept[other])
    )
    closest = table.sort("row", "estimate", "relative", descending=[False, True, False])
    return closest.unique("row", keep="first", maintain_order=True).drop("row")
