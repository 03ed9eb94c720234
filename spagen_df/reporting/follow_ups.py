"""Repeating an analysis as a check asks, and saying whether its finding survives."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from spagen_df.display import capitalised, p_is, rounded
from spagen_df.errors import InputError
from spagen_df.presentation.finding import Finding
from spagen_df.reporting.sample import FollowUp
from spagen_df.reporting.section import collected_warnings


def followed_up(
    plain: Finding,
    follow_ups: Iterable[FollowUp],
    repeat: Callable[[FollowUp], Finding | None],
    symbol: str | None = None,
) -> Iterator[Finding]:
    """A row for each. `repeat` gives None where too little is left; `symbol` names its estimate."""
    for follow_up in follow_ups if plain.p_value is not None else ():
        try:
            with collected_warnings([]):  # the plain analysis has given those about the data
                found = repeat(follow_up)
        except InputError:
            found = None
        found, how = found or Finding(plain.topic, ""), follow_up.how
        if found.p_value is None:
            sentence = f"Too few individuals or sites remain to test it {how}"
        else:
            sentence = {
                (True, True): f"The pattern holds {how}",
                (True, False): f"The pattern is not detectable {how}",
                (False, True): f"{capitalised(how)}, however, it is found",
                (False, False): f"Nor is it detectable {how}",
            }[plain.is_significant, found.is_significant]
            compares = follow_up.check != "clumps"  # whose classes are of another scale
            figures = "ω test, " * (plain.topic == "structure") + p_is(found.p_value)
            if symbol and compares and found.estimate is not None:
                figures = f"{symbol} = {rounded(found.estimate)}; {figures}"
            sentence += f" ({figures})"
        group = ", ".join(filter(None, [plain.group, how]))
        yield replace(
            found,
            sentence=f"{sentence}.",
            group=group,
            check=follow_up.check,
            in_summary=plain.in_summary,
        )
