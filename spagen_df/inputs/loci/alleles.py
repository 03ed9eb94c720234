"""Which of the alleles in a set of calls are none: codes for missing, or unbinned sizes."""

import re

import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.grid import Grid, is_many
from spagen_df.inputs.hints import NOT
from spagen_df.inputs.loci.calls import Calls
from spagen_df.inputs.loci.spelling import SMALLEST_FRAGMENT

# Each code, and how far it must lie from the other alleles of its loci.
_NINES = {"9": 5, "99": 20, "999": 100, "9999": 100}
_BASES_OR_NUMBERS = re.compile(r"[ACGTRYSWKMN]+|[acgt]+|[\d.]+|[*_]|<.*>").fullmatch
_SIZE = pl.col("allele").cast(pl.Float64, strict=False)


def missing_codes(calls: Calls, grid: Grid, zero: str = "either") -> frozenset[str]:
    """The alleles that stand for a missing one, besides those that always do.

    `zero` is what the format says of 0: "missing", "allele" or "either". Among fragment sizes or
    bases it is missing whatever the format says. Only what the format leaves open is warned of.
    """
    if n_unbinned := _count_unbinned(calls):
        raise InputError(
            f"{grid.name}: {n_unbinned:,} allele sizes lie within half a base of another, so they "
            "are raw fragment lengths. Sort them into bins first, as GeneMapper or TANDEM does."
        )
    hints, calls = grid.hints, calls.without(grid.hints.within_calls)
    codes = {x for x in _NINES if x in calls.alleles - hints.real and _stands_apart(calls, x)}
    if codes:
        real = grid.offer("missing", [NOT + code for code in sorted(codes)])
        warn(
            f"{grid.name}: {name_some(sorted(codes))} was taken as the code for a missing allele, "
            f"since it pairs with no other and lies far from them. If it is real, give {real}."
        )
    if "N" not in calls.alleles or _is_n_missing(calls):
        codes.add("N")
    if "0" not in hints.real and _is_zero_missing(calls.without(codes), grid, zero):
        _refuse_if_dosages(calls.without(codes), grid)
        codes.add("0")
    return frozenset(codes | hints.within_calls) - hints.real


def _refuse_if_dosages(calls: Calls, grid: Grid) -> None:
    """As haploid alleles, 0, 1 and 2 would lose every homozygote of one kind."""
    if calls.alleles == {"0", "1", "2"} and max(map(len, calls.distinct)) == 1:
        n_zeros, n_filled = calls.tally.filter(allele="0")["n"].sum(), calls.tally["n"].sum()
        if is_many(int(n_zeros), int(n_filled)):
            dosage, haploid = (grid.option(x) for x in ("markers='dosage'", "missing='0'"))
            raise InputError(
                f"{grid.name}: as haploid alleles with 0 for missing, {n_zeros:,} of {n_filled:,} "
                f"calls would be lost. If 0, 1 and 2 count the copies of an allele, give {dosage}. "
                f"If 0 does mean missing, add {haploid}."
            )


def _count_unbinned(calls: Calls) -> int:
    if 2 * sum("." in allele for allele in calls.alleles) < max(len(calls.alleles), 8):
        return 0
    sizes = calls.tally.select("locus", size=_SIZE).filter(pl.col("size") >= SMALLEST_FRAGMENT)
    gaps = sizes.unique().sort("size").select(pl.col("size").diff().over("locus")).to_series()
    n_close = int((gaps < 0.55).sum())
    return n_close if 5 * n_close > len(gaps) else 0


def _is_n_missing(calls: Calls) -> bool:
    """N is an unknown base, but also a blood group and a haplogroup."""
    named = [allele for allele in calls.alleles if not _BASES_OR_NUMBERS(allele)]
    letters = {allele for allele in calls.alleles if allele.isalpha()} - {"N"}
    if not named and (
        not letters or not letters.isdisjoint("ACGT") or len(max(letters, key=len)) > 1
    ):
        return True
    with_n = calls.tally.filter(pl.col("allele") == "N")
    is_haploid = with_n["ploidy"].max() == 1 == calls.tally["ploidy"].max()
    return not (with_n["is_mixed"].any() or (is_haploid and 2 * len(named) > len(calls.alleles)))


def _stands_apart(calls: Calls, code: str) -> bool:
    own = calls.tally.filter(pl.col("allele") == code)
    n_paired = own.filter("is_mixed")["n"].sum()
    if own.is_empty() or (code in ("9", "99") and 10 * n_paired > own["n"].sum()):
        return False
    others = calls.tally.filter(pl.col("allele") != code)
    if code != "9":  # a single digit stands out only where no locus comes near it
        others = others.filter(pl.col("locus").is_in(own["locus"].implode()))
    near = others.filter((_SIZE - int(code)).abs() < _NINES[code])["n"].sum()
    return not others.is_empty() and near <= (others["n"].sum() >= 40) * 2


def _is_zero_missing(calls: Calls, grid: Grid, zero: str) -> bool:
    others = calls.tally.filter(pl.col("allele") != "0") if "0" in calls.alleles else None
    if others is None:  # then the answer is for other individuals, in `transform`
        return zero != "allele" and calls.alleles != {"1"}
    if others.is_empty():
        return zero == "missing"
    lowest = others.group_by("locus").agg(_SIZE.min().fill_null(SMALLEST_FRAGMENT))["allele"]
    if zero == "allele":
        is_missing = 2 * (lowest >= SMALLEST_FRAGMENT).sum() > len(lowest)
    elif 50 * others.filter(pl.col("allele") != "1")["n"].sum() <= others["n"].sum():
        return False  # nobody means 0 as missing in SNPs that are scored as 0 and 1
    elif zero == "missing" or 2 * (lowest >= 10).sum() > len(lowest):
        is_missing = True
    else:
        is_missing = not _behaves_as_allele(calls.tally)
    if is_missing and (grid.is_forgiving or zero == "allele"):
        real = grid.offer("missing", [f"{NOT}0"])
        warn(
            f"{grid.name}: calls with the allele 0 are taken as missing. If it is real, give "
            f"{real}."
        )
    elif not is_missing and zero == "either" and not grid.is_forgiving:
        warn(
            f"{grid.name}: 0 was read as an allele, since it occurs as the others do. If it means "
            "missing, give missing='0'."
        )
    return bool(is_missing)


def _behaves_as_allele(tally: pl.DataFrame) -> bool:
    """Missing calls come as 0/0, and so make far fewer heterozygotes than an allele would."""
    is_zero, copies = pl.col("allele") == "0", pl.col("n")
    tally = tally.with_columns(has_zero=is_zero.any().over("locus", "call"))
    mixed = tally.filter("is_mixed").unique(["locus", "call"])
    with_zero, without = (mixed.filter(has_zero=has)["n"].sum() for has in (True, False))
    n_calls = (copies / pl.col("ploidy") * (pl.col("ploidy") > 1)).sum()
    p = copies.filter(is_zero).sum() / copies.sum()
    loci = tally.group_by("locus").agg(
        expected=2 * p * (1 - p) * n_calls, p=p, others=pl.col("allele").filter(~is_zero).n_unique()
    )
    by_allele = (
        tally.filter(~pl.col("has_zero"))
        .group_by("locus", "allele")
        .agg(copies.sum(), calls=n_calls)
    )
    diversity = (1 - ((copies / copies.sum()) ** 2).sum()) * pl.sum("calls")
    expected_without = by_allele.group_by("locus").agg(expected=diversity)["expected"].sum()
    outbreeding = min((float(without) + 1) / (float(expected_without) + 1), 1)
    expected = outbreeding * float(loci["expected"].sum())
    if with_zero > max(0.4 * expected, int(tally["n"].sum() >= 80)):
        return True
    # Haploids and inbred lines have no heterozygotes. There a SNP has 0 and one other allele.
    others = loci.filter(pl.col("p") > 0)["others"]
    return bool(2 * (others > 1).sum() < len(others) and without <= 10 * with_zero + 1)
