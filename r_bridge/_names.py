"""Names in R, where a dot parts a locus from its allele."""

import polars as pl

from spagen_df.inputs.cells import parse_call


def without_dots(names: list[str]) -> dict[str, str]:
    """New, distinct names for those with a dot."""
    taken = set(names)
    dotted = dict.fromkeys(name for name in names if "." in name)
    return {name: unused(name.replace(".", "_"), taken) for name in dotted}


def unused(name: str, taken: set[str]) -> str:
    """The name, lengthened until it is free; it is then taken."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def column_names(table: pl.DataFrame) -> list[str]:
    """R's name for each row of a result with the columns `locus` and `allele`."""
    loci = without_dots(table["locus"].to_list())
    return [
        locus if allele is None else f"{loci.get(locus, locus)}.{allele.replace('.', '_')}"
        for locus, allele in table.select("locus", "allele").rows()
    ]


def allele_key(column_name: str) -> tuple[str, ...]:
    """What all spellings of a column's name share, such as L1.093 and L1.93."""
    locus, _, allele = column_name.rpartition(".")
    return locus.replace(".", "_"), *(parse_call(allele) or (allele,))


def allele_keys(table: pl.DataFrame) -> list[tuple[str, ...]]:
    return [allele_key(name) for name in column_names(table)]
