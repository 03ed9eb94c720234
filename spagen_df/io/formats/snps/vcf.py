"""VCF, a chunk of records at a time, for both `read` and `scan`. GT is read, and the depth."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress, count
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.errors import InputError, name_some, warn
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import LocusSource
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Codes, renumber
from spagen_df.inputs.loci.calls import Calls
from spagen_df.inputs.loci.counts import NO_DOSAGE, dosage_columns
from spagen_df.inputs.loci.encode import encode
from spagen_df.io.formats.format import FileReader, Format, Scanner, TextReader
from spagen_df.io.formats.snps.variants import Chromosomes, VariantNames, loci_per_chunk
from spagen_df.io.formats.snps.vcf_fields import (
    UNKNOWN_DEPTH,
    allele_indices,
    index_calls,
    read_depths,
)
from spagen_df.io.options import SHOWN_LOCI, SHOWN_ROWS, Parsed, ReadOptions
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.decoding import decode, first_bytes, is_gzipped, marked_encoding, open_bytes
from spagen_df.io.text.document import Document
from spagen_df.runtime.memory import require_memory

_LARGE_VCF, _LARGE_GZIPPED_VCF = 50e6, 5e6  # bytes from which a frame costs more than an analysis
_FIXED = 9  # columns before the samples
LONGEST_LINE = 200_000_000
_CHUNK_CHARACTERS = 2**23
_CONTIG = re.compile(r"##contig=<ID=([^,>]+)").match
_HEADER = re.compile(r'\s*"?#CHROM"?\s+"?POS').match
_PLAIN_ALLELE = re.compile(r"[ACGT][ACGTN]*|N[ACGTN]+|\*|<[\w:*]+>").fullmatch


def starts_vcf(start: bytes) -> bool:
    text = start.decode(marked_encoding(start) or "utf-8", errors="ignore")
    return text.lstrip('\ufeff" \r\n').lower().startswith(("##fileformat=vcf", "#chrom\tpos"))


def is_vcf(document: Document) -> bool:
    return any(_HEADER(line) for line in document.lines[:100_000])


@dataclass(frozen=True)
class _Chunk:
    names: list[str]
    dosage: NDArray[np.uint8]  # loci x individuals
    others: dict[int, pl.Series]  # the loci that are not diploid and biallelic
    cells: list[list[str]]  # as in `Parsed`

    def columns(self) -> list[pl.Series]:
        columns = dosage_columns(self.names, self.dosage)
        return [self.others.get(k, column) for k, column in enumerate(columns)]

    def genotypes(self) -> Genotypes:
        snps = Genotypes.from_dosage(self.names, self.dosage)
        if not self.others:
            return snps
        rest = pl.DataFrame(list(self.others.values()))
        order = np.arange(len(self.names))
        order[list(self.others)] = len(order) + np.arange(rest.width)
        return Genotypes.concatenate([snps, encode(rest, rest.columns)]).take_loci(order)


class _Reader:
    def __init__(self, name: str, lines: Iterable[str], options: ReadOptions) -> None:
        self.name, self._lines, self._min_depth = name, enumerate(lines, 1), options.min_depth
        self._name_loci, self._chromosomes = VariantNames(), Chromosomes(options)
        self._filtered = self._partial = self._shallow = 0
        self._has_depths = self._has_calls = False
        self._without_calls: list[int] = []
        for number, line in self._lines:
            if contig := _CONTIG(line):
                self._chromosomes.expect([contig[1]])
            elif _HEADER(line):
                line = decode(line.encode(errors="surrogateescape"), name)
                self.ids = [label.strip(' "') for label in line.strip().split("\t")[_FIXED:]]
                if not self.ids:
                    raise self._refuse(number, _FIXED, "no samples follow FORMAT after tabs.")
                return
        raise InputError(f"{name} has no line that starts with #CHROM. Is it truncated?")

    def _refuse(self, line: int, column: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}, column {column + 1}: {problem}")

    def chunks(self) -> Iterator[_Chunk]:
        numbers: list[int] = []
        records: list[list[str]] = []
        size, most, is_empty = 0, loci_per_chunk(len(self.ids)), True
        for number, line in self._lines:
            if line.isspace() or not line or line.startswith("#"):
                continue
            if len(records) == most or size > _CHUNK_CHARACTERS:
                yield from self._choose(numbers, records)
                numbers, records, size = [], [], 0
            numbers.append(number)
            records.append(self._split(number, line))
            size, is_empty = size + len(line), False
        if is_empty:
            raise InputError(f"{self.name} has no records below #CHROM. Is it truncated?")
        yield from self._choose(numbers, records)

    def _split(self, number: int, line: str) -> list[str]:
        fields = (line.replace('"', "") if '"' in line else line).rstrip().split("\t", _FIXED)
        width = len(fields) + fields[-1].count("\t")
        if width != _FIXED + len(self.ids):
            raise self._refuse(
                number,
                min(width, _FIXED + len(self.ids)),
                f"the record has {width:,} columns and the header {_FIXED + len(self.ids):,}. "
                "The file is truncated, or the line is damaged.",
            )
        if not fields[8].startswith("GT") and "GT" in fields[8].strip().split(":")[1:]:
            raise self._refuse(number, 8, "GT must come first in FORMAT. bcftools view mends that.")
        if not line.endswith("\n"):
            *others, last = (len(cell.partition(":")[0]) for cell in fields[-1].split("\t"))
            if last < min(others, default=0) and not fields[-1].endswith("\t."):
                raise self._refuse(
                    number, width - 1, "the file ends within a call: it is truncated."
                )
        return fields

    def _choose(self, numbers: list[int], records: list[list[str]]) -> Iterator[_Chunk]:
        """The chunk of those that have calls and are on the chosen chromosomes, if any are."""
        chromosomes, positions, ids = (
            pl.Series([r[k].encode(errors="replace").decode().strip() for r in records])
            for k in range(3)
        )
        names = self._name_loci(chromosomes, positions, ids).to_list()
        has_calls = np.array([r[8].partition(":")[0].strip() == "GT" for r in records])
        self._without_calls += compress(numbers, ~has_calls)
        self._has_calls |= bool(has_calls.any())
        if (kept := has_calls & self._chromosomes.keep(chromosomes)).any():
            yield self._parse(*(list(compress(x, kept)) for x in (numbers, records, names)))

    def _parse(self, numbers: list[int], records: list[list[str]], names: list[str]) -> _Chunk:
        self._filtered += sum(r[6].strip() not in ("PASS", ".", "") for r in records)
        words, codes = index_calls([record[_FIXED] for record in records], len(self.ids))
        calls = [allele_indices(word) for word in words]
        highest = np.array([2**30 if call is None else max(call) for call in calls], dtype=np.int32)
        n_alt = np.array([0 if r[4].strip() == "." else r[4].count(",") + 1 for r in records])
        if (faulty := highest[codes] > n_alt[:, None]).any():
            row, column = np.unravel_index(np.argmax(faulty), faulty.shape)
            raise self._refuse(
                numbers[row],
                _FIXED + int(column),
                f"{words[codes[row, column]][:30]!r} is not a call of this record's "
                f"{n_alt[row] + 1} alleles, such as 0/1. Correct it, or write ./. for missing.",
            )
        known = [call if call and min(call) >= 0 else () for call in calls]
        codes = self._without_shallow(records, codes, known)
        calls, known = [*calls, None], [*known, ()]
        is_partial = np.array(
            [bool(call) and min(call or ()) < 0 <= max(call or ()) for call in calls]
        )
        self._partial += int(np.count_nonzero(is_partial[codes]))
        dosage_of = [min(sum(c), 2) if len(c) == 2 else NO_DOSAGE - bool(c) for c in known]
        dosage = np.array(dosage_of, dtype=np.uint8)[codes]
        is_other = (n_alt > 1) | (dosage == NO_DOSAGE - 1).any(axis=1)
        at = np.flatnonzero(is_other).tolist()
        others = self._spell([records[k] for k in at], [names[k] for k in at], known, codes[at])
        first = [r[_FIXED].split("\t", SHOWN_ROWS)[:SHOWN_ROWS] for r in records[:SHOWN_LOCI]]
        return _Chunk(names, dosage, dict(zip(at, others, strict=True)), first)

    def _without_shallow(
        self, records: list[list[str]], codes: Codes, calls: list[tuple[int, ...]]
    ) -> Codes:
        """Calls with too few reads get the code after the last. GATK writes 0/0 for none at all."""
        formats = [record[8].strip().split(":") for record in records]
        if self._min_depth == 0 or not any("DP" in keys or "AD" in keys for keys in formats):
            return codes
        depths = read_depths([record[_FIXED] for record in records], formats, len(self.ids))
        self._has_depths |= bool((depths != UNKNOWN_DEPTH).any())
        is_shallow = (depths < (self._min_depth or 1)) & np.array(list(map(bool, calls)))[codes]
        self._shallow += int(np.count_nonzero(is_shallow))
        return np.where(is_shallow, len(calls), codes) if is_shallow.any() else codes

    def _spell(
        self, records: list[list[str]], names: list[str], calls: list[tuple[int, ...]], codes: Codes
    ) -> list[pl.Series]:
        """Columns of calls such as A/A/T, for records that a dosage cannot hold."""
        if not records:
            return []
        kinds: defaultdict[str, int] = defaultdict(count().__next__, {})
        kind = np.array([kinds[f"{record[3]},{record[4]}".upper()] for record in records])
        alleles = [_allele_names(text) for text in kinds]
        used, positions = renumber(kind[:, None] * len(calls) + codes, len(kinds) * len(calls))
        pairs = (divmod(key, len(calls)) for key in used.tolist())
        spelled = [cells.canonical([alleles[k][a] for a in calls[c]]) or ("",) for k, c in pairs]
        return Calls(spelled, positions.T).columns(names, self.name)

    def report(self) -> None:
        """Once all records have been read."""
        if not self._has_calls:
            raise self._refuse(self._without_calls[0], 8, "no FORMAT has GT. Call genotypes first.")
        self._chromosomes.report(self.name)
        if self._min_depth and not self._has_depths:
            raise InputError(f"{self.name} has no DP or AD for min_depth= to act on. Leave it out.")
        if self._without_calls:
            warn(
                f"{self.name}: records without GT were left out, on lines "
                f"{name_some(self._without_calls)}."
            )
        if self._shallow:
            reads = "no reads" if self._min_depth is None else f"a depth under {self._min_depth}"
            advice = " min_depth=0 would keep them." * (self._min_depth is None)
            warn(f"{self.name}: {self._shallow:,} calls with {reads} are missing.{advice}")
        if self._filtered:
            warn(f"{self.name}: {self._filtered:,} records that failed their FILTER were kept.")
        if self._partial:
            warn(f"{self.name}: {self._partial:,} call(s) lack an allele, so are missing.")


def _allele_names(text: str) -> list[str]:
    """REF and ALT as they are, or numbers if they could not stand in a call."""
    alleles = [allele.strip() for allele in text.split(",")]
    if len(set(alleles)) == len(alleles) and all(map(_PLAIN_ALLELE, alleles)):
        return alleles
    return [str(k + 1) for k in range(len(alleles))]


@contextmanager
def _open(path: Path, options: ReadOptions) -> Iterator[_Reader]:
    encoding = options.encoding or marked_encoding(first_bytes(path)) or "utf-8"
    try:
        with open_bytes(path) as file:
            codec = "utf-8-sig" if encoding == "utf-8" else encoding
            text = io.TextIOWrapper(file, codec, errors="surrogateescape")
            yield _Reader(str(path), _lines(text, path), options)
    except UnicodeError:
        raise InputError(
            f"{path} is not {encoding} text, or is truncated. Try encoding=."
        ) from None


def _lines(text: io.TextIOWrapper, path: Path) -> Iterator[str]:
    while line := text.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise InputError(
                f"{path} has a line of over {LONGEST_LINE:,} characters. Is it damaged?"
            )
        yield line


def _collect(reader: _Reader, only_first: bool = False) -> Parsed:
    loci: list[pl.Series] = []
    first: list[list[str]] = []
    for chunk in reader.chunks():
        require_memory(
            2**27 + chunk.dosage.size,
            f"Reading on in {reader.name}",
            "Use scan, which leaves the loci in the file.",
        )
        loci += chunk.columns()
        first += chunk.cells[: SHOWN_LOCI - len(first)]
        if only_first and len(first) == SHOWN_LOCI:
            break
    else:
        reader.report()
    return Parsed(labelled([label or None for label in reader.ids]), loci, first)


def _first_loci(path: Path, options: ReadOptions) -> Parsed:
    with _open(path, options) as reader:
        return _collect(reader, only_first=True)


def read_vcf(path: Path, options: ReadOptions) -> Parsed:
    with _open(path, options) as reader:
        return _collect(reader)


def read_vcf_document(document: Document, options: ReadOptions) -> Parsed:
    *whole, last = document.lines
    return _collect(_Reader(document.name, [*(f"{line}\n" for line in whole), last], options))


class VcfSource(LocusSource):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options, self._has_reported = path.resolve(), options, False
        with _open(path, options) as reader:
            self.individuals = labelled([label or None for label in reader.ids])

    def chunks(self) -> Iterator[Genotypes]:
        with _open(self._path, self._options) as reader:
            for chunk in reader.chunks():
                yield chunk.genotypes()
            if not self._has_reported:
                reader.report()
                self._has_reported = True


def _is_large(path: Path) -> bool:
    return path.stat().st_size > (_LARGE_GZIPPED_VCF if is_gzipped(path) else _LARGE_VCF)


FORMAT = Format(
    "vcf",
    text=TextReader(is_vcf, read_vcf_document),
    file=FileReader(starts_vcf, read_vcf),
    scanner=Scanner(VcfSource, _is_large, _first_loci),
    takes=("chromosomes", "min_depth"),
)
