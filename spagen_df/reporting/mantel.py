"""The report's Mantel tests: between sites, and between groups that lie apart."""

from dataclasses import dataclass

import polars as pl

import spagen_df as sg
from spagen_df.display import capitalised, near_zero, p_is
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.reporting.phrases import clusters_may_explain, why_distance_is_untestable
from spagen_df.reporting.sample import Sample
from spagen_df.reporting.section import Figure, Section, Settings, Table, collected_warnings

# FST between smaller samples is mostly noise. Their individuals are compared instead.
_SMALLEST_FOR_FST, _USUAL_FOR_FST = 3, 5
_MOST_COMPARED = 1_500  # individuals or sites, since all their pairs are listed
_NAMES = {"fst_ratio": "FST/(1 - FST)", "loiselle": "kinship"}


@dataclass(frozen=True, eq=False)
class MantelTest:
    """`units` is what was permuted, such as "sites". With `across_parts` they are the parts."""

    est: sg.IsolationByDistance
    units: str
    across_parts: bool

    @property
    def is_further_test(self) -> bool:
        """That of kinship between sites only repeats the test of the slope."""
        return self.across_parts or self.est.populations is not None

    def add_to(self, section: Section, sample: Sample, n_tests: int) -> None:
        est, name = self.est, "mantel_groups" if self.across_parts else "mantel_sites"
        of_fst, between = est.populations is not None, f"between {self.units}"
        what = (
            f"{_NAMES[est.statistic_]} {between}"
            if of_fst
            else f"the kinship of individuals of different {self.units}"
        )
        if self.is_further_test:
            section.findings.append(self._finding(sample, n_tests))
        else:
            r = est.pooled_tests_["mantel_r"].item()
            section.remarks.append(f"Mantel's r of kinship and distance {between} is {r:.2f}.")
        caption = f"{capitalised(what)}. The p-value is that of this test alone."
        section.figures.append(Figure(name, caption, est.plot))
        table = est.pooled_tests_.drop("partial_r", "partial_p_value", "note")
        section.tables.append(Table(name, f"The Mantel test {between}", table, shown=False))
        if of_fst:
            caption = f"Each two {self.units}: their distance, and {_NAMES[est.statistic_]}"
            section.tables.append(
                Table(
                    f"{name}_pairs",
                    caption,
                    est.pairs_,
                    False,
                    headers={"estimate": _NAMES[est.statistic_]},
                )
            )
        section.citations += ["mantel1967", *(("rousset1997", "weir1984") if of_fst else ())]
        section.methods.append(
            f"We regressed {what}{' (Weir & Cockerham 1984; Rousset 1997)' * of_fst} on "
            f"{'the logarithm of ' * est.log_distance}distance, with each at its centre, and "
            f"tested that one-sidedly by permuting whole {self.units} (Mantel 1967)."
        )

    def _finding(self, sample: Sample, n_tests: int) -> Finding:
        est, between = self.est, f"between {self.units}"
        row = est.pooled_tests_.row(0, named=True)
        p_value, slope = min(1.0, n_tests * row["p_value"]), row["slope"]
        low, high = row["slope_low"], row["slope_high"]
        verb = "fall" if est.populations is None else "grow"
        verdict = f"{verb}s" if p_value <= ALPHA else f"does not detectably {verb}"
        sentence = "" if self.across_parts else sample.within
        sentence += f"in a Mantel test {between}, {_NAMES[est.statistic_]} {verdict} with distance"
        sentence += f" (r = {row['mantel_r']:.2f}, {p_is(p_value)})"
        if p_value <= ALPHA:
            sentence += clusters_may_explain(sample, self.across_parts)
        on = "ln(distance)" if est.log_distance else "distance"
        sentence += f". Its slope on {on} is {near_zero(slope, low, high)}"
        figures = slope, low, high, p_value
        return Finding("isolation_by_distance", capitalised(f"{sentence}."), *figures, between)


def fit_mantel_tests(section: Section, sample: Sample, settings: Settings) -> list[MantelTest]:
    """Those that the design allows. What the data do not allow becomes a caveat."""
    parts, wanted, tests = sample.parts, [], []
    if sample.units_are != "individuals" and why_distance_is_untestable(sample) is None:
        wanted.append(
            (sample.units_are, sample.site_labels, parts.members(parts.with_pairs), False)
        )
    if sample.parts_as_sites is not None:
        wanted.append((sample.parts_are, parts.labels, parts.labels.is_not_null(), True))
    for units, labels, keep, across_parts in wanted:
        try:
            with collected_warnings(said := list[str]()):
                est = _fit(
                    section, sample, settings, labels, keep, None if across_parts else parts.by
                )
        except sg.InputError as error:
            section.caveats.append(f"There is no Mantel test between {units}. {error}")
        else:
            section.caveats += [f"In the Mantel test, {text}" for text in said if " pairs " in text]
            tests.append(MantelTest(est, units, across_parts))
    return tests


def _fit(
    section: Section,
    sample: Sample,
    settings: Settings,
    labels: pl.Series,
    keep: pl.Series,
    by: list[str] | None,
) -> sg.IsolationByDistance:
    rows = pl.DataFrame({"part": sample.parts.labels, "unit": labels, "id": sample.individuals.ids})
    sizes = rows.filter(keep).group_by("part", "unit").len()["len"].to_numpy()
    if len(sizes) > _MOST_COMPARED:
        raise sg.InputError(f"For over {_MOST_COMPARED:,}, run `spagen isolation` on its own.")
    est = sg.IsolationByDistance(
        log_distance=settings.dispersal["habitat"] == "plane",
        by=by,
        loci=sample.loci,
        **settings.common,
    )
    if sizes.min() >= _SMALLEST_FOR_FST and 2 * sum(sizes >= _USUAL_FOR_FST) >= len(sizes):
        est.set_params(populations=sample.part_column)
    else:
        est.set_params(statistic="loiselle", permute="sites", site=sample.part_column)
        if sizes.sum() > _MOST_COMPARED:
            each = _MOST_COMPARED // len(sizes)
            rank = rows.select(pl.col("id").rank("ordinal").over("part", "unit")).to_series()
            keep = keep & (rank <= each)
            section.caveats.append(f"The Mantel test uses the first {each:,} at each place, by id.")
    return est.fit(**sample.rows_by_part(keep, labels))
