"""The settings that pair statistics depend on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike


@dataclass(frozen=True, eq=False)
class StatisticOptions:
    """An estimator's parameters, checked and in the form that the statistics use."""

    weighted: bool = False
    missing: str = "interpolate"
    min_copies: int = 5
    locus_weights: Mapping[str, float] | None = None  # 1 for a locus that is not named
    transversion_weight: float = 1.0
    # "group", "sample", or for each locus its alleles' frequencies
    frequencies: str | Mapping[str, Mapping[str, float]] = "group"
    inbreeding: float = 0.0
    only_snps: bool = False  # no locus, in any chunk, has over two alleles
    dtype: DTypeLike = np.float64  # of the factors; sums are always float64

    @property
    def counts_loci_alike(self) -> bool:
        return not self.weighted and self.locus_weights is None and self.transversion_weight == 1
