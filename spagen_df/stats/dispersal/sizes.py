"""Intervals for neighbourhood sizes and for their ratios, with the habitat's edge known or not."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from spagen_df.stats.dispersal.uncertainty import Influence

# Of ln Nb, for what the model leaves out: the kernel's shape, and the population's history.
MODEL_VARIANCE = 0.1**2


@dataclass(frozen=True, eq=False)
class LogEstimate:
    """The logarithm of a size or of a ratio, with its error.

    `ends` are its values in an open and in a closed habitat. The truth may be anywhere between
    them, whatever the sample's size. They are equal if the habitat's edge is known.
    """

    ends: tuple[float, float]
    influence: Influence
    model_variance: float = MODEL_VARIANCE

    @property
    def value(self) -> float:
        return float(np.exp(np.mean(self.ends)))

    def interval(self, level: float) -> tuple[float, float]:
        """With the ends far apart, only one limit at a time can miss (Imbens & Manski 2004)."""
        if not np.isfinite(self._error):
            return 0.0, np.inf
        margin = self._error * brentq(lambda t: 1 - self._missed(t) - level, -1e6, 1e6)
        low, high = np.exp(np.clip([min(self.ends) - margin, max(self.ends) + margin], -500, 500))
        return float(low), float(high)

    def p_value(self) -> float:
        """Two-sided, for a value of 1: the level at which the interval just reaches it."""
        beyond = max(min(self.ends), -max(self.ends)) / self._error
        return min(1.0, self._missed(beyond))

    def over(self, other: "LogEstimate", same_habitat: bool) -> "LogEstimate":
        """The ratio. Of two habitats, one may be open and one closed, and their pasts differ."""
        mine, theirs = np.array(self.ends), np.array(other.ends)
        ends = mine - theirs if same_habitat else np.sort(mine) - np.sort(theirs)[::-1]
        model_variance = self.model_variance + other.model_variance - MODEL_VARIANCE * same_habitat
        return LogEstimate((ends[0], ends[1]), self.influence - other.influence, model_variance)

    @property
    def _error(self) -> float:
        parts = self.influence
        variance = parts.locus_variance + parts.shared_variance + parts.penalty_variance
        return float(np.sqrt(variance + self.model_variance))

    def _missed(self, t: float) -> float:
        """How often limits at t errors beyond the ends miss a truth that is at one of them."""
        # Satterthwaite's degrees of freedom: only the variance over loci rests on few values.
        share = max(self.influence.locus_variance / self._error**2, 1e-3)
        df = (self.influence.n_blocks - 1) / share**2
        return float(stdtr(df, -t) + stdtr(df, -t - abs(self.ends[0] - self.ends[1]) / self._error))
