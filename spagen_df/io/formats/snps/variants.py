"""What VCF and PLINK files share: the names and chromosomes of their loci, and a chunk's size."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.genotypes.panel import CHUNK_CELLS
from spagen_df.inputs.dtypes import METADATA_NAMES, SEQUENCE_COLUMN
from spagen_df.inputs.grid import Mask
from spagen_df.io.options import ReadOptions

_RESERVED = [*METADATA_NAMES, SEQUENCE_COLUMN]
_NOT_AUTOSOME = re.compile(
    r"[xyzw](_\w+)?|xy|par[12]|m|mt|mtdna|mito\w*|cp|cpdna|pt|pltd|plastid|chloroplast"
).fullmatch
_PLINK_CODES = ("23", "24", "25", "26")
_MOST_LOCI = 2**16  # with few individuals, the loci's names outweigh their calls


def loci_per_chunk(n_individuals: int) -> int:
    return min(max(1, CHUNK_CELLS // n_individuals), _MOST_LOCI)


class Chromosomes:
    """Which records chromosomes= keeps, as they come a chunk at a time.

    `has_codes` says that 23 to 26 may be PLINK's numbers for X, Y, XY and MT.
    """

    def __init__(self, options: ReadOptions, has_codes: bool = False) -> None:
        given, self._has_codes = options.chromosomes, has_codes
        self._rule = given if isinstance(given, str) and given in ("all", "autosomes") else None
        self._wanted = None if given is None or self._rule else _listed(given)
        self._counts, self._left_out = Counter[str](), set[str]()
        self._is_roman = False

    def expect(self, names: Iterable[str]) -> None:
        """Chromosomes that a header lists. Beside IX or XI, X is the tenth."""
        self._is_roman |= any(_plain(name) in ("ix", "xi") for name in names)

    def keep(self, names: pl.Series) -> Mask:
        counts = dict(names.value_counts().iter_rows())
        self._counts.update(counts)
        self.expect(counts)
        left_out = [name for name in counts if not self._keeps(name)]
        self._left_out.update(left_out)
        return np.asarray(~names.is_in(left_out))

    def _keeps(self, name: str) -> bool:
        if self._wanted is not None:
            return any(_plain(name) in names for names in self._wanted.values())
        return self._rule != "autosomes" or self._is_autosome(name)

    def _is_autosome(self, name: str) -> bool:
        if self._is_roman and _plain(name).partition("_")[0] == "x":
            return True
        is_named = name.lower() == "chrc" or _NOT_AUTOSOME(_plain(name))  # Arabidopsis' chloroplast
        return not (is_named or (self._has_codes and name in _PLINK_CODES))

    def report(self, source: str) -> None:
        """Once all records have been seen."""
        present = set(map(_plain, self._counts))
        absent = [part for part, names in (self._wanted or {}).items() if present.isdisjoint(names)]
        if absent or not any(map(self._keeps, self._counts)):
            raise InputError(
                f"{source} has no loci on {name_some(absent or ['autosomes'])}, which chromosomes= "
                f"names. It has {name_some(sorted(self._counts), 30)}."
            )
        if too_early := [name for name in self._left_out if self._keeps(name)]:
            raise InputError(
                f"{source}: {name_some(too_early)} was left out as a sex chromosome, but later "
                "ones show it to be the Roman numeral. Name those to keep with chromosomes=."
            )
        others = sorted(name for name in self._counts if not self._is_autosome(name))
        n_loci, named = sum(self._counts[name] for name in others), name_some(others, 8)
        if self._has_codes and not set(others).isdisjoint(_PLINK_CODES):
            named += (
                "; PLINK numbers X, Y, XY and MT from 23 to 26, and if those are autosomes in this "
                "species, name the ones to keep with chromosomes="
            )
        if not others and self._rule == "autosomes":
            last_first = sorted(self._counts, key=lambda name: (len(name), name), reverse=True)
            warn(
                f"{source}: chromosomes='autosomes' left nothing out, since no name shows a sex "
                f"chromosome or an organelle ({name_some(last_first, 3)}). PLINK "
                "numbers X after the last autosome, as 39 in dogs. If there is one, list the "
                "others with chromosomes=; if not, give chromosomes='all'."
            )
        elif self._rule == "autosomes":
            warn(
                f"{source}: {n_loci:,} loci on sex chromosomes or organelles were left out "
                f"({named})."
            )
        elif others and self._rule is None and self._wanted is None:
            warn(
                f"{source}: {n_loci:,} loci lie on sex chromosomes or organelles ({named}). They "
                "are used as written, even where a single copy counts as two. Leave them out with "
                "chromosomes='autosomes', or keep them with chromosomes='all'."
            )


def choose_variants(
    chromosomes: pl.Series, positions: pl.Series, ids: pl.Series, choice: Chromosomes, source: str
) -> tuple[pl.Series, Mask]:
    """For a file that lists all its loci at once: their names, and which of them are kept."""
    kept = choice.keep(chromosomes)
    choice.report(source)
    return VariantNames()(chromosomes, positions, ids), kept


def has_plink_codes(chromosomes: pl.Series) -> bool:
    """A species with more chromosomes than ours numbers its autosomes on."""
    highest = chromosomes.unique().cast(pl.Int64, strict=False).to_numpy()
    return not np.any(highest > 26)


def _plain(name: object) -> str:
    return re.sub(r"^(chromosome|chrom|chr)[_ .]?(?=.)", "", str(name).strip().lower())


def _listed(given: str | int | Sequence[str | int]) -> dict[str, set[str]]:
    """The names that each part stands for, as 1-22 does for a range."""
    if isinstance(given, str):
        given = given.split(",")
    parts = given if isinstance(given, Collection) else [given]
    listed = {}
    for part in map(str, parts):
        ends = re.fullmatch(r"(\d{1,4})-(\d{1,4})", _plain(part))
        numbers = range(int(ends[1]), int(ends[2]) + 1) if ends else ()
        listed[part.strip()] = {_plain(part), *map(str, numbers)}
    return listed


class VariantNames:
    """Distinct names for loci that come a chunk at a time. It keeps eight bytes for each."""

    def __init__(self) -> None:
        self._seen = np.empty(0, dtype=np.uint64)

    def __call__(self, chromosomes: pl.Series, positions: pl.Series, ids: pl.Series) -> pl.Series:
        """The id, or else the place; a name that came before gains its record's number."""
        names = pl.select(
            pl.when(ids.is_in([".", ""])).then(chromosomes + "_" + positions).otherwise(ids)
        ).to_series()
        hashes, before = names.hash().to_numpy(), len(self._seen)
        repeats = ~names.is_first_distinct() | names.str.to_lowercase().is_in(_RESERVED)
        if before:
            nearest = np.searchsorted(self._seen, hashes).clip(max=before - 1)
            repeats |= pl.Series(self._seen[nearest] == hashes)
        self._seen = np.sort(np.concatenate([self._seen, np.sort(hashes)]), kind="stable")
        if not repeats.any():
            return names
        records = pl.int_range(before + 1, before + len(names) + 1).cast(pl.String)
        return pl.select(pl.when(repeats).then(names + "#" + records).otherwise(names)).to_series()
