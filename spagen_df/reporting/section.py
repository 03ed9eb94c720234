"""The parts that a report is made of."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import polars as pl

from spagen_df.errors import InputError, SpagenWarning
from spagen_df.inputs.places.projections import LOOK_LIKE_DEGREES
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.presentation.headers import Headers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For analyses at another scale than the one that the user's classes are meant for.
AUTOMATIC_CLASSES: dict[str, Any] = {"bins": 10, "binning": "auto", "max_distance": None}


@dataclass(frozen=True)
class Settings:
    """The arguments of `report`; those in dicts go to the estimators as they are."""

    classes: dict[str, Any]
    common: dict[str, Any]  # the unit, and those of resampling
    dispersal: dict[str, Any]
    null: str

    def for_correlograms(self, **options: Any) -> dict[str, Any]:
        """The arguments of an estimator that has one. Sites have no null but their permutations."""
        null = "auto" if options.get("permute") == "sites" and self.null == "moments" else self.null
        return {**self.classes, **self.common, "null": null, **options}


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # of its file
    caption: str
    frame: pl.DataFrame
    shown: bool = True  # on the page; every table is written whole as CSV
    only_in_file: tuple[str, ...] = ()
    rounded: bool = False  # to two digits, on the page
    headers: dict[str, str] = field(default_factory=dict)  # where they are not the section's


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[["Axes"], object]


@dataclass
class Section:
    name: str
    title: str
    findings: list[Finding] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on the page, after the findings
    caveats: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    layers: list[Table] = field(default_factory=list)  # written as GeoJSON
    methods: list[str] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)
    headers: Headers = field(default_factory=Headers)

    def headers_of(self, table: Table) -> Headers:
        return replace(self.headers, special={**self.headers.special, **table.headers})

    @property
    def has_claim(self) -> bool:
        """Whether any of its tests is significant."""
        return any(f.p_value is not None and f.p_value <= ALPHA for f in self.findings)

    @property
    def summary(self) -> str:
        sentences = (finding.sentence for finding in self.findings if finding.in_summary)
        return " ".join(dict.fromkeys(sentences))

    @property
    def paragraphs(self) -> list[str]:
        """Where there are many groups, theirs are left to a table."""
        shown = (f.sentence for f in self.findings if f.in_summary or f.group is None)
        return [*dict.fromkeys(shown), *self.remarks]


def pooled_plot(est: Any) -> Callable[["Axes"], object]:
    """A fitted correlogram's pooled curve with its intervals, which those of groups would bury."""
    alone = copy(est)
    alone.correlogram_ = est.pooled_
    return alone.plot


@contextmanager
def collected_warnings(messages: list[str]) -> Iterator[None]:
    """Add the package's warnings to `messages`, each once; others pass on."""
    show_others = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, SpagenWarning):
            show_others(message, category, *where)
        elif str(message).startswith(f"x and y {LOOK_LIKE_DEGREES}"):
            return  # the design's sentences say so
        elif str(message) not in messages:
            messages.append(str(message))

    with warnings.catch_warnings(action="always", category=SpagenWarning):
        warnings.showwarning = collect  # type: ignore[assignment]
        yield


def filled(
    name: str, title: str, topics: Sequence[str], fill: Callable[..., None], *arguments: object
) -> Section:
    """A section with its warnings as caveats. If the data do not suit it, its topics say why."""
    section, said = Section(name, title), list[str]()
    try:
        with collected_warnings(said):
            fill(section, *arguments)
    except InputError as error:
        if not topics:
            raise
        return Section(name, title, [Finding(topic, f"Skipped. {error}") for topic in topics])
    section.caveats += said
    return section
