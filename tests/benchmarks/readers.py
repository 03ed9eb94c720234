"""Each reader at a usual size and at ten times that: python -m tests.benchmarks.readers"""

import tempfile
from pathlib import Path

import spagen_df as sg
from tests.benchmarks.harness import in_new_process, peak_gigabytes, print_table, race
from tests.io.specimens import FORMATS, Specimen, save

# Microsatellite data grow in individuals, and SNP data in loci.
SIZES = {
    "calls": [(2_000, 20), (20_000, 20)],
    "snps": [(200, 5_000), (200, 50_000)],
    "bases": [(200, 5_000), (200, 50_000)],
    "sequence": [(1_000, 2_000), (10_000, 2_000)],
}


def measure(path, tiny):
    """Seconds, and the MB that reading adds to a process that has its libraries loaded."""
    sg.read(tiny)
    before = peak_gigabytes()
    sg.read(path)
    added = peak_gigabytes() - before
    return race(lambda: sg.read(path), rounds=2)[0], 1000 * added


def row(format):
    sizes, results = SIZES[FORMATS[format][1]], []
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
            paths = (
                save(Specimen(*size), format, Path(folder)),
                save(Specimen(), format, Path(other)),
            )
            results.append(in_new_process(measure, *paths)[0])
    (time, memory), (long_time, much_memory) = results
    return (
        format.replace("_", " "),
        "{:,} x {:,}".format(*sizes[0]),
        f"{time:.3f}",
        f"{long_time:.3f}",
        f"{long_time / time:.1f}",
        f"{memory:.0f}",
        f"{much_memory:.0f}",
    )


def main():
    print_table(
        "Readers: time, and peak memory above that of the loaded libraries",
        ["format", "usual size", "s", "s, 10 times", "ratio", "MB", "MB, 10 times"],
        map(row, FORMATS),
    )


if __name__ == "__main__":
    main()
