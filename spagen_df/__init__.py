"""Spatial genetic structure with scikit-learn-style estimators over Polars frames."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `spagen --help` imports no numerical library.
_HOMES = {
    "report": "reporting.analyses",
    "allele_frequencies": "estimators.preprocessing.summaries",
    "locus_summary": "estimators.preprocessing.summaries",
    "GenotypeFilter": "estimators.preprocessing.filters",
    "KinFilter": "estimators.preprocessing.kin",
    "IsolationByDistance": "estimators.isolation.estimator",
    "population_distances": "estimators.isolation.populations",
    "f_statistics": "estimators.isolation.populations",
    "CloneFilter": "estimators.preprocessing.filters",
    "LocalAutocorrelation": "estimators.correlogram.local",
    "pairwise_kinship": "estimators.correlogram.kinship",
    "genetic_distances": "estimators.correlogram.kinship",
    "HeterogeneityTest": "estimators.correlogram.heterogeneity",
    "DispersalEstimator": "estimators.dispersal.estimator",
    "CorrelogramEstimator": "estimators.correlogram.estimator",
    "diagnose": "diagnosis.table",
    "assign_sites": "estimators.preprocessing.sites",
    "PCA": "estimators.ordination.pca",
    "SPCA": "estimators.ordination.spca",
    "MoranEigenmaps": "estimators.ordination.eigenmaps",
    "PopulationFrequencies": "estimators.preprocessing.populations",
    "build_network": "estimators.ordination.networks",
    "plot_network": "estimators.ordination.networks",
    "landscape_distances": "landscape.tables",
    "raster_values": "landscape.tables",
    "plot_paths": "plotting.paths",
    "load_example": "data",
    "DOMINANT": "inputs.dtypes",
    "HAPLOID": "inputs.dtypes",
    "InputError": "errors",
    "SpagenWarning": "errors",
    "read": "io.reading",
    "read_distances": "io.reading",
    "scan": "io.scanning",
    "write": "io.writing",
    "describe": "io.description",
}
__all__ = [*_HOMES, "simulate"]

if TYPE_CHECKING:
    from spagen_df import simulate as simulate
    from spagen_df.data import load_example as load_example
    from spagen_df.diagnosis.table import diagnose as diagnose
    from spagen_df.errors import InputError as InputError
    from spagen_df.errors import SpagenWarning as SpagenWarning
    from spagen_df.estimators.correlogram.estimator import (
        CorrelogramEstimator as CorrelogramEstimator,
    )
    from spagen_df.estimators.correlogram.heterogeneity import (
        HeterogeneityTest as HeterogeneityTest,
    )
    from spagen_df.estimators.correlogram.kinship import genetic_distances as genetic_distances
    from spagen_df.estimators.correlogram.kinship import pairwise_kinship as pairwise_kinship
    from spagen_df.estimators.correlogram.local import LocalAutocorrelation as LocalAutocorrelation
    from spagen_df.estimators.dispersal.estimator import DispersalEstimator as DispersalEstimator
    from spagen_df.estimators.isolation.estimator import IsolationByDistance as IsolationByDistance
    from spagen_df.estimators.isolation.populations import f_statistics as f_statistics
    from spagen_df.estimators.isolation.populations import (
        population_distances as population_distances,
    )
    from spagen_df.estimators.ordination.eigenmaps import MoranEigenmaps as MoranEigenmaps
    from spagen_df.estimators.ordination.networks import build_network as build_network
    from spagen_df.estimators.ordination.networks import plot_network as plot_network
    from spagen_df.estimators.ordination.pca import PCA as PCA
    from spagen_df.estimators.ordination.spca import SPCA as SPCA
    from spagen_df.estimators.preprocessing.filters import CloneFilter as CloneFilter
    from spagen_df.estimators.preprocessing.filters import GenotypeFilter as GenotypeFilter
    from spagen_df.estimators.preprocessing.kin import KinFilter as KinFilter
    from spagen_df.estimators.preprocessing.populations import (
        PopulationFrequencies as PopulationFrequencies,
    )
    from spagen_df.estimators.preprocessing.sites import assign_sites as assign_sites
    from spagen_df.estimators.preprocessing.summaries import (
        allele_frequencies as allele_frequencies,
    )
    from spagen_df.estimators.preprocessing.summaries import locus_summary as locus_summary
    from spagen_df.inputs.dtypes import DOMINANT as DOMINANT
    from spagen_df.inputs.dtypes import HAPLOID as HAPLOID
    from spagen_df.io.description import describe as describe
    from spagen_df.io.reading import read as read
    from spagen_df.io.reading import read_distances as read_distances
    from spagen_df.io.scanning import scan as scan
    from spagen_df.io.writing import write as write
    from spagen_df.landscape.tables import landscape_distances as landscape_distances
    from spagen_df.landscape.tables import raster_values as raster_values
    from spagen_df.plotting.paths import plot_paths as plot_paths
    from spagen_df.reporting.analyses import report as report


def __getattr__(name: str) -> Any:
    if name == "simulate":
        return import_module(f"{__name__}.simulate")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
