"""Numbers and lists as people read them, on a terminal and in the report."""

import codecs
import math
import re
import sys
import unicodedata
from numbers import Real

MOST_NAMED = 21  # groups that a figure can tell apart
MAP_UNITS = "map units"  # of distances whose unit was not given
SPELL_OUT = "spagen_df.spell_out"  # what to do with a character that an encoding lacks
_SIGNS = {
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "∞": "inf",
    "√": "sqrt",
    "±": "+/-",
    "×": "x",
    "²": "2",
    "…": "...",
    **dict(zip("łŁđĐı", "lLdDi", strict=True)),  # Unicode does not take these apart
}


def rounded(value: float) -> str:
    """Two digits, which is all that is known of a size or a distance: 38, 4.6 or 1,200."""
    if not math.isfinite(value) or value == 0:
        return "infinity" if value > 0 else f"{value:g}"
    decimals = 1 - math.floor(math.log10(abs(float(f"{value:.2g}"))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def with_limits(value: float, low: float | None, high: float | None) -> str:
    """Such as "about 38 (32 to 47)"."""
    limits = "" if low is None or high is None else f" ({rounded(low)} to {rounded(high)})"
    return f"about {rounded(value)}{limits}"


def with_interval(value: float, low: float | None, high: float | None, level: float = 0.95) -> str:
    """Such as "0.052, 95% CI 0.031 to 0.073": the decimals give the interval's width two digits."""
    if low is None or high is None or not 1e-4 * abs(value) < high - low < math.inf:
        return rounded(value)
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    for _ in range(2):  # or a limit near 0 would lose its sign
        decimals += any(x and not round(x, decimals) for x in (low, high))
    middle, low_text, high_text = (f"{x:z.{decimals}f}" for x in (value, low, high))
    return f"{middle}, {100 * level:g}% CI {low_text} to {high_text}"


def p_is(p_value: float) -> str:
    """Two digits, or more where those would hide that it is over 0.05."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {p_value:.{4 if 0.05 < p_value < 0.0505 else 2}g}"


def capitalised(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def readable(value: object, thousands: str = "") -> str:
    """About four digits; a dash for null. `thousands` parts them in a large number."""
    if value is None:
        return "-"
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 1 or value == 0:
        return f"{value:{thousands}.0f}" if abs(value) >= 999.95 else f"{value:.4g}"
    return f"{value:.4f}" if abs(value) >= 1e-4 else f"{value:.1e}"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """A Greek letter by its name, and any other as near as ASCII comes."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    if name.startswith("GREEK"):
        plain = name.split()[-1].lower()
    return _SIGNS.get(character) or plain or "?", error.start + 1


def for_console(text: str) -> str:
    """As standard output can take it. A Windows code page has no σ or ω."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def distance_in_words(limit: float, unit: str | None) -> str:
    """A round limit as it is, and any other to two digits."""
    number = f"{limit:,g}" if float(f"{limit:.3g}") == limit and limit < 1e6 else rounded(limit)
    unit = unit or MAP_UNITS
    return f"{number} {unit[:-1] if limit == 1 and unit in (MAP_UNITS, 'steps') else unit}"


def pairs_in_words(between: object, direction: object) -> str:
    """Which pairs were chosen, such as "along 90°"; empty for all."""
    parts = []
    if isinstance(between, str):
        parts.append(f"between those that differ in {between}")
    elif isinstance(between, list | tuple):
        parts.append(f"between {between[1]} and {between[2]}")
    if isinstance(direction, Real):
        parts.append(f"along {direction:g}°")
    return ", ".join(parts)


def in_group(label: object) -> str:
    """A bare number would not read as a name."""
    return f"in {'group ' * (not str(label)[:1].isalpha())}{label}"


codecs.register_error(SPELL_OUT, _spell_out)


def axis_in_words(name: str) -> str:
    """Such as "Global axis 1"; empty if the name is not that of an axis."""
    if (parts := re.fullmatch(r"(mem_)?(global|local|pc)_(\d+)", name)) is None:
        return ""
    kind = "PC" if parts[2] == "pc" else f"{parts[2].capitalize()} {'map' if parts[1] else 'axis'}"
    return f"{kind} {parts[3]}"
