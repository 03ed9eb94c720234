"""What users wait for, against an earlier commit.

python -m tests.benchmarks.waiting COMMIT [PART ...]

The parts are reports, dispersal, spca and sites. Everything runs in a process of its own.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import spagen_df as sg
from tests.benchmarks.harness import hardware, in_new_process, print_table, race, seconds
from tests.benchmarks.scale import ROOT, SPAGEN, installed, row, run
from tests.benchmarks.spca import snps


def at_sites(n, n_sites):
    """20 loci of a lattice, at sites of unequal sizes over 600 km."""
    rng = np.random.default_rng(0)
    side = int(np.sqrt(2 * n))
    frame = sg.simulate.lattice(
        side,
        generations=30,
        n_loci=20,
        n_alleles=10,
        n_samples=n,
        missing_rate=0.02,
        random_state=0,
    )
    centres = rng.uniform(0, side, (n_sites, 2))
    site = np.linalg.norm(frame["x", "y"].to_numpy()[:, None] - centres, axis=2).argmin(axis=1)
    lon, lat = (centres[site] / side * (8, 5.5) + (5, 45)).T
    return frame.drop("x", "y").with_columns(
        pop=pl.Series([f"S{k}" for k in site]), lon=lon, lat=lat
    )


def write_studies(folder):
    frame = sg.simulate.lattice(
        40,
        generations=100,
        n_loci=5000,
        n_alleles=2,
        n_samples=289,
        missing_rate=0.03,
        random_state=0,
    )
    sg.write(frame, folder / "snps.csv")
    sg.write(at_sites(2736, 87), folder / "sites.csv")


def reports(folder, commit):
    """Whole commands, after a run that compiles; the best of three, in turns."""
    write_studies(folder)
    versions = []
    for name in ("HEAD", commit):
        (copy := folder / name).mkdir()
        source = (
            ["tar", "-c", "spagen_df"] if name == "HEAD" else ["git", "archive", name, "spagen_df"]
        )
        subprocess.run(
            ["tar", "-x", "-C", copy], input=subprocess.check_output(source, cwd=ROOT), check=True
        )
        versions.append(installed(copy) | {"PYTHONWARNINGS": "ignore"})
    studies = {
        "the example": "--example",
        "289 x 5,000 SNPs": "snps.csv",
        "2,736 at 87 sites": "sites.csv",
    }
    for (name, file), target in zip(studies.items(), (0.6, 0.5, 0.33), strict=True):
        times = [
            [run([*SPAGEN, "report", file], folder, **own)[0] for own in versions] for _ in range(4)
        ]
        ours, theirs = np.min(times[1:], axis=0)
        yield row(f"the report of {name}", ours, commit, theirs, target)


def dispersal_fit(side, options):
    frame = sg.simulate.lattice(side, n_loci=20, n_alleles=10, missing_rate=0.02, random_state=0)
    est = sg.DispersalEstimator(**options)
    est.set_params(n_permutations=2).fit(frame.head(1600))  # loads and compiles
    return seconds(lambda: est.set_params(**options).fit(frame))


def dispersal(folder, commit):
    """Whole lattices at 20 loci."""
    for count in (0, 99, 999):
        (small, _), (large, peak) = (
            in_new_process(dispersal_fit, side, {"n_permutations": count}) for side in (32, 100)
        )
        yield row(f"dispersal, 10,000 with {count} permutations", large, "1,024", small, 15, peak)


def spca(folder, commit):
    est, matrix = (
        sg.SPCA().fit(snps(1000, 5000)[1]),
        np.cov(np.random.default_rng(0).random((1000, 1200))),
    )
    ours, bare = race(
        lambda: est.test(null="moments"),
        lambda: [np.linalg.eigvalsh(matrix) for _ in range(50)],
        rounds=2,
    )
    yield row(
        "sPCA's test by moments, 1,000 x 5,000 SNPs", ours, "999 bare solves", bare * 999 / 50, 0.25
    )


def sites_fits(n, n_sites, statistic):
    frame, est = at_sites(n, n_sites), sg.CorrelogramEstimator(statistic, permute="sites")
    untested = sg.CorrelogramEstimator(statistic, permute="sites", n_permutations=0)
    est.fit(frame.head(1600))
    return race(lambda: est.fit(frame), lambda: untested.fit(frame), rounds=3 if n < 5000 else 1)


def sites(folder, commit):
    for n, n_sites, statistic in (
        (1000, 40, "r"),
        (2736, 87, "r"),
        (2736, 87, "loiselle"),
        (20_000, 400, "r"),
    ):
        (tested, untested), peak = in_new_process(sites_fits, n, n_sites, statistic)
        yield row(
            f"`{statistic}` of {n:,} at {n_sites} sites", tested, "untested", untested, 1.5, peak
        )


def main(commit, *names):
    print(hardware())
    parts = [
        part for part in (reports, dispersal, spca, sites) if not names or part.__name__ in names
    ]
    with tempfile.TemporaryDirectory() as folder:
        header = ["ours", "s", "against", "s", "ratio", "target", "peak GB"]
        print_table(
            "Waiting", header, (line for part in parts for line in part(Path(folder), commit))
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
