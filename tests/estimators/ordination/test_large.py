"""The paths that large data take give what the plain ones do."""

import tracemalloc

import numpy as np
import polars as pl
import pytest
from bed_reader import to_bed

import spagen_df as sg
from spagen_df.stats.ordination import criterion


def results(spca):
    tests = [spca.test(method, 49) for method in ("eigenvalue", "mem")]
    return [spca.eigenvalues_, *(t[:, 1:] for t in (spca.scores_, spca.contributions_, *tests))]


def assert_same_results(spca, expected):
    for ours, theirs in zip(results(spca), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


@pytest.mark.parametrize(("n_loci", "missing"), [(25, 0.05), (300, 0), (300, 0.002)])
@pytest.mark.parametrize("scale", [False, True])
def test_a_scan_a_frame_and_text_agree(tmp_path, monkeypatch, n_loci, missing, scale):
    rng = np.random.default_rng(0)
    dosage = rng.binomial(2, rng.uniform(0, 0.5, n_loci), (40, n_loci)).astype(float)
    dosage[:, 3] = 0
    dosage[rng.random(dosage.shape) < missing] = np.nan
    samples = pl.DataFrame({"id": [f"s{k}" for k in range(40)], "x": rng.random(40)})
    samples = samples.with_columns(y=rng.random(40))
    to_bed(path := tmp_path / "snps.bed", dosage, properties={"iid": samples["id"].to_list()})
    frame = sg.read(path, samples=samples)
    text = frame.with_columns(pl.col(pl.UInt8).replace_strict({0: "T/T", 1: "A/T", 2: "A/A"}))

    def fit(data):
        return sg.SPCA(scale=scale, random_state=0).fit(data)

    whole = fit(frame)
    assert_same_results(fit(text), expected := results(whole))
    for module in ("genotypes.panel", "io.formats.snps.variants"):
        monkeypatch.setattr(f"spagen_df.{module}.CHUNK_CELLS", 400)
    monkeypatch.setattr("spagen_df.runtime.parallel._OPERATIONS_WORTH_THREADS", 0)
    scan = sg.scan(path, samples=samples)
    streamed = fit(scan)
    assert_same_results(streamed, expected)
    np.testing.assert_allclose(streamed.loadings_[:, 2:], whole.loadings_[:, 2:], atol=1e-9)
    few = sg.scan(path, samples=samples, min_maf=0.3).filter(pl.col("x") < 0.3)
    expected = whole.transform(frame.filter(pl.col("x") < 0.3))
    np.testing.assert_allclose(streamed.transform(few), expected, atol=1e-9)


def test_dense_and_sparse_weights_agree(monkeypatch):
    spca = sg.SPCA(network="knn", random_state=0)
    frame, results = sg.simulate.cline(random_state=0), []
    for share, block in ((0, 80), (1, 7)):
        monkeypatch.setattr(criterion, "_DENSE_FROM", share)
        monkeypatch.setattr(criterion, "_SITES_AT_ONCE", block)
        results.append((spca.fit(frame).eigenvalues_, spca.test(n_permutations=49)["p_value"]))
    np.testing.assert_allclose(results[0][0], results[1][0], atol=1e-12)
    assert results[0][1].equals(results[1][1])


def test_many_individuals_need_no_square_matrix():
    n = 20_000
    frame = sg.simulate.cline(n, n_loci=3, random_state=0)
    tracemalloc.start()
    spca = sg.SPCA(random_state=0).fit(frame)
    p_value = spca.test(n_permutations=9)["p_value"][0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert p_value == 0.1
    assert peak < n * n / 4  # bytes


def test_what_cannot_fit_is_refused(monkeypatch):
    frame = sg.simulate.cline(2_000, n_loci=200, random_state=0)
    monkeypatch.setattr("spagen_df.runtime.memory.available_bytes", lambda: 1e8)
    with pytest.raises(sg.InputError, match=r"2,000 individuals.*GB.*fewer loci"):
        sg.SPCA().fit(frame)
