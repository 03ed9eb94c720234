"""A sentence about a result, with the figures that it rests on."""

from dataclasses import dataclass

ALPHA = 0.05


@dataclass(frozen=True)
class Finding:
    """A row of findings.csv. What was declined has a sentence and no figures."""

    topic: str
    sentence: str
    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    p_value: float | None = None
    group: str | None = None
    in_summary: bool = True
    check: str | None = None  # the one that this row follows up

    @property
    def is_significant(self) -> bool:
        return self.p_value is not None and self.p_value <= ALPHA
