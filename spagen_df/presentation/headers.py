"""The columns of the results in words, with GenAlEx's letters where it has some."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from spagen_df.display import MAP_UNITS, axis_in_words
from spagen_df.stats.isolation.populations import DISTANCES
from spagen_df.stats.isolation.values import AS_GIVEN
from spagen_df.stats.pairwise.statistics import STATISTICS, statistic_named

_WORDS = {
    # Who and what
    "id": "Individual",
    "id_1": "First individual",
    "id_2": "Second individual",
    "group_1": "First group",
    "group_2": "Second group",
    "direction": "Direction (°)",
    "n": "Individuals (N)",
    "n_sites": "Sites",
    "n_loci": "Loci",
    "n_polymorphic": "Polymorphic loci",
    "low": "Lower limit",
    "high": "Upper limit",
    # Loci
    "n_typed": "Individuals typed (N)",
    "missing": "Share missing",
    "n_alleles": "Alleles (Na)",
    "n_rare_alleles": "Rare alleles left out",
    "maf": "Frequency of all but the commonest allele",
    "ho": "Observed heterozygosity (Ho)",
    "he": "Expected heterozygosity (uHe)",
    "f": "Inbreeding coefficient (F)",
    "p_deficit": "p, too few heterozygotes",
    "p_excess": "p, too many heterozygotes",
    "rarefied_to": "Gene copies for richness",
    # Correlograms
    "lag": "Class",
    "lower": "Class start ({unit})",
    "upper": "Class end ({unit})",
    "distance": "Distance ({unit})",
    "mean_distance": "Mean distance ({unit})",
    "n_pairs": "Pairs (n)",
    "n_pairs_beyond": "Pairs beyond the last class",
    "n_classes": "Classes",
    "null_low": "Lower null limit (L)",
    "null_high": "Upper null limit (U)",
    "ci_low": "Lower confidence limit (Lr)",
    "ci_high": "Upper confidence limit (Ur)",
    "ci": "Kind of interval",
    "se": "Standard error",
    "se_null": "Standard error without structure",
    "p_value": "p-value",
    "p_greater": "p, chance as high (rand ≥ data)",
    "p_less": "p, chance as low (rand ≤ data)",
    "p_adjusted": "Adjusted p-value",
    "statistic": "Test statistic",
    "intercept": "GenAlEx's intercept, by the class ends ({unit})",
    "correction": "Correction of bias",
    "estimate_1": "Estimate in the first",
    "estimate_2": "Estimate in the second",
    "model_estimate": "Fitted by the model",
    # Isolation by distance, and dispersal
    "mantel_r": "Mantel's r (Rxy)",
    "partial_r": "Partial Mantel's r",
    "partial_p_value": "Partial test, p-value",
    "beyond_p_value": "Beyond distance, p-value",
    "r_squared": "R²",
    "mlpe_aic": "AIC of MLPE",
    "nb": "Neighbourhood size (Nb)",
    "f1": "Kinship in the first class (F1)",
    "b_log": "Slope on ln(distance)",
    "b_linear": "Slope on distance",
    "sp": "Strength of structure (Sp)",
    "sp_se_two_way": "Sp, two-way standard error",
    "nb_model": "Neighbourhood size (Nb)",
    "nb_sp": "Size from 1/Sp",
    "nb_moran": "Size from Moran's I",
    "sigma_model": "Dispersal distance σ ({unit})",
    "sigma_near": "Scale of the nearest kin ({unit})",
    "sigma": "σ from Sp ({unit})",
    "moran_i": "Moran's I",
    "moran_upper": "Moran's I, class end ({unit})",
    "ratio": "Ratio of sizes",
    # Filters
    "n_ramets": "Ramets",
    "n_relatives": "Relatives",
}
_SHORT = {
    "sp": "Sp",
    "f1": "F1",
    "nb_model": "Nb",
    "sigma_model": "σ ({unit})",
    "moran": "Moran's I",
}
_ENDINGS = {
    "low": "lower limit",
    "high": "upper limit",
    "se": "standard error",
    "p_value": "p-value",
    "note": "note",
    "status": "status",
    "bias": "known bias",
}
_WITH_ENDING = re.compile(f"(.+?)_({'|'.join(_ENDINGS)})").fullmatch
# What the cells of these columns hold, for a page. Files keep the names that programs test for.
_CELLS = {
    "test": {
        "omega": "ω (Omega)",
        "T2": "T²",
        "bonferroni": "Bonferroni",
        "global": "All global axes",
        "local": "All local axes",
    },
    "method": {"two_way": "Two-way", "pairs": "Pairs (published)"},
    "model_status": {"no_structure": "no structure"},
    "axis": {},
}


@dataclass(frozen=True)
class Headers:
    """`special` has those of one table, as for `estimate`. The user's `own` keep their names."""

    unit: str | None = None
    special: Mapping[str, str] = field(default_factory=dict)
    own: Collection[str] = ()

    def of(self, columns: Sequence[str]) -> list[str]:
        n_own = self.n_own(columns)
        return [*columns[:n_own], *map(self._in_words, columns[n_own:])]

    def n_own(self, columns: Sequence[str]) -> int:
        """They come first, so a column of species called `sp` is not taken for Sp."""
        return next((k for k, name in enumerate(columns) if name not in self.own), len(columns))

    def _in_words(self, name: str) -> str:
        if name in self.special:
            return self.special[name]
        if name in self.own and name not in _WORDS:
            return name
        words = _WORDS.get(name) or axis_in_words(name)
        if not words and (parts := _WITH_ENDING(name)):
            stem = _SHORT.get(parts[1]) or _WORDS.get(parts[1]) or parts[1].capitalize()
            stem, unit, _ = stem.partition(" ({unit})")
            words = f"{stem}, {_ENDINGS[parts[2]]}" + unit * (parts[2] in ("low", "high"))
        words = words or name.replace("_", " ").capitalize()
        return words.replace("{unit}", self.unit or MAP_UNITS)


def header_of(statistic: str) -> str:
    if statistic == "r":
        return "Autocorrelation (r)"
    if statistic == AS_GIVEN:
        return "Genetic distance"
    return (DISTANCES.get(statistic) or statistic_named(statistic)).label


def label_of_pairs(statistic: str) -> str:
    """That of "mantel" names a class's estimate, and not a pair's value."""
    return "Genetic similarity (standardised)" if statistic == "mantel" else header_of(statistic)


def is_similarity(statistic: str) -> bool:
    return statistic in STATISTICS and STATISTICS[statistic].similarity


def cell_in_words(column: str, text: str) -> str:
    return _CELLS[column].get(text) or axis_in_words(text) or text if column in _CELLS else text
