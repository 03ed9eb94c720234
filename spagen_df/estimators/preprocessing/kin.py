"""The transformer that leaves out close kin."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.estimators.correlogram.settings import StatisticSettings
from spagen_df.estimators.preprocessing.filters import FrameFilter
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Frame, Loci
from spagen_df.inputs.individuals import Individuals, as_frame
from spagen_df.inputs.sites import label_numbers, rows_of_each
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_kin_filter
from spagen_df.results import tidy
from spagen_df.runtime.memory import require_memory
from spagen_df.stats.diversity.kin import FIRST_DEGREE, Count, KinSearch
from spagen_df.stats.diversity.unrelated import count_dropped, largest_unrelated
from spagen_df.stats.pairwise.statistics import statistic_named, statistics_where

_MOST_SHUFFLED = 20_000  # alleles, long before which chance gives no kin
_FOR_FAMILIES = 2_000  # alleles, which are enough to show that a group is one


class KinFilter(FrameFilter):
    """Keep as many individuals as possible, with no two of them closer than a threshold.

    Between equally good choices it prefers the better typed. `transform` looks for kin among the
    rows that it is given. Leaving out kin removes the fine-scale structure that they make.

    With few loci, unrelated pairs pass the threshold by chance. If that accounts for most of those
    that would go, the default filter drops no one: it raises an error if there are real kin among
    them, and otherwise warns. With your own `statistic` or `threshold` it drops them, and warns.

    Parameters
    ----------
    statistic : str, default="auto"
        A kinship or a relatedness of `pairwise_kinship`. "auto" is "king" for diploid SNPs,
        "dominant_kinship" for bands, and otherwise, or with `allele_frequencies`, "loiselle".
    threshold : float, optional
        The highest value that two kept individuals may have. By default it lies between those of
        half and full sibs: 0.354 for a relatedness, and that over the ploidy for a kinship.
    by : str or list of str, optional
        A column of groups, to look for kin only within each. But for "king", kin in a small group
        are hidden by its own alleles. That is warned of: use `allele_frequencies="sample"`.
    allele_frequencies, inbreeding, loci, n_jobs
        As in `CorrelogramEstimator`.

    Attributes
    ----------
    dropped_ : polars.DataFrame
        For each fitted row that is left out: its `id`, the closest `relative` that is kept, their
        `estimate`, and `n_relatives`, the number above the threshold, kept or not.
    statistic_ : str
        The statistic that was used.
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
        "statistic": rules.named_by(
            lambda: ["auto", *statistics_where(lambda s: s.kinship and s.similarity), "king"]
        ),
        "threshold": rules.between(0) | rules.NONE,
    }

    def __init__(
        self,
        statistic: str = "auto",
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

    def _learn(self, individuals: Individuals) -> None:
        study = self._study(individuals, self.loci)
        assert isinstance(study.data, Panel)
        self.loci_, self.statistic_ = study.loci, self._choose_statistic(study, study.data)
        clone = statistic_named(self.statistic_).clone
        if self.statistic_ in ("loiselle", "ritland", "allele_size"):
            clone = 1 / study.data.usual_ploidy
        self.threshold_ = FIRST_DEGREE * clone if self.threshold is None else self.threshold
        self.dropped_ = self._find(study)
        self._note_columns(individuals, self.loci, self.by)

    def _kept(self, individuals: Individuals, is_fitted_frame: bool) -> pl.Series:
        dropped = (
            self.dropped_ if is_fitted_frame else self._find(self._study(individuals, self.loci_))
        )
        if n_dropped := dropped.height:
            warn(f"{n_dropped:,} of {len(individuals):,} individuals are left out as close kin.")
        return ~individuals.id_column.is_in(dropped["id"].implode())

    def _study(self, individuals: Individuals, loci: Loci) -> Study:
        as_frame(individuals.frame if individuals.scan is None else individuals.scan)
        selection = Selection.of(self.get_params() | {"loci": loci})
        selection = replace(selection, ignores_places=True, without_group="Not compared")
        return Study(individuals, selection, needs_space=False)

    def _choose_statistic(self, study: Study, panel: Panel) -> str:
        if self.statistic != "auto":
            return self.statistic
        if study.has_only_bands:
            return "dominant_kinship"
        has_reference = (
            not isinstance(self.allele_frequencies, str) or self.allele_frequencies != "group"
        )
        has_snps = panel.has_mostly_snps and panel.usual_ploidy == 2 and not study.has_bands
        return "king" if has_snps and not has_reference else "loiselle"

    def _search(self, study: Study, **changed: str) -> KinSearch:
        parameters = self.get_params() | {"statistic": self.statistic_} | changed
        settings = rules.gather(StatisticSettings, parameters)
        return KinSearch(study.groups, settings.entry, settings.options_for(study), self.n_jobs)

    def _find(self, study: Study) -> pl.DataFrame:
        panel, individuals, search = study.data, study.individuals, self._search(study)
        assert isinstance(panel, Panel)
        n_pairs = sum(len(rows) * (len(rows) - 1) // 2 for rows in study.groups)
        require_memory(
            90 * n_pairs, f"Comparing {n_pairs:,} pairs", "Use fewer individuals, or by=."
        )
        values = search.values(panel)
        self._warn_of_hidden_kin(study, panel, search, values)
        pairs, estimates = search.above(values, self.threshold_)
        if len(pairs) and not self._may_drop(study, panel, search, pairs):
            pairs, estimates = pairs[:0], estimates[:0]
        order = individuals.order
        rank = np.argsort(order)  # by id, so that the order of the rows settles no tie
        kept, is_largest = largest_unrelated(len(order), rank[pairs], -panel.typed_loci[order])
        if not is_largest:
            warn(
                "The kin are too entangled to be sure that no larger set is unrelated. A higher "
                "threshold= would settle it."
            )
        return _dropped(individuals.id_column, kept[rank], pairs, estimates)

    def _may_drop(self, study: Study, panel: Panel, search: KinSearch, pairs: np.ndarray) -> bool:
        """Not by default, if chance would account for most of those who go."""
        individuals, populations, of_pop = study.individuals, study.groups, False
        if self.by is None and "pop" in individuals.columns and search.statistic.kinship:
            # Against the whole sample's alleles, any two of one population look related.
            named = rows_of_each(label_numbers(individuals.frame["pop"])[individuals.order])
            if 1 < len(named) < len(individuals) / 2:
                populations, of_pop = [individuals.order[rows] for rows in named], True
        shuffled = search.by_chance(panel.thinned(_MOST_SHUFFLED), populations)
        by_chance = [search.above(values, self.threshold_) for values in shuffled]
        n_dropped = count_dropped(len(individuals), pairs)
        n_by_chance = np.mean([count_dropped(len(individuals), ends) for ends, _ in by_chance])
        if n_by_chance <= n_dropped / 2:
            return True
        highest = max(estimates.max(initial=0) for _, estimates in by_chance)
        within = " within each 'pop'" * of_pop
        fact = (
            f"At these {panel.n_loci:,} loci, chance accounts for most of the kin above "
            f"{self.threshold_:.3g}: about {n_dropped:,} individuals would go, and "
            f"{n_by_chance:,.0f} if all were unrelated{within}."
        )
        advice = f"To tell kin from chance, use more loci or give threshold={highest + 0.005:.2f}."
        if of_pop:
            advice += (
                " If 'pop' names populations, compare within them (by='pop'). If it names "
                f"families, drop their kin with statistic={self.statistic_!r}."
            )
        if self.statistic != "auto" or self.threshold is not None:
            warn(f"{fact} {advice}")
            return True
        if Count(len(pairs), float(np.mean([len(ends) for ends, _ in by_chance]))).excess:
            raise InputError(f"{fact} {advice}")
        warn(f"{fact} So no one is left out. {advice}")
        return False

    def _warn_of_hidden_kin(
        self, study: Study, panel: Panel, search: KinSearch, values: list[np.ndarray]
    ) -> None:
        if self.statistic_ == "king":
            every = np.concatenate(values)
            if np.mean(every > -FIRST_DEGREE / 2) < 0.1:
                warn(
                    "Heterozygotes are so rare, as in selfers, that KING-robust lies far below 0 "
                    "for nearly all pairs, and misses kin. Use statistic='relationship'."
                )
        elif len(study.groups) > 1 and search.options.frequencies == "group":
            some_loci = Panel(panel.thinned(_FOR_FAMILIES), 1)
            against_all = self._search(study, allele_frequencies="sample").values(some_loci)
            hidden = [
                np.sum((own <= self.threshold_) & (other > self.threshold_)) > len(own) / 3
                for own, other in zip(values, against_all, strict=True)
            ]
            if names := study.names_of(hidden):
                warn(
                    f"Against the whole sample's alleles, over a third of the pairs are kin in "
                    f"{name_some(names)}. If those hold families, and are not isolated "
                    "populations, their own alleles hide that: use allele_frequencies='sample'."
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
