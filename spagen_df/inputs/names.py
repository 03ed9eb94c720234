"""What a column's name says about it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from spagen_df.inputs.dtypes import METADATA_NAMES
from spagen_df.inputs.grid import Mask
from spagen_df.inputs.places.coordinates import axis_of, qualified_axis

Group = tuple[str, int, int]

_SUBJECT = "ind|indiv|individual|sample|specimen|isolate|animal|plant|tree|accession"
_SUBJECT += "|individu|individuo|individuum|muestra|amostra|echantillon|campione"
_LABEL = "id|name|no|nr|number|code|label"
# In order of preference.
_ID = [
    "id",
    f"({_SUBJECT})s?(id|name)|iid",
    f"({_SUBJECT})s?({_LABEL})?",
    "name|label|ids|tag(id|no|number)?",
]
_POP = ["pop", f"(pop|population|popn)s?({_LABEL})?", "poblacion|populacao|popolazione"]
_METADATA_WORDS = METADATA_NAMES - {"x", "y", "z"} | {
    *("elevation", "elev", "altitude", "depth", "height", "weight", "mass", "length", "size"),
    *("dbh", "cohort", "gender", "treatment", "status", "habitat", "zone", "cluster", "colony"),
    *("transect", "plate", "well", "batch", "mother", "father", "phenotype", "count", "adult"),
    *("yr", "parent", "sire", "dam", "mum", "dad", "diameter", "width", "score", "trait"),
    *("locality", "location", "country", "state", "subpop", "category", "fid", "quadrat"),
    *("subplot", "block", "cover", "utm", "utmzone", "epsg", "datum", "collected", "sampled"),
    *("born", "barcode", "missing", "replicate", "accuracy", "precision"),
    *("temp", "temperature", "bio", "precip", "precipitation", "rainfall", "soil", "leaf"),
    *("min", "minutes", "sec", "seconds", "loci", "origin"),
}


def simplified(name: str) -> str:
    """Lower case, without units in brackets, accents or punctuation."""
    plain = unicodedata.normalize("NFKD", re.sub(r"\(.*\)|\[.*\]", "", name[:200]).lower())
    return re.sub(r"[^a-z0-9]", "", plain)


def find_id(names: Sequence[str]) -> int | None:
    return names.index("id") if "id" in names else _find(names, _ID)


def find_pop(names: Sequence[str]) -> int | None:
    return names.index("pop") if "pop" in names else _find(names, _POP)


def _find(names: Sequence[str], patterns: list[str]) -> int | None:
    simple = [simplified(name) for name in names]
    for pattern in map(re.compile, patterns):
        for position, name in enumerate(simple):
            if pattern.fullmatch(name):
                return position
    return None


_SAMPLE_SIZE = re.compile(
    r"2?n|n(o|um|umber)?(of)?(inds?|individuals|samples?)|samplesize"
).fullmatch
names_a_label = re.compile("|".join([*_ID, *_POP])).fullmatch


def has_role(name: str) -> bool:
    """Whether this is a usual name for ids, populations or coordinates."""
    return bool(names_a_label(simplified(name)) or axis_of(name))


def is_reserved(name: str) -> bool:
    """Whether a column of this name is no locus, whatever it holds."""
    return has_role(name) or name.lower() in METADATA_NAMES


def is_metadata(name: str) -> bool:
    """Whether a column of this name is a locus only if the user says so."""
    if is_reserved(name) or name in ("PAT", "MAT"):  # PLINK's
        return True
    if _HAS_AXIS(name) and qualified_axis(name):
        return not _NUMBERED_LIKE_A_LOCUS(name)
    if any(character.isdigit() for character in name):
        return False
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return any(word.lower() in _METADATA_WORDS for word in words)


def is_sample_size(name: str) -> bool:
    """In a table of populations."""
    return bool(_SAMPLE_SIZE(simplified(name)))


def made_unique(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """Add `_2`, `_3` ... to a name that is taken or came before."""
    used = set(taken)
    reserved, copies = used | set(names), Counter[str]()
    unique = []
    for name in names:
        new = name
        while new in used or (new != name and new in reserved):
            copies[name] += 1
            new = f"{name}_{copies[name] + 1}"
        used.add(new)
        unique.append(new)
    return unique


_SUFFIXED = re.compile(r"(.+?)[ _.\-]*(?:(?<=[ _.\-])(?:allele|al|a)[ _.\-]*)?([0-9a-h])", re.I)
_PREFIXED = re.compile(r"(a|al|allele[ _.]?)1([ _.\-]+)(.+)", re.I)
_HAS_AXIS = re.compile(r"[XY]|(?<![a-z\d])[xy]|(?i:lat|lon|lng|ing)").search
_NUMBERED_LIKE_A_LOCUS = re.compile(r"(?i)(lat|long?|lng)[_.\-]?\d+[a-z]?([_.\-]\w)?").fullmatch
_DIGITS = re.compile(r"\d+")
_MOST_COUNTED = 8


def allele_groups(names: Sequence[str]) -> list[Group]:
    """The name, start and length of each run of columns that is named as one locus's alleles.

    `A, A`, `A, (blank)`, `A, A.1`, `A_1, A_2`, `Aa, Ab` and `A1_A, A2_A` are such runs.
    """
    groups, start = [], 0
    while start < len(names):
        runs = [
            run(names, start) for run in (_repeated, _counted, _reversed, _prefixed) if names[start]
        ]
        runs = runs or [("", 1)]
        stem, size = max(runs, key=lambda run: run[1])
        if size > 1:
            groups.append((stem, start, size))
        start += size
    return groups


def locus_names(header: Sequence[str], ploidy: int) -> list[str]:
    """One name for each `ploidy` columns."""
    stems = {start: stem for stem, start, size in allele_groups(header) if size == ploidy}
    starts = range(0, len(header), ploidy)
    return [stems.get(j) or header[j] or f"locus_{j // ploidy + 1}" for j in starts]


def _repeated(names: Sequence[str], start: int) -> tuple[str, int]:
    stem, stop = names[start], start + 1
    # R, pandas and Polars each rename a repeated or empty header in their own way.
    renamed = r"(?:Unnamed: |X\.|\.\.\.|_duplicated_)\d+|X"
    while stop < len(names):
        name = names[stop]
        is_copy = name.startswith(stem) and re.fullmatch(
            r"(?:[._\-]\d|\.\.\.\d+|_duplicated_\d+|[._\-]?b)?", name[len(stem) :]
        )
        is_unnamed = not name or re.fullmatch(renamed, name)
        before_y = name == "X" and list(names[stop + 1 : stop + 2]) == ["Y"]
        if before_y or not (is_copy or is_unnamed):
            break
        stop += 1
    return stem, stop - start


def _counted(names: Sequence[str], start: int) -> tuple[str, int]:
    first = _SUFFIXED.fullmatch(names[start]) if len(names[start]) < 200 else None
    if not first or first[2] not in "01aA":
        return names[start], 1
    prefix, size = names[start][:-1], 1
    while start + size < len(names) and names[start + size] == prefix + chr(ord(first[2]) + size):
        size += 1
    # Band10 to Band19 follow Band9, and snp_1 to snp_9 go on to snp_10.
    before, after = names[start - 1 : start], names[start + size : start + size + 1]
    is_part = _next_name(names[start + size - 1]) in after or names[start] in map(
        _next_name, before
    )
    return (names[start], 1) if is_part or size > _MOST_COUNTED else (first[1], size)


def _reversed(names: Sequence[str], start: int) -> tuple[str, int]:
    """`A_2, A_1`, unless those end a longer series."""
    name = names[start]
    if name[-2:] in ("_2", ".2") and name[:-1] + "1" in names[start + 1 : start + 2]:
        return name[:-2], 1 if _next_name(name) in names[start - 1 : start] else 2
    return name, 1


def _next_name(name: str) -> str | None:
    """The name that follows in a numbered series."""
    match = re.fullmatch(r"(.*?)(\d{1,18})", name[:200])
    return match and match[1] + str(int(match[2]) + 1).zfill(len(match[2]))


def _prefixed(names: Sequence[str], start: int) -> tuple[str, int]:
    first, size = _PREFIXED.fullmatch(names[start][:200]), 1
    while (
        first
        and f"{first[1]}{size + 1}{first[2]}{first[3]}" in names[start + size : start + size + 1]
    ):
        size += 1
    return (first[3] if first else names[start]), size


def has_digits(names: Sequence[str]) -> Mask:
    return np.array([bool(_DIGITS.search(name)) for name in names], dtype=bool)


def named_alike(names: Sequence[str], chosen: Mask) -> Mask:
    """The columns whose names differ from a chosen one's only in their numbers."""
    if chosen.all() or not chosen.any():
        return chosen
    # R numbers a repeated name from its second use: X, X.1, X.2.
    patterns = [_DIGITS.sub("0", name).removesuffix(".0") for name in names]
    usual = {patterns[j] for j in np.flatnonzero(chosen)}
    return np.array([pattern in usual for pattern in patterns], dtype=bool)


def between(chosen: Mask) -> Mask:
    """The columns from the first chosen one to the last."""
    return np.asarray(np.maximum.accumulate(chosen) & np.maximum.accumulate(chosen[::-1])[::-1])


def joined_to(sure: Mask, possible: Mask) -> Mask:
    """The sure columns, and the possible ones that no other column parts from one of them."""
    either = sure | possible
    block = np.cumsum(~either)
    return np.asarray(either & np.isin(block, block[sure]))


def find_column(names: Sequence[str], wanted: str) -> int | None:
    """A column by its name, in another case if need be."""
    if wanted in names:
        return names.index(wanted)
    return next((j for j, name in enumerate(names) if name.lower() == wanted.lower()), None)
