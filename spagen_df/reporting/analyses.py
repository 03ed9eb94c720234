"""Running every analysis of a report."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, FilePath, Matrix
from spagen_df.inputs.covariates import Covariates, named_covariates
from spagen_df.inputs.individuals import GenotypeData
from spagen_df.inputs.places.units import density_in, unit_of_matrix
from spagen_df.presentation.headers import Headers, header_of
from spagen_df.presentation.rendering import Renderer
from spagen_df.reporting.comparison import comparison
from spagen_df.reporting.covariates import TOPIC, beyond_distance
from spagen_df.reporting.design import data_and_design, pca
from spagen_df.reporting.dispersal import dispersal
from spagen_df.reporting.kinship import KinshipFits, isolation_by_distance
from spagen_df.reporting.notebook import ShownPath
from spagen_df.reporting.page import write_page
from spagen_df.reporting.sample import Sample
from spagen_df.reporting.section import Section, Settings, collected_warnings, filled
from spagen_df.reporting.spca import spca
from spagen_df.reporting.structure import correlogram
from spagen_df.results import LandscapeTable

_SMALL_BELOW = 2_000_000  # calls, which a figure's estimator may bring to another process
_RULES = {
    **rules.FOR_PAIRS,
    "binning": rules.FOR_PAIRS["binning"] | rules.NONE,
    "separate": rules.FLAG,
    "density": rules.POSITIVE | rules.NONE,
    "habitat": rules.one_of("plane", "linear"),
    "habitat_margin": rules.DISTANCE | rules.NONE,
    "n_permutations": rules.whole(19, 1_000_000),  # with fewer, nothing can reach 5%
    "random_state": rules.whole(0, 2**32 - 1),
}


def report(
    X: GenotypeData,
    output: FilePath,
    *,
    by: By = None,
    site: str | None = None,
    separate: bool = False,
    bins: int | Sequence[float] | None = None,
    binning: str | None = None,
    max_distance: float | None = None,
    density: float | None = None,
    habitat: str = "plane",
    habitat_margin: float | None = None,
    unit: str | None = None,
    spatial_distances: Matrix | None = None,
    covariates: Covariates = None,
    title: str = "Spatial genetic structure",
    null: str = "auto",
    n_permutations: int = 999,
    random_state: int = 0,
    n_jobs: int | None = -1,
) -> Path:
    """Analyse the groups and sites that the data name, and write a page that needs no network.

    It has a PCA, the correlogram, isolation by distance, the comparison of groups, dispersal and
    spatial PCA. Where one of `diagnose`'s checks finds something, the analysis is repeated with
    that allowed for, and the page says whether the finding survives. It says what it declined, and
    why, and ends with a paragraph of methods. Beside it, `results.xlsx` has the findings and all
    tables. Each table is also a CSV file, and each figure a PNG, a PDF and an SVG. With degrees,
    the spatial PCA is also GeoJSON.

    Parameters
    ----------
    X : frame or scan
        Individuals without coordinates are left out, and listed. If no one has any, the report has
        the checks, the loci and the PCA.
    output : str or path
        The folder to write to.
    by : str or list of str, optional
        The column, or columns, of groups; by default `pop`, if there is one.
    site : str, optional
        A column of sites, as from `assign_sites`. By default a site is the individuals with the
        same coordinates.
    separate : bool, default=False
        Whether the groups' coordinates cannot be compared, as when each plot has its own origin.
    bins : int or sequence of float, optional
        The number of classes, or their upper limits.
    binning : str, optional
        As for `CorrelogramEstimator`. By default "auto", or "equal_count" if `bins` is a count.
    max_distance, unit, spatial_distances, n_permutations, n_jobs
        As for `CorrelogramEstimator`.
    covariates : dict or list of str, optional
        As for `IsolationByDistance.fit`. A section then says whether each matters beyond distance.
    density, habitat, habitat_margin
        As for `DispersalEstimator`.
    null : {"auto", "permutation", "moments"}, default="auto"
        As for `CorrelogramEstimator`. Where sites were sampled, they are always permuted.
    title : str
        The heading of the page.
    random_state : int, default=0
        A number, since the methods paragraph states it.

    Returns
    -------
    pathlib.Path
        `report.html` in the folder. A notebook shows it as the page.

    Examples
    --------
    >>> import spagen_df as sg
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sg.report(sg.load_example().head(150), folder, n_permutations=199).name
    'report.html'
    """
    options: dict[str, Any] = {
        "by": by,
        "site": site,
        "separate": separate,
        "bins": bins,
        "binning": binning,
        "max_distance": max_distance,
        "density": density,
        "habitat": habitat,
        "habitat_margin": habitat_margin,
        "unit": unit,
        "null": null,
        "n_permutations": n_permutations,
        "random_state": random_state,
        "n_jobs": n_jobs,
    }
    sections = analyse(X, spatial_distances, covariates=covariates, **options)
    options["covariates"] = list(named_covariates(covariates)) or None
    options["spatial_distances"] = None if spatial_distances is None else "a matrix"
    return ShownPath(write_page(sections, Path(output).expanduser(), title, options))


def analyse(
    X: GenotypeData,
    spatial_distances: Matrix | None = None,
    notes: Sequence[str] = (),
    renderer: Renderer | None = None,
    covariates: Covariates = None,
    **given: Any,
) -> list[Section]:
    """`notes` are the warnings from reading."""
    rules.check_values(given, _RULES)
    given["unit"] = unit_of_matrix(spatial_distances, given["unit"])
    bins, binning, said = given["bins"], given["binning"], list(notes)
    with collected_warnings(said):
        given["density"] = density_in(given["unit"], given["density"])
    settings = Settings(
        {
            "bins": 10 if bins is None else bins,
            "binning": binning or ("auto" if bins is None else "equal_count"),
            "max_distance": given["max_distance"],
        },
        {name: given[name] for name in ("unit", "n_permutations", "random_state", "n_jobs")},
        {name: given[name] for name in ("density", "habitat", "habitat_margin")},
        given["null"],
    )
    with collected_warnings(said):
        sample = Sample(
            X,
            given["by"],
            given["site"],
            given["separate"],
            spatial_distances,
            given["unit"],
            covariates,
        )
    fits = KinshipFits(sample, settings)

    def section_of(name: str, title: str, topics: list[str], fill: Any, *more: Any) -> Section:
        section = filled(name, title, topics, fill, sample, *more)
        if renderer is not None and sample.n * sample.described["n_loci"] < _SMALL_BELOW:
            renderer.offer({figure.name: figure.draw for figure in section.figures})
        return section

    structure = section_of("correlogram", "Correlogram", [], correlogram, settings)
    data = section_of("data", "Data and design", [], data_and_design, said)
    data.methods += _origins(spatial_distances, covariates)
    # It has the most figures, which can be rendered during the other analyses.
    ordination = section_of("spca", "Spatial PCA", ["global", "local"], spca, settings)
    falls = section_of(
        "kinship",
        "Isolation by distance",
        ["isolation_by_distance"],
        isolation_by_distance,
        settings,
        fits,
    )
    sections = [data, *([falls, structure] if sample.populations else [structure, falls])]
    if sample.covariates:
        sections.append(section_of(TOPIC, "Beyond distance", [TOPIC], beyond_distance, settings))
    sections += [
        section_of("groups", "Comparison of groups", ["groups"], comparison, settings),
        section_of("dispersal", "Dispersal", ["dispersal"], dispersal, fits),
        section_of("pca", "PCA", ["pca"], pca, settings),
        ordination,
    ]
    earlier = [finding.sentence for finding in data.findings]
    for section in sections:  # each analysis warns anew of a fault in the data
        section.caveats = [caveat for caveat in section.caveats if caveat not in earlier]
        earlier += section.caveats
        if "frequencies" in sample.markers:
            section.reword(_of_populations)
            section.methods = list(map(_of_populations, section.methods))
        statistic = "loiselle" if section.name == "kinship" else sample.statistic
        special = {"estimate": header_of(statistic)}
        section.headers = Headers(sample.design.study.unit, special, sample.design.within)
    return sections


def _origins(distances: Matrix | None, covariates: Covariates) -> list[str]:
    """Of the matrices, for the methods."""
    named = {f"The covariate {name!r} holds": x for name, x in named_covariates(covariates).items()}
    found = [
        f"{subject} {table.origin}."
        for subject, table in {"Spatial distances are": distances, **named}.items()
        if isinstance(table, LandscapeTable) and table.origin
    ]
    is_given = distances is not None and not getattr(distances, "origin", None)
    return ["Spatial distances were given as a matrix."] * is_given + found


def _of_populations(text: str) -> str:
    """For a table whose rows are populations. Users' own words stand in quotes."""
    words = {"individual": "population", "Individual": "Population"}
    return re.sub(r"'[^' ]*'|[Ii]ndividual", lambda found: words.get(found[0], found[0]), text)
