"""sPCA beside multispaeti and adegenet: python -m tests.benchmarks.spca

adegenet takes ten minutes or so on the 2,000 individuals; --quick leaves that row out.
"""

import sys

import numpy as np
import polars as pl

import r_bridge
import spagen_df as sg
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.matrices import as_adjacency
from tests.benchmarks.harness import hardware, print_table, race, seconds

ADEGENET_TESTS = """function(x, listw) {
  table <- adegenet::tab(x, freq = TRUE, NA.method = "mean")
  c(adegenet::global.rtest(table, listw, nperm = 999)$obs,
    adegenet::local.rtest(table, listw, nperm = 999)$obs)
}"""


def snps(n, n_loci):
    rng = np.random.default_rng(0)
    dosage = rng.binomial(2, rng.uniform(0.05, 0.95, n_loci), (n, n_loci)).astype(np.uint8)
    places = pl.DataFrame({"x": rng.random(n), "y": rng.random(n)})
    return dosage, places.hstack(pl.DataFrame(dosage))


def fits():
    from multispaeti import MultispatiPCA

    dosage, frame = snps(1_000, 5_000)
    ours = sg.SPCA(2, 1)
    # The peer is handed the network, and one column a SNP scaled to give the same eigenvalues.
    # It is asked for global axes only, since a local one makes it several times slower.
    peer = MultispatiPCA(2, connectivity=as_adjacency(sg.build_network(frame), Individuals(frame)))
    table = dosage / np.sqrt(2)
    mine, theirs = race(lambda: ours.fit(frame), lambda: peer.fit(table), rounds=2)
    np.testing.assert_allclose(ours.eigenvalues_[:2], peer.eigenvalues_, rtol=1e-8)
    yield "1,000 x 5,000", f"{mine:.2f}", f"{theirs:.1f}", f"{theirs / mine:.0f}"

    _, wide = snps(120, 40_000)
    yield "120 x 40,000", f"{race(lambda: ours.fit(wide))[0]:.2f}", "not run", ""


def eigenmap_tests(name, frame, **network):
    spca = sg.SPCA(**network).fit(frame)
    genind, listw = r_bridge.to_genind(frame), r_bridge.to_listw(frame, spca.network_)
    from rpy2.robjects import r

    (mine,) = race(lambda: spca.test("mem", 999))
    observed = []
    theirs = seconds(lambda: observed.extend(r(ADEGENET_TESTS)(genind, listw)))
    np.testing.assert_allclose(spca.test("mem", 1)["statistic"], observed, rtol=1e-6)
    return name, f"{mine:.2f}", f"{theirs:.1f}", f"{theirs / mine:.0f}"


def tests(quick):
    yield eigenmap_tests("rupica", r_bridge.load_dataset("rupica"), network="distance", radius=2300)
    if not quick:
        yield eigenmap_tests("2,000 x 20 loci", sg.simulate.cline(2_000, random_state=0))


def main(quick=False):
    print(hardware())
    print_table("An sPCA fit to SNPs", ["size", "ours (s)", "multispaeti (s)", "ratio"], fits())
    print_table(
        "Both eigenmap tests, 999 permutations",
        ["data", "ours (s)", "adegenet (s)", "ratio"],
        tests(quick),
    )


if __name__ == "__main__":
    main("--quick" in sys.argv)
