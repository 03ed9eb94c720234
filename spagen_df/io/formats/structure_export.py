"""Writing for STRUCTURE: the loci's names, then a row for each gene copy."""

from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import name_some, warn
from spagen_df.io.formats.export import Export
from spagen_df.io.output import atomic_path, escape_formula

_MISSING = -9


def write_structure(frame: pl.DataFrame, path: Path) -> None:
    """Bands are written as diploids whose allele 0 is recessive, as STRUCTURE takes AFLPs."""
    export = Export.of(frame)
    export.warn_of_loss(["id", "pop"], "STRUCTURE")
    export = export.with_underscores(
        r'[\s,;"#]+', ("id", "loci"), "STRUCTURE parts its cells at spaces"
    )
    lines, alleles = ["\t".join(map(escape_formula, export.loci))], export.alleles
    if export.has_bands:
        lines.append("\t".join("0" * len(export.loci)))
        alleles = np.repeat(np.where(alleles > 0, alleles - 1, _MISSING), 2, axis=2)
    else:
        alleles = np.where(alleles > 0, alleles, _MISSING)
    labels = [escape_formula(label) for label in export.individuals["id"]]
    if "pop" in export.individuals:
        numbers = _population_numbers(list(export.pops))
        pops = export.individuals["pop"]
        labels = [f"{label}\t{numbers[pop]}" for label, pop in zip(labels, pops, strict=True)]
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
        for label, copies in zip(labels, alleles.transpose(0, 2, 1), strict=True):
            file.writelines("\t".join([label, *map(str, row)]) + "\n" for row in copies.tolist())


def _population_numbers(pops: list[str]) -> dict[str, str]:
    if all(pop.isascii() and pop.isdecimal() and pop[0] != "0" and len(pop) < 10 for pop in pops):
        return {pop: pop for pop in pops}
    warn(f"STRUCTURE numbers its populations. From 1, they are {name_some(pops, 100)}.")
    return {pop: str(k) for k, pop in enumerate(pops, 1)}
