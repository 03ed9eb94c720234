"""The transformers that return a part of the frame: its good loci, or one of each clone."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError, name_some, warn, warn_of_unused, warns_once
from spagen_df.estimators.base import Estimator, all_or_nothing
from spagen_df.genotypes.clones import find_genets
from spagen_df.genotypes.counts import Genotypes
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Frame, Loci
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.inputs.frames import is_pandas, to_pandas
from spagen_df.inputs.individuals import GenotypeData, Individuals, as_frame, names_in
from spagen_df.inputs.loci.encode import encode
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_clone_filter, of_genotype_filter
from spagen_df.results import tidy
from spagen_df.stats.diversity.hardy_weinberg import heterozygote_tests
from spagen_df.stats.resampling.p_values import twice_the_smaller


class FrameFilter(TransformerMixin, Estimator, ABC):
    loci_: list[str]

    @all_or_nothing
    def fit(self, X: GenotypeData, y: object = None) -> Self:
        """Find what is to be left out.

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
        >>> len(sg.GenotypeFilter(min_maf=0.05).fit(sg.load_example()).loci_)
        12
        """
        self._learn(Individuals.of(X, at_least=1))
        return self

    @warns_once
    def transform(self, X: Frame) -> Frame:
        """The part of the frame that passes, in the fitted order of columns.

        Parameters
        ----------
        X : frame
            With the columns that `fit` kept.

        Returns
        -------
        frame
            The rows and columns that pass.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> sg.GenotypeFilter(max_missing=0.02).fit(df).transform(df).width < df.width
        True
        """
        return self._as_fitted()._filtered(X, is_fitted_frame=False)

    @warns_once
    def fit_transform(self, X: Frame, y: object = None) -> Any:
        """Fit, and give the part of the frame that passes.

        Parameters
        ----------
        X : frame
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.

        Returns
        -------
        frame
            The rows and columns that pass.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.CloneFilter().fit_transform(sg.load_example()).height
        300
        """
        return self.fit(X)._filtered(X, is_fitted_frame=True)

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> np.ndarray:
        """The columns that `transform` returns.

        Parameters
        ----------
        input_features : list of str, optional
            If given, it must be the columns that `fit` saw.

        Returns
        -------
        ndarray of str
            The columns that `transform` gives.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> sg.GenotypeFilter().fit(df).get_feature_names_out()[:2].tolist()
        ['id', 'pop']
        """
        check_is_fitted(self)
        if input_features is not None and list(input_features) != list(self.feature_names_in_):
            raise InputError("input_features is not equal to feature_names_in_. Leave it out.")
        return np.array(self._columns_out, dtype=object)

    def _filtered(self, X: Frame, is_fitted_frame: bool) -> Frame:
        frame = self._decided.apply(as_frame(X), self.loci_)
        present = set(frame.columns)
        if absent := [name for name in self._columns_out if name not in present]:
            raise InputError(f"The frame lacks the fitted columns {name_some(absent)}. Add them.")
        kept = self._kept(Individuals(frame), is_fitted_frame)
        result = frame.filter(kept).select(pl.selectors.by_name(self._columns_out))
        if not self._gives_pandas:
            return result
        table = to_pandas(result)
        if is_pandas(X):
            table.index = X.index[kept.to_numpy()]  # type: ignore[union-attr]
        return table

    @abstractmethod
    def _learn(self, individuals: Individuals) -> None:
        """Set the results."""

    @abstractmethod
    def _kept(self, individuals: Individuals, is_fitted_frame: bool) -> pl.Series:
        """Whether each row passes."""

    def _note_columns(
        self, individuals: Individuals, loci: Loci, by: By = None, dropped: Collection[str] = ()
    ) -> None:
        """The loci come out marked, so that the next step of a pipeline need not guess again."""
        self._decided, marked = individuals.decide(loci, names_in(by))
        self.feature_names_in_ = np.array(individuals.columns, dtype=object)
        self.n_features_in_ = len(individuals.columns)
        self._columns_out = [name for name in marked.columns if name not in dropped]


class GenotypeFilter(FrameFilter):
    """Leave out loci that are rare, badly typed or monomorphic in the fitted rows.

    All rows and all other columns pass through. Loci come out as `read` would give them.

    Parameters
    ----------
    min_maf : float, default=0
        The least share of gene copies that are not of a locus's commonest allele.
    max_missing : float, default=1
        The greatest share of individuals without a call.
    drop_monomorphic : bool, default=True
        Leave out loci with one allele.
    min_hwe_p : float, default=0
        Leave out loci whose two-sided test of Hardy-Weinberg proportions has a lower p-value.
    by : str or list of str, optional
        The column of populations; by default `pop`, if there is one. That test is made within each,
        and pooled, since populations that differ would give a deficit of heterozygotes.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.

    Attributes
    ----------
    loci_ : list of str
        The loci that are kept.
    dropped_ : polars.DataFrame
        `locus` and `reason` ("missing", "monomorphic", "maf" or "hwe") for the others.
    by_ : list of str
        The columns of the populations within which the test was made.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.GenotypeFilter(max_missing=0.02).fit(sg.load_example()).dropped_["reason"][0]
    'missing'
    """

    _rules: ClassVar = {
        "min_maf": rules.between(0, 1),
        "max_missing": rules.between(0, 1),
        "drop_monomorphic": rules.FLAG,
        "min_hwe_p": rules.between(0, 1),
        "by": rules.COLUMNS | rules.NONE,
    }

    def __init__(
        self,
        *,
        min_maf: float = 0.0,
        max_missing: float = 1.0,
        drop_monomorphic: bool = True,
        min_hwe_p: float = 0.0,
        by: By = None,
        loci: Loci = None,
    ) -> None:
        self.min_maf = min_maf
        self.max_missing = max_missing
        self.drop_monomorphic = drop_monomorphic
        self.min_hwe_p = min_hwe_p
        self.by = by
        self.loci = loci

    def _learn(self, individuals: Individuals) -> None:
        names, genotypes = individuals.genotypes(self.loci, names_in(self.by))
        if names == [SEQUENCE_COLUMN]:
            raise InputError(
                "The sites of an alignment are not filtered. Analyses skip monomorphic ones by "
                "themselves, and site_weights= can give others a weight of 0."
            )
        self.by_ = individuals.population_columns(self.by) if self.min_hwe_p else []
        faults = {
            "missing": ~genotypes.passes(max_missing=self.max_missing),
            "monomorphic": (genotypes.n_seen_alleles < 2) & self.drop_monomorphic,
            "maf": ~genotypes.passes(min_maf=self.min_maf),
            "hwe": self._fails_test(individuals, genotypes),
        }
        reasons = np.select(list(faults.values()), list(faults), "")
        passes = reasons == ""
        if not passes.any():
            raise InputError(
                f"None of the {len(names):,} loci passes. Lower min_maf= or min_hwe_p=, or raise "
                "max_missing=."
            )
        self.loci_ = genotypes.loci[passes].tolist()
        self.dropped_ = tidy({"locus": genotypes.loci[~passes], "reason": reasons[~passes]})
        self._note_columns(individuals, self.loci, self.by, set(genotypes.loci[~passes]))

    def _fails_test(self, individuals: Individuals, genotypes: Genotypes) -> np.ndarray:
        if not self.min_hwe_p:
            warn_of_unused(["by"] * (self.by is not None), "without min_hwe_p=")
            return np.zeros(genotypes.n_loci, dtype=bool)
        if not (genotypes.ploidy > 1).any():
            raise InputError(
                "min_hwe_p= needs the genotypes of diploids or polyploids. Leave it out."
            )
        groups = [individuals.order]
        if self.by_:
            groups = individuals.groups(self.by_, groups[0], "Not in the test")[1]
        deficit, excess = heterozygote_tests([genotypes.take_individuals(rows) for rows in groups])
        fails = twice_the_smaller(deficit, excess) < self.min_hwe_p
        if self.by_ and max(map(len, groups)) < 2:
            raise InputError(f"No {self.by_[0]!r} has two individuals to test. Choose another by=.")
        # Null alleles and paralogues spoil single loci. Mixed populations shift them all.
        others = ~fails & ~np.isnan(deficit)
        n_short = int(np.sum(deficit[others] < excess[others]))
        if fails.any() and n_short - others.sum() / 2 > max(
            0.15 * others.sum(), 1.5 * others.sum() ** 0.5
        ):
            warn(
                f"Heterozygotes are short at most loci, as where populations are pooled or inbred, "
                f"so the {fails.sum():,} that fail min_hwe_p= may be sound. If there are distinct "
                "populations, name their column with by=."
            )
        return fails

    def _kept(self, individuals: Individuals, is_fitted_frame: bool) -> pl.Series:
        return pl.repeat(True, len(individuals), eager=True)

    def _summarise(self) -> Summary:
        return of_genotype_filter(self)


class CloneFilter(FrameFilter):
    """Find repeated multilocus genotypes, and keep the best-typed individual of each.

    `transform` looks for repeats among the rows that it is given, at the fitted loci.

    Parameters
    ----------
    max_mismatches : int, default=0
        Loci at which two clones may differ, to allow for scoring errors.
    min_shared : float, default=0.75
        The share of the polymorphic loci that must be typed in both; missing calls match anything.
    by : str or list of str, optional
        A column of groups, to look for clones only within each.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.

    Attributes
    ----------
    clones_ : polars.DataFrame
        For each fitted row: `id`, `genet` (the id of the one that is kept), `n_ramets` and `kept`.
    loci_ : list of str
        The loci that were used.

    Examples
    --------
    >>> import polars as pl, spagen_df as sg
    >>> df = sg.load_example()
    >>> doubled = pl.concat([df, df.with_columns(pl.col("id") + "b")])
    >>> sg.CloneFilter().fit_transform(doubled).height
    300
    """

    _rules: ClassVar = {
        "max_mismatches": rules.whole(0),
        "min_shared": rules.between(0, 1),
        "by": rules.COLUMNS | rules.NONE,
    }

    def __init__(
        self,
        *,
        max_mismatches: int = 0,
        min_shared: float = 0.75,
        by: By = None,
        loci: Loci = None,
    ) -> None:
        self.max_mismatches = max_mismatches
        self.min_shared = min_shared
        self.by = by
        self.loci = loci

    def _learn(self, individuals: Individuals) -> None:
        self.loci_, genotypes = individuals.genotypes(self.loci, names_in(self.by))
        self._polymorphic = genotypes.loci[genotypes.n_seen_alleles > 1]
        self.clones_ = self._find(individuals, genotypes)
        self._note_columns(individuals, self.loci, self.by)

    def _kept(self, individuals: Individuals, is_fitted_frame: bool) -> pl.Series:
        kept = self.clones_["kept"]
        if not is_fitted_frame:
            genotypes = encode(individuals.frame, self.loci_)
            kept = self._find(Individuals.of(individuals, at_least=1), genotypes)["kept"]
        if not kept.all():
            warn(
                f"{len(kept) - kept.sum():,} of {len(kept):,} individuals are left out as "
                f"repeats of a genotype."
            )
        return kept

    def _find(self, individuals: Individuals, genotypes: Genotypes) -> pl.DataFrame:
        if len(self._polymorphic):
            wanted = set(self._polymorphic)
            genotypes = genotypes.take_loci(np.array([name in wanted for name in genotypes.loci]))
        genets, groups = np.arange(len(individuals)), [individuals.order]
        if self.by is not None:
            groups = individuals.groups(self.by, individuals.order, without_one="Not compared")[1]
        for rows in groups:
            genets[rows] = find_genets(genotypes, rows, self.max_mismatches, self.min_shared)
        ids = individuals.id_column
        return pl.DataFrame({"id": ids, "genet": ids.gather(genets)}).with_columns(
            n_ramets=pl.len().over("genet").cast(pl.Int64), kept=pl.col("id") == pl.col("genet")
        )

    def _summarise(self) -> Summary:
        return of_clone_filter(self)
