"""The parts that a report is made of."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import polars as pl

from spagen_df.display import MAP_UNITS, listed, readable
from spagen_df.errors import InputError, SpagenWarning
from spagen_df.presentation.finding import Finding
from spagen_df.presentation.headers import Headers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    def summary(self) -> str:
        return " ".join(self._sentences(f for f in self.findings if f.in_summary))

    @property
    def paragraphs(self) -> list[str]:
        """Where there are many groups, theirs are left to a table."""
        shown = (f for f in self.findings if f.in_summary or f.group is None)
        return [*self._sentences(shown), *self.remarks]

    def reword(self, reworded: Callable[[str], str]) -> None:
        """For a command, whose user knows flags and not arguments."""
        self.findings = [replace(f, sentence=reworded(f.sentence)) for f in self.findings]
        self.remarks, self.caveats = (
            list(map(reworded, own)) for own in (self.remarks, self.caveats)
        )
        for k, table in enumerate(self.tables):
            texts = table.frame.select(
                pl.selectors.matches("^(sentence|.*_note)$") & pl.selectors.string()
            )
            new = (pl.Series(c.name, [x and reworded(x) for x in c], pl.String) for c in texts)
            self.tables[k] = replace(table, frame=table.frame.with_columns(new))

    @staticmethod
    def _sentences(findings: Iterable[Finding]) -> list[str]:
        """Each plain finding once, together with its follow-ups."""
        paragraphs: list[str] = []
        for finding in findings:
            if finding.check is not None and paragraphs:
                paragraphs[-1] += f" {finding.sentence}"
            elif finding.sentence not in paragraphs:
                paragraphs.append(finding.sentence)
        return paragraphs


def unit_of(est: Any) -> str:
    return est.distance_unit_ or MAP_UNITS


def limits_of(est: Any) -> str:
    """The upper limits of a fitted estimator's classes, with their unit."""
    limits = [readable(x, ",") if x >= 1 else f"{x:.4g}" for x in est.pooled_["upper"]]
    return (
        f"{listed(limits).replace(', ', '; ' if ',' in ''.join(limits) else ', ')} {unit_of(est)}"
    )


@contextmanager
def collected_warnings(messages: list[str]) -> Iterator[None]:
    """Add the package's warnings to `messages`, each once; others pass on."""
    show_others = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, SpagenWarning):
            show_others(message, category, *where)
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
    if any(f.is_significant and (f.low or 0) < 0 < (f.high or 0) for f in section.findings):
        section.remarks.append(
            "A test is significant here though an interval holds 0. The test asks whether this "
            "sample has a pattern; the interval also allows for other loci and individuals."
        )
    return section
