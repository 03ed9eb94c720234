"""Random genotypes of every kind of marker, spelt as tables of text that people really have."""

import csv
from dataclasses import dataclass

import numpy as np
import polars as pl

import spagen_df as sg
from spagen_df.inputs.loci.frame import decide_loci

N = 40


def _sizes(rng, n_loci, ploidy):
    return np.sort(120 + 2 * rng.integers(0, 6, (N, n_loci, ploidy)), axis=2)


def _snps(rng, n_loci, ploidy):
    return np.sort(rng.random((N, n_loci, ploidy)) < rng.uniform(0.3, 0.7, (n_loci, 1)), axis=2) * 1


def _counted(*codes):
    return lambda call: [codes[sum(call)]]


# Each spelling: what draws its alleles, their ploidy, a call's cells, and those of a missing call.
SPELLINGS = {
    "separated": (_sizes, 2, lambda call: ["{}/{}".format(*call[::-1])], ["0/0"]),
    "tetraploid": (_sizes, 4, lambda call: ["/".join(map(str, call))], ["NA"]),
    "two columns": (_sizes, 2, list, [-9, -9]),
    "two columns with 999": (_sizes, 2, list, [999, 999]),
    "packed": (_sizes, 2, lambda call: ["{}{}".format(*call)], [0]),
    "haploid": (_sizes, 1, list, [""]),
    "bases": (_snps, 2, _counted("AA", "AG", "GG"), ["NN"]),
    "haploid bases": (_snps, 1, _counted("C", "T"), ["N"]),
    "0/1": (_snps, 2, _counted("0/0", "0|1", "1/1"), ["./."]),
    "dosage": (_snps, 2, _counted(0, 1, 2), [""]),
    "dosage with NA": (_snps, 2, _counted(0, 1, 2), ["NA"]),
    "dosage with -1": (_snps, 2, _counted(0, 1, 2), [-1]),
    "dosage with 9": (_snps, 2, _counted(0, 1, 2), [9]),
    "1/2/3": (_snps, 2, _counted(1, 2, 3), [-9]),
    "-1/0/1": (_snps, 2, _counted(-1, 0, 1), [""]),
    "11/12/22": (_snps, 2, _counted(11, 12, 22), [0]),
    "00/01/11": (_snps, 2, _counted("00", "01", "11"), [""]),
    "bands": (_snps, 1, _counted(0, 1), [-1]),
}


@dataclass
class Table:
    """`truth` is the same genotypes as the frame's plainest spelling."""

    header: list[str]
    rows: list[list[object]]
    loci: list[str]
    width: int
    truth: pl.DataFrame

    @classmethod
    def of(cls, spelling, seed, loci):
        draw, ploidy, spell, missing = SPELLINGS[spelling]
        rng = np.random.default_rng(seed)
        alleles, is_missing = draw(rng, len(loci), ploidy), rng.random((N, len(loci))) < 0.05
        places = {
            "id": [f"t{k}" for k in range(N)],
            "x": rng.integers(0, 500, N),
            "y": rng.integers(0, 500, N),
        }
        rows, calls = [list(row) for row in zip(*places.values(), strict=True)], []
        for row, of_row, gaps in zip(rows, alleles.tolist(), is_missing, strict=True):
            pairs = list(zip(of_row, gaps, strict=True))
            row += [cell for call, gap in pairs for cell in (missing if gap else spell(call))]
            calls.append(
                [None if gap else "/".join(str(a + 1) for a in call) for call, gap in pairs]
            )
        truth = pl.DataFrame(
            calls, dict.fromkeys(loci, sg.HAPLOID if ploidy == 1 else pl.String), orient="row"
        )
        names = (
            loci if len(missing) == 1 else [f"{locus}_{copy}" for locus in loci for copy in "ab"]
        )
        return cls([*places, *names], rows, loci, len(missing), pl.DataFrame(places).hstack(truth))

    def insert(self, at, name, values):
        self.header.insert(at, name)
        for row, value in zip(self.rows, values, strict=True):
            row.insert(at, value)

    def save(self, folder):
        with (path := folder / "table.csv").open("w", newline="") as file:
            csv.writer(file).writerows([self.header, *self.rows])
        return path


def find_loci(frame):
    return decide_loci(frame)[0].names
