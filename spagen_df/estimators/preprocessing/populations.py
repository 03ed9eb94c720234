"""From individuals to populations."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Self

import numpy as np
import polars as pl
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from spagen_df.diagnosis.places import warn_of_outliers
from spagen_df.errors import InputError, name_some, warn, warns_once
from spagen_df.estimators.base import Estimator, all_or_nothing
from spagen_df.estimators.ordination.variables import SAMPLE_SIZE
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Coords, Loci
from spagen_df.inputs.frames import to_pandas
from spagen_df.inputs.individuals import GenotypeData, Individuals, as_frame, group_labels, names_in
from spagen_df.inputs.loci.encode import encode
from spagen_df.inputs.places.coordinates import coordinate_columns, result_axes
from spagen_df.inputs.places.zones import check_zones
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_frequencies
from spagen_df.stats.ordination.populations import group_centres, group_frequencies
from spagen_df.stats.ordination.projection import AlleleIndex


class PopulationFrequencies(TransformerMixin, Estimator):
    """One row for each population: its centre and its allele frequencies, ready for `SPCA`.

    The result has `id` (the population), `n`, the coordinates if there are any, and a column
    `locus.allele` for each allele that `fit` saw. A frequency is a share of the typed gene
    copies, and null where there are none.

    Parameters
    ----------
    by : str or list of str, default="pop"
        The column of populations.
    loci, coords
        As in `SPCA`.

    Attributes
    ----------
    alleles_ : polars.DataFrame
        `locus`, `allele`, and the name of its `column`.
    loci_ : list of str
        The columns that were used.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.PopulationFrequencies(by="pop").fit_transform(sg.load_example()).columns[:4]
    ['id', 'n', 'x', 'y']
    """

    _rules: ClassVar = {"by": rules.COLUMNS}

    def __init__(
        self,
        by: str | Sequence[str] = "pop",
        *,
        loci: Loci = None,
        coords: Coords | None = None,
    ) -> None:
        self.by = by
        self.loci = loci
        self.coords = coords

    @all_or_nothing
    def fit(self, X: GenotypeData, y: object = None) -> Self:
        """Learn the loci and their alleles.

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
        >>> df = sg.load_example()
        >>> pooling = sg.PopulationFrequencies().fit(df)
        >>> pooling.alleles_.row(0)
        ('L1', '142', 'L1.142')
        """
        individuals = Individuals.of(X, at_least=1)
        self._coords = coordinate_columns(individuals.columns, self.coords)
        self._axes = result_axes(individuals.columns, self.coords)
        not_loci = [*names_in(self.by), *self._coords]
        loci, genotypes = individuals.genotypes(self.loci, not_loci)
        self._decided = individuals.decide(self.loci, not_loci)[0]
        seen = genotypes.copies > 0
        if not seen.any():
            raise InputError(f"The loci {name_some(loci)} have no calls. Check how they were read.")
        self._locus_of, alleles = genotypes.allele_locus[seen], genotypes.alleles[seen]
        self._index = AlleleIndex(genotypes.loci, alleles, self._locus_of)
        names = {"locus": genotypes.loci[self._locus_of].tolist(), "allele": alleles.tolist()}
        # The last dot parts the locus from the allele, so a dot in the allele becomes "_".
        column = pl.col("locus") + "." + pl.col("allele").str.replace_all(".", "_", literal=True)
        self.alleles_, self.loci_ = pl.DataFrame(names).with_columns(column=column), loci
        return self

    @warns_once
    def transform(self, X: GenotypeData) -> pl.DataFrame:
        """The table of the populations in `X`, sorted by name.

        Parameters
        ----------
        X : frame
            One row for each individual.

        Returns
        -------
        polars.DataFrame
            A row for each population.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> pooling = sg.PopulationFrequencies().fit(df)
        >>> pooling.transform(df)["n"].to_list()
        [150, 150]
        """
        fitted, individuals = self._as_fitted(), Individuals.of(X, at_least=1)
        genotypes = encode(
            self._decided.apply(as_frame(individuals.scan or individuals.frame)), self.loci_
        )
        keys, groups = individuals.groups(fitted.by, np.arange(len(individuals)))
        frequencies, unseen = group_frequencies(genotypes, groups, self._index, self._locus_of)
        if unseen:
            warn(f"Alleles that fit did not see have no column: {name_some(unseen)}.")
        columns = {"id": group_labels(keys), SAMPLE_SIZE: [len(rows) for rows in groups]}
        if self._coords:
            place = individuals.coordinates(
                self._coords if fitted.coords is None else fitted.coords, "coords"
            )
            check_zones(individuals.frame, place, [np.concatenate(groups)])
            warn_of_outliers(place, groups, individuals.ids)
            columns |= dict(zip(self._axes, group_centres(place, groups).T, strict=True))
        columns |= dict(zip(self.alleles_["column"], frequencies, strict=True))
        table = pl.DataFrame(columns, nan_to_null=True)
        return to_pandas(table) if self._gives_pandas else table  # type: ignore[return-value]

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> np.ndarray:
        """The columns that `transform` gives.

        Parameters
        ----------
        input_features : list of str, optional
            There for scikit-learn's pipelines.

        Returns
        -------
        ndarray of str
            The columns that `transform` gives.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> pooling = sg.PopulationFrequencies().fit(df)
        >>> pooling.get_feature_names_out()[:2].tolist()
        ['id', 'n']
        """
        check_is_fitted(self)
        return np.array(["id", SAMPLE_SIZE, *self._axes, *self.alleles_["column"]], dtype=object)

    def _summarise(self) -> Summary:
        return of_frequencies(self)
