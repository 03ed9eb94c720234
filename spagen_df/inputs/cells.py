"""What one cell means: a number, an allele, a call, a date, or nothing."""

import math
import re
from collections.abc import Iterable

# A call's alleles in canonical order. "" stands for an allele that is missing.
Call = tuple[str, ...]

NO_VALUE = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>"})
_NO_ALLELE = NO_VALUE | {"na", "Na", "N/a", "#NA", "None", "N", "NN", "ND", "nd", "n.a.", "n.d."}
_NO_ALLELE |= {"missing", "Missing"}
_NEGATIVE_CODES = (-1, -9, -99, -999, -9999)
# In a call such as 280/_, a gene copy for which adegenet's table of counts has no allele. Such
# calls are missing, except in spatial PCA: there, as in adegenet, the other copies count.
UNLISTED = "_"
_LONGEST_NUMBER = 80
_ONLY_MARKS = re.compile(r"[-–—?.]+").fullmatch
_WHOLE = re.compile(r"(-?[0-9]{1,30})(?:[.,]0+)?").fullmatch
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?").fullmatch
_GROUPED = re.compile(
    r"[+-]?[0-9]{1,3}([,.' \u00a0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
).fullmatch
_ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<d>\d{1,3}(?:\.\d+)?)"
    r"(?:(?:\s*[°º˚d:]\s*|\s+)(?:(?P<m>\d{1,2}(?:\.\d+)?)"
    r"(?:(?:\s*['′’´m:]\s*|\s+)(?:(?P<s>\d{1,2}(?:\.\d+)?)\s*(?:[\"″”s]|['′’´]{2})?)?)?)?)?"
    r"\s*(?P<after>[NSEWnew])?"
).fullmatch
_MICROVARIANT = re.compile(r"[0-9]{1,4}[.,][0-9]{1,2}").fullmatch
# With * and <DEL> as VCF has them, and DRB1*01:01 as an immunologist does.
_NAMED_ALLELE = re.compile(r"(?=.*[^\d.,])[\w*+<][\w.,*+:<>'() -]*").fullmatch
_SLASH = re.compile(r"\s*[/|]\s*").split
_WITH_COLONS = re.compile(
    r"(?:\d+|[\w.?-]{1,2}|[ACGT]+)(?:\s*:\s*(?:\d+|[\w.?-]{1,2}|[ACGT]+))+"
).fullmatch
_LISTED_SIZES = re.compile(r"\d{2,3}(?:\s*;\s*\d{2,3})+").fullmatch
_MONTH = r"(?:jan|feb|fév|m[aäá]r|mrz|a[pvb]r|ma[iy]|jun|jui|jul|aug|ago|ao[uû]|sep|o[ck]t|nov|d[eéi][cz]|ene)"  # noqa: E501
_DATE = re.compile(
    rf"(?:\d\d?[-/. ]+{_MONTH}[^\W\d]*\.?(?:[-/. ]+\d{{2,4}})?|{_MONTH}[^\W\d]*\.?[-/. ]+\d{{1,4}}"
    r"|(?:19|20)\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)\d\d)"
    r"(?:[ T]\d\d?:\d\d.*)?",
    re.IGNORECASE,
).fullmatch
_SHORT_DATE = re.compile(r"([0-9]{1,2})/([0-9]{1,2})/[0-9]{2}").fullmatch
_MONTH_OR_SEASON = re.compile(r"\d\d?/(19|20)\d\d|(19|20)\d\d/(19|20)?\d\d").fullmatch
IS_A_DATE = (
    "is a date where a genotype should be. A spreadsheet turns calls such as 1/2 into dates: "
    "go back to the original, and format its columns as text."
)


class BadCell(Exception):
    """Raised by a cell's parser, with the end of a sentence that starts with the cell."""


def whole_number(word: str) -> int | None:
    """The value of `141` or `141.0`."""
    match = _WHOLE(word)
    return int(match[1]) if match else None


def thousands_mark(words: Iterable[str]) -> str:
    """The point or comma that 5.411.600 or 431.753,8 shows to part thousands, if just one does."""
    grouped = (_GROUPED(word) for word in words if len(word) > 7 and not _DECIMAL(word))
    marks = {match[1] for match in grouped if match and match[1] in ".,"}
    return marks.pop() if len(marks) == 1 else ""


def number(word: str, thousands: str = "") -> float | None:
    """The value of a number with either decimal mark, and perhaps marks between thousands.

    431.817 has decimals, unless the point is known to part `thousands`.
    """
    if len(word) > _LONGEST_NUMBER:
        return None
    word = word.replace("−", "-")
    if not _DECIMAL(word) or (thousands and thousands in word and _GROUPED(word)):
        grouped = _GROUPED(word)
        if not grouped:
            return None
        word = word.replace(grouped[1], "")
    value = float(word.replace(",", "."))
    return value if math.isfinite(value) else None


def coordinate(word: str) -> float | None:
    """The value of a number, or of an angle such as 12°30'15"S, S 12 30.25 or 12.5°E."""
    if (value := number(word)) is not None or len(word) > _LONGEST_NUMBER:
        return value
    match = _ANGLE(word.replace("−", "-").replace(",", "."))
    if not match or (match["before"] and match["after"]):
        return None
    side, parts = (match["before"] or match["after"] or "").upper(), match.group("d", "m", "s")
    degrees, minutes, seconds = (float(part or 0) for part in parts)
    is_whole = all("." not in part for part in [part for part in parts if part][:-1])
    if (
        minutes > 60
        or seconds > 60
        or not is_whole
        or (match["sign"] == "-" and side in ("N", "E"))
    ):
        return None
    is_negative = match["sign"] == "-" or side in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def is_missing(word: str) -> bool:
    """Whether a genotype cell is missing in every format. Zero depends on the format."""
    return word in _NO_ALLELE or bool(_ONLY_MARKS(word)) or whole_number(word) in _NEGATIVE_CODES


def split_call(word: str) -> list[str]:
    if ";" in word and _LISTED_SIZES(word):
        return [part.strip() for part in word.split(";")]
    return [part.strip() for part in word.split(":")] if _WITH_COLONS(word) else _SLASH(word)


def is_date(word: str) -> bool:
    return bool(_DATE(word))


def could_be_date(word: str) -> bool:
    """As `is_date`, but also `6/25/14`, which a triploid call can look like."""
    if short := _SHORT_DATE(word):
        low, high = sorted(map(int, short.groups()))
        return 1 <= low <= 12 and high <= 31
    return is_date(word) or bool(_MONTH_OR_SEASON(word))


def malformed(word: str, expected: str) -> BadCell:
    if is_date(word):
        return BadCell(IS_A_DATE)
    return BadCell(f"is not {expected}.")


def allele(word: str) -> str:
    """One allele without leading zeros, or "" if it is missing. N depends on its company."""
    if is_missing(word) and word != "N":
        return ""
    if (value := whole_number(word)) is not None:
        if value >= 0:
            return str(value)
    elif _MICROVARIANT(word):
        return f"{float(word.replace(',', '.')):g}"
    elif _NAMED_ALLELE(word) and not is_date(word):
        return word
    raise malformed(word, "an allele")


def allele_order(allele: str) -> tuple[int, int, str]:
    """Sort key: numbers by size, then names."""
    number = allele.isdecimal()
    return (not number) + (allele == UNLISTED), len(allele) if number else 0, allele


def canonical(alleles: list[str]) -> Call:
    return tuple(sorted(alleles, key=allele_order))


def separated_call(word: str) -> Call:
    """A call such as `141/145`, `A|T` or `141`."""
    parts = split_call(word)
    if (is_missing(word) and word != "N") or word == "*":
        return ("",)
    if not is_date(word) and (all(parts) or not any(parts)):
        try:
            return canonical([allele(part) for part in parts])
        except BadCell:
            pass
    raise malformed(word, "a call such as 141/145")


def parse_call(word: str) -> Call:
    """The alleles of a call; none if any of them is missing, or if it is no call."""
    try:
        call = separated_call(word.strip())
    except BadCell:
        return ()
    return call if all(call) and UNLISTED not in call else ()


def is_rare(count: float, total: float) -> bool:
    """Whether so few cells are more likely slips than a part of the coding."""
    return total >= 40 and count <= max(1, total / 500)


def packed_call(word: str, digits: int, ploidy: int) -> Call:
    """A call such as `141145`, whose leading zeros may have been dropped."""
    if is_missing(word):
        return ("",)
    value = whole_number(word)
    width = digits * ploidy
    if value is None or not 0 <= value < 10**width:
        raise malformed(word, f"a call of {ploidy} allele(s) with {digits} digits each")
    text = str(value).zfill(width)
    alleles = [text[start : start + digits].lstrip("0") for start in range(0, width, digits)]
    return canonical(alleles)
