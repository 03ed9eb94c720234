"""What the user says of a file's calls."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from spagen_df.inputs import cells

NOT = "not "  # before a code in missing=, or a column in loci=


@dataclass(frozen=True)
class Hints:
    """The options of `read` that say how cells are to be understood.

    Attributes
    ----------
    missing : further codes for a missing call or allele
    real : alleles that are never taken for such a code
    within_calls : the codes that are no cell of the file, and so may be half of one such as 141888
    """

    markers: str | None = None
    ploidy: int | None = None
    missing: frozenset[str] = frozenset()
    real: frozenset[str] = frozenset()
    within_calls: frozenset[str] = frozenset()

    @classmethod
    def of(cls, markers: str | None, ploidy: int | None, missing: Iterable[object]) -> "Hints":
        codes = [str(code).strip() for code in missing]
        real = (code.removeprefix(NOT).strip() for code in codes if code.startswith(NOT))
        further = (code for code in codes if not code.startswith(NOT))
        return cls(markers, ploidy, frozenset(map(_plain, further)), frozenset(map(_plain, real)))

    @property
    def of_single_columns(self) -> str | None:
        """`markers`, but for "presence", whose alleles are spelt as codominant ones are."""
        return None if self.markers == "presence" else self.markers

    @property
    def overrule_dtypes(self) -> bool:
        return self.of_single_columns is not None or self.ploidy is not None

    def is_missing(self, word: str) -> bool:
        return _plain(word) in self.missing

    def among(self, words: Iterable[str]) -> "Hints":
        return replace(self, within_calls=self.missing - set(map(_plain, words)))

    def blanked(self, word: str) -> str:
        """A cell with NA for the user's codes, whether they stand for the call or an allele."""
        if self.is_missing(word):
            return "NA"
        alleles = cells.split_call(word)
        if not any(map(self.is_missing, alleles)):
            return word
        return "/".join("NA" if self.is_missing(allele) else allele for allele in alleles)


def _plain(code: str) -> str:
    """So that -8.0 is -8, and 000 is 0."""
    return code if (value := cells.whole_number(code)) is None else str(value)
