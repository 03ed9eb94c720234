"""Options that are spelt and explained once, for every command that has them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from spagen_df.cli import values

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _use_cluster(ctx: click.Context, _: click.Parameter, address: str | None) -> None:
    if address is not None:
        from spagen_df.runtime.cluster import use_cluster

        ctx.with_resource(use_cluster(address))


# Listed here too, so that --help imports no numerical library. A test holds them to the table.
_RELATEDNESS = ["queller_goodnight", "lynch_ritland", "wang", "allele_size", "dominant_kinship"]
_KINSHIP = ["loiselle", "ritland", "relationship"]
STATISTICS = ["r", "moran", "conditional_kinship", "aida_ii", "aida_cc", *_KINSHIP]
STATISTICS += ["rousset", "mantel", *_RELATEDNESS]
COMPARABLE_STATISTICS = ["r", "moran", "aida_ii", *_KINSHIP, *_RELATEDNESS]
PAIRWISE_STATISTICS = [*_KINSHIP, "rousset", *_RELATEDNESS, "king"]
KIN_STATISTICS = ["auto", *_KINSHIP, *_RELATEDNESS, "king"]
GENETIC_DISTANCES = ["shared_alleles", "euclidean", "squared"]
POPULATION_STATISTICS = ["fst", "fst_ratio", "nei", "chord"]
MARKERS = ["codominant", "dosage", "haploid", "dominant", "presence", "frequencies"]
MARKERS += ["squared_distances", "distances", "covariances"]
_NETWORKS = ["delaunay", "gabriel", "relative", "mst", "distance", "knn", "inverse_distance"]
_FILE = click.Path(dir_okay=False, path_type=Path)

source = _together(
    click.argument("file", type=_FILE, required=False),
    click.option("--example", is_flag=True, help="Use the simulated example in place of FILE."),
    click.option(
        "--samples", type=_FILE, help="A table of coordinates and metadata to join, or its sheet."
    ),
    click.option(
        "--sheet", help="The worksheet, or the object in an R file, if there are several."
    ),
    click.option("--format", help="The file's format, if it is not recognised."),
    click.option(
        "--coords",
        metavar="X,Y",
        help="The coordinate columns. For degrees under other names: lon=X,lat=Y.",
    ),
    click.option(
        "--crs",
        metavar="CODE|COLUMN",
        help="The projection of x and y, to convert them to degrees: an EPSG code, a UTM zone such "
        "as 33N, or a column of either.",
    ),
    click.option(
        "--loci",
        callback=values.parse_loci,
        metavar="NAMES",
        help='The loci, as A,B,C or A:F or 5:24; all but some, as "not X"; or how many end a row.',
    ),
    click.option(
        "--id",
        callback=values.parse_column,
        metavar="COLUMN",
        help="The column of ids, by name or by number from 1.",
    ),
    click.option(
        "--pop",
        callback=values.parse_column,
        metavar="COLUMN",
        help="The column of populations, by name or by number from 1; or none.",
    ),
    click.option(
        "--missing",
        multiple=True,
        metavar="CODE",
        help='Further codes for a missing call, as -8 or x,fail; "not 99" keeps an allele. Where '
        "an analysis has a rule for missing calls, also that: interpolate (the default), mean or "
        "drop. Repeatable.",
    ),
    click.option(
        "--markers",
        type=click.Choice(MARKERS),
        metavar="KIND",
        help="What single columns of numbers mean: codominant, dosage, haploid, dominant or "
        "frequencies. presence makes a band of each allele. A matrix holds squared_distances, "
        "distances or covariances.",
    ),
    click.option("--ploidy", type=int, help="Alleles in a call, if the file does not show it."),
    click.option("--encoding", help="The text encoding, if it is not Unicode; such as cp1250."),
    click.option(
        "--chromosomes",
        metavar="NAMES",
        help="Those to keep, of a VCF or PLINK file: autosomes, all, or names such as 1-22,X.",
    ),
    click.option(
        "--min-depth",
        type=int,
        metavar="N",
        help="VCF calls with fewer reads are missing.  [default: 1]",
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help='Keep only these individuals: sex=F, "year>=2020", or a condition in SQL. Repeatable.',
    ),
)
max_shift = click.option(
    "--max-shift",
    type=float,
    metavar="DISTANCE",
    help="How far a place may move to the shore, or to a raster's cell with data.",
)
distances = _together(
    click.option(
        "--distances",
        "spatial_distances",
        type=_FILE,
        help="A square table of distances, labelled with ids or populations, in place of "
        "coordinates.",
    ),
    click.option(
        "--least-cost",
        multiple=True,
        metavar="[NAME=]RASTER",
        help="Measure distance along the cheapest path: by sea, over land, or over a GeoTIFF or "
        "ASCII grid of resistances. With a NAME it is a covariate, for isolation and report.",
    ),
    click.option(
        "--resistance",
        multiple=True,
        metavar="[NAME=]RASTER",
        help="The same for the effective resistance, of all paths together.",
    ),
    max_shift,
)
background = click.option(
    "--background", type=_FILE, help="A GeoTIFF or ASCII grid to draw behind the maps."
)
SOURCE_OPTIONS = frozenset(p.name for p in click.command()(distances(source(lambda: None))).params)
covariates = click.option(
    "--covariate",
    "covariates",
    multiple=True,
    metavar="COLUMN|NAME=FILE",
    help="What may matter beyond distance: a column, or a table like --distances. Repeatable.",
)
classes = _together(
    click.option(
        "--bins",
        default="10",
        callback=values.parse_bins,
        show_default=True,
        metavar="COUNT|LIMITS",
        help="A number of classes, or upper limits such as 5,10,20 (km for degrees). "
        "Write a single limit as 20.0.",
    ),
    click.option(
        "--binning",
        type=click.Choice(["equal_count", "equal_width", "log", "density", "auto"]),
        default="equal_count",
        show_default=True,
        help="How the limits are chosen, if --bins is a count. auto gives round ones that widen.",
    ),
    click.option(
        "--max-distance",
        type=float,
        help="The upper limit of the last class, if --bins is a count.",
    ),
)
scale = click.option("--scale", is_flag=True, help="Give every allele unit variance.")
axes = _together(
    click.option(
        "--global",
        "n_global",
        metavar="N",
        default=2,
        show_default=True,
        help="Axes on which neighbours are alike.",
    ),
    click.option(
        "--local",
        "n_local",
        metavar="N",
        default=1,
        show_default=True,
        help="Axes on which neighbours differ.",
    ),
    click.option(
        "--network",
        type=click.Choice(_NETWORKS),
        default="delaunay",
        show_default=True,
        metavar="NAME",
        help=f"One of {', '.join(_NETWORKS)}.",
    ),
    click.option(
        "--radius", type=float, help="The reach of the distance network (km for degrees)."
    ),
    click.option(
        "--neighbors", "n_neighbors", metavar="N", type=int, help="Sites for knn.  [default: 6]"
    ),
    click.option("--exponent", default=1.0, show_default=True, help="Of inverse_distance."),
    scale,
)


def statistic(names: list[str], default: str | None, flag: str = "--statistic") -> Decorator:
    return click.option(
        flag,
        "statistic",
        type=click.Choice(names),
        default=default,
        show_default=True,
        metavar="NAME",
        help=f"One of {', '.join(names)}.",
    )


def inbreeding(default: float | None = 0.0) -> Decorator:
    return click.option(
        "--inbreeding",
        type=float,
        default=default,
        show_default=True,
        metavar="F",
        help="The inbreeding coefficient, for the kinship of dominant bands (dominant_kinship).",
    )


def chosen_pairs(several_directions: bool = False) -> Decorator:
    return _together(
        click.option(
            "--between",
            callback=values.parse_between,
            metavar="COLUMN[=A,B]",
            help="Only pairs that differ in this column, or that join two of its categories, as "
            "stage=adult,seedling.",
        ),
        click.option(
            "--direction",
            callback=values.parse_bearings,
            metavar="DEGREES",
            help="Only pairs along this bearing, clockwise from north."
            + " Several, as 0,45,90,135, are plotted together." * several_directions,
        ),
        click.option(
            "--direction-tolerance",
            default=22.5,
            show_default=True,
            metavar="DEGREES",
            help="How far a pair may be off, to either side.",
        ),
    )


def by(default: str | None = None) -> Decorator:
    """`default` says which column makes the groups without --by."""
    return click.option(
        "--by",
        multiple=True,
        metavar="COLUMN",
        help="The column of groups, such as pop or sex; several as pop,sex."
        + (f"  [default: {default}]" if default else ""),
    )


def groups(default: str | None = None) -> Decorator:
    """--by and --separate."""
    return _together(
        by(default),
        click.option(
            "--separate",
            is_flag=True,
            help="The groups' coordinates cannot be compared: each plot has its own origin. "
            "Without --by, the groups are those of pop.",
        ),
    )


site = _together(
    click.option(
        "--site",
        metavar="COLUMN",
        help="The column of sites.  [default: the same coordinates make a site]",
    ),
    click.option(
        "--site-radius",
        type=float,
        metavar="DISTANCE",
        help="Merge locations this near to each other into sites (km for degrees).",
    ),
)
sites = _together(
    click.option(
        "--permute",
        type=click.Choice(["individuals", "sites"]),
        default="individuals",
        show_default=True,
        help="What was sampled, and changes places in the tests.",
    ),
    site,
)
unit = click.option(
    "--unit",
    metavar="NAME",
    help="The unit of the coordinates, such as m. For degrees, km or m: all distances are "
    "then in it.",
)
density = click.option(
    "--density",
    type=float,
    help="Effective individuals per unit of area (km² for degrees), for σ.",
)
habitat = _together(
    click.option(
        "--habitat",
        type=click.Choice(["plane", "linear"]),
        default="plane",
        show_default=True,
        help="Linear for a river or a coast.",
    ),
    click.option(
        "--habitat-margin",
        type=float,
        metavar="DISTANCE",
        help="From the outermost samples to the habitat's edge: 0 for a whole stand, inf for "
        "none.  [default: unknown]",
    ),
)
allele_frequencies = click.option(
    "--allele-frequencies",
    type=click.Choice(["group", "sample"]),
    default="group",
    show_default=True,
    help="With --by, whose alleles are the reference for kinship.",
)
null = click.option(
    "--null",
    type=click.Choice(["auto", "permutation", "moments"]),
    default="auto",
    show_default=True,
    help="What chance would give. moments needs few permutations or none, and auto takes it "
    "where those would be slow.",
)
seed = click.option(
    "--seed",
    "random_state",
    metavar="N",
    type=int,
    default=0,
    show_default=True,
    help="The same seed, the same result.",
)
resampling = _together(
    click.option(
        "--permutations",
        "n_permutations",
        metavar="N",
        type=int,
        default=999,
        show_default=True,
        help="Resamples for tests.",
    ),
    seed,
    click.option(
        "--jobs",
        "n_jobs",
        metavar="N",
        type=int,
        default=-1,
        help="Threads to use.  [default: all]",
    ),
    click.option(
        "--scheduler",
        callback=_use_cluster,
        expose_value=False,
        metavar="ADDRESS",
        help="Spread the work over the Dask cluster with this scheduler.",
    ),
)
output = click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the tables and figures.",
)
