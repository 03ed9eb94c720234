"""Random genotypes, spelt in every format by code that shares nothing with the writers."""

import gzip
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl


@dataclass(frozen=True)
class Specimen:
    n: int = 12
    n_loci: int = 5
    seed: int = 0

    @cached_property
    def ids(self):
        return [f"i{k:03d}" for k in range(self.n)]

    @cached_property
    def loci(self):
        return [f"L{k}x" for k in range(self.n_loci)]

    @cached_property
    def pops(self):
        return [1 + 2 * k // self.n for k in range(self.n)]

    @cached_property
    def places(self):
        return np.random.default_rng(self.seed).uniform(0, 500, (self.n, 2)).round(2).tolist()

    @cached_property
    def alleles(self):
        """Individuals x loci x 2, sorted, with zeros for a missing call."""
        rng = np.random.default_rng(self.seed)
        alleles = np.sort(rng.choice([96, 98, 141, 145, 203], (self.n, self.n_loci, 2)))
        return alleles * (rng.random((self.n, self.n_loci, 1)) > 0.1)

    @cached_property
    def dosages(self):
        """Individuals x loci, with 3 for a missing call."""
        rng = np.random.default_rng(self.seed)
        return rng.choice(4, (self.n, self.n_loci), p=[0.4, 0.3, 0.2, 0.1]).astype(np.uint8)

    @cached_property
    def sequences(self):
        return ["".join(row) for row in np.array(list("ACGT"))[self.dosages]]

    def calls(self, spelling, missing):
        return [
            [spelling % (a, b) if a else missing for a, b in row] for row in self.alleles.tolist()
        ]

    def snps(self, spellings):
        return np.array(spellings, dtype=object)[self.dosages]

    def expected(self, kind):
        if kind == "sequence":
            return pl.DataFrame({"sequence": self.sequences})
        if kind == "bases":
            rows = self.snps(["A/A", "A/G", "G/G", None]).tolist()
            return pl.DataFrame(rows, dict.fromkeys(self.loci, pl.String), orient="row")
        rows = self.calls("%d/%d", None) if kind == "calls" else self.snps([0, 1, 2, None]).tolist()
        dtype = pl.String if kind == "calls" else pl.UInt8
        return pl.DataFrame(rows, dict.fromkeys(self.loci, dtype), orient="row")

    def rows(self, calls):
        described = zip(self.ids, self.pops, self.places, calls, strict=True)
        return [[label, f"p{pop}", *place, *row] for label, pop, place, row in described]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


LABELS = ["id", "pop", "x", "y"]


def slashed(s):
    return text([LABELS + s.loci, *s.rows(s.calls("%d/%d", "NA"))])


def packed(s):
    return text([LABELS + s.loci, *s.rows(s.calls("%03d%03d", "000000"))], "\t")


def two_columns(s):
    header = LABELS + [f"{locus}_{copy}" for locus in s.loci for copy in "12"]
    return text([header, *s.rows(s.calls("%d,%d", "0,0"))])


def dosage(s):
    return text([LABELS + s.loci, *s.rows(s.snps(["0", "1", "2", "NA"]))])


def long(s):
    rows = s.rows(s.calls("%d,%d", ","))
    body = [[*row[:4], *pair] for row in rows for pair in zip(s.loci, row[4:], strict=True)]
    return text([[*LABELS, "Marker", "Allele 1", "Allele 2"], *body])


def genalex(s):
    counts = [s.n_loci, s.n, 2, s.pops.count(1), s.pops.count(2)]
    header = ["Sample", "Pop", *(f"{locus}," for locus in s.loci), "", "X", "Y"]
    body = [[*r[:2], *r[4:], "", *r[2:4]] for r in s.rows(s.calls("%d,%d", "0,0"))]
    return text([counts, ["A title", "", "", "p1", "p2"], header, *body])


def spagedi(s):
    top = [["// A comment"], [s.n, 2, 2, s.n_loci, 3, 2], [2, 10, 20], LABELS + s.loci]
    return text([*top, *s.rows(s.calls("%d%03d", "0")), ["END"]], "\t")


def genepop(s):
    rows = [["A title"], *([locus] for locus in s.loci)]
    for k, calls in enumerate(s.calls("%03d%03d", "000000")):
        rows += [["Pop"]] * (k == 0 or s.pops[k] != s.pops[k - 1]) + [[s.ids[k], ",", *calls]]
    return text(rows, " ")


def fstat(s):
    body = [[pop, *row] for pop, row in zip(s.pops, s.calls("%03d%03d", "0"), strict=True)]
    return text([[2, s.n_loci, 203, 3], *([locus] for locus in s.loci), *body], " ")


def genetix(s):
    rows = [[s.n_loci], [2], *(line for locus in s.loci for line in ([locus], [2, "096", "098"]))]
    for k, calls in enumerate(s.calls("%03d%03d", "000000")):
        is_first = k == 0 or s.pops[k] != s.pops[k - 1]
        rows += [[f"p{s.pops[k]}"], [s.pops.count(s.pops[k])]] * is_first + [[s.ids[k], *calls]]
    return text(rows, " ")


def structure(s):
    genes = np.where(s.alleles, s.alleles, -9).transpose(0, 2, 1).tolist()
    return text([s.loci, *([s.ids[k], s.pops[k], *r] for k in range(s.n) for r in genes[k])], "\t")


def structure_one_row(s):
    calls = s.calls("%d %d", "-9 -9")
    return text([s.loci, *([s.ids[k], s.pops[k], *calls[k]] for k in range(s.n))], " ")


def _dart(s, rows):
    header = ["AlleleID", "SNP", "CallRate", "RepAvg", *s.ids]
    return text([["*"] * 4 + ["plate1"] * s.n, header, *rows])


def dart(s):
    reference, snp = s.snps(["1", "1", "0", "-"]).T, s.snps(["0", "1", "1", "-"]).T
    rows = []
    for k, locus in enumerate(s.loci):
        rows += [[locus, "", 0.9, 1, *reference[k]], [locus, "5:A>G", 0.9, 1, *snp[k]]]
    return _dart(s, rows)


def dart_one_row(s):
    scores = s.snps(["0", "2", "1", "-"]).T
    return _dart(s, [[locus, "5:A>G", 0.9, 1, *scores[k]] for k, locus in enumerate(s.loci)])


VCF_HEADER = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


def vcf(s):
    calls = s.snps(["0/0:9", "1|0:12", "1/1:7", "./.:0"]).T
    fixed = ["A", "G", ".", "PASS", ".", "GT:DP"]
    body = [[1, k + 1, locus, *fixed, *calls[k]] for k, locus in enumerate(s.loci)]
    return text([["##fileformat=VCFv4.2"], VCF_HEADER + s.ids, *body], "\t")


def fasta(s):
    return "".join(f">{label}\n{bases}\n" for label, bases in zip(s.ids, s.sequences, strict=True))


def save_gzipped_vcf(s, path):
    path.write_bytes(gzip.compress(vcf(s).encode(), 1, mtime=0))


def save_bed(s, path):
    from bed_reader import to_bed

    values = np.where(s.dosages == 3, -127, s.dosages.astype(np.int8))
    to_bed(path, values, properties={"iid": s.ids, "sid": s.loci})


def save_ped(s, path):
    calls = s.snps(["A A", "G A", "G G", "0 0"])
    path.write_text(
        text([[0, label, 0, 0, 0, -9, *row] for label, row in zip(s.ids, calls, strict=True)], " ")
    )
    path.with_suffix(".map").write_text(text([[1, locus, 0, 5] for locus in s.loci], "\t"))


def save_012(s, path):
    path.write_text(text([[k, *row] for k, row in enumerate(s.snps([0, 1, 2, -1]))], "\t"))
    path.with_suffix(".012.indv").write_text(text([[label] for label in s.ids]))
    path.with_suffix(".012.pos").write_text(text([["c", k] for k in range(s.n_loci)], "\t"))


def save_lfmm(s, path):
    path.write_text(text(s.snps([0, 1, 2, 9]), " "))


def save_geno(s, path):
    path.write_text(text(s.snps([0, 1, 2, 9]).T, ""))
    path.with_suffix(".ind").write_text(text([[label, "U", "p"] for label in s.ids], " "))
    path.with_suffix(".snp").write_text(text([[locus, 1, 0, 5] for locus in s.loci], " "))


def save_parquet(s, path):
    s.expected("calls").insert_column(0, pl.Series("id", s.ids)).write_parquet(path)


def save_workbook(s, path):
    from xlsxwriter import Workbook

    with Workbook(path, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(genalex(s).splitlines()):
            sheet.write_row(row, 0, line.split(","))


TEXT = {
    **{f.__name__: (f, "calls") for f in (slashed, packed, two_columns, long, genalex, spagedi)},
    **{f.__name__: (f, "calls") for f in (genepop, fstat, genetix, structure, structure_one_row)},
    **{f.__name__: (f, "snps") for f in (dosage, dart, dart_one_row, vcf)},
    "fasta": (fasta, "sequence"),
}
BY_ENDING = {
    "vcf.gz": (save_gzipped_vcf, "snps"),
    "bed": (save_bed, "snps"),
    "ped": (save_ped, "bases"),
    "012": (save_012, "snps"),
    "lfmm": (save_lfmm, "snps"),
    "geno": (save_geno, "snps"),
    "parquet": (save_parquet, "calls"),
    "xlsx": (save_workbook, "calls"),
}
FORMATS = TEXT | BY_ENDING


def save(specimen, format, folder):
    """Write the specimen. Text formats get a name that gives nothing away."""
    if format in TEXT:
        path = folder / "data"
        path.write_text(TEXT[format][0](specimen))
    else:
        path = folder / f"data.{format}"
        BY_ENDING[format][0](specimen, path)
    return path
