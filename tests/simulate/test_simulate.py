import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from spagen_df import simulate
from spagen_df.simulate._mating import Mating


@pytest.mark.parametrize("name", simulate.__all__)
def test_a_seed_gives_one_frame(name):
    options = {"side": 10} if name in ("lattice", "continuous") else {}
    options |= {"noise": 2} if name == "gradient_surface" else {}
    first, again, other = (getattr(simulate, name)(random_state=s, **options) for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_eppersons_second_model():
    frame = simulate.lattice(
        seed_neighborhood=9, pollen_neighborhood=9, n_alleles=2, random_state=0
    )
    est = sg.CorrelogramEstimator("moran", bins=[1.5], ci=None, n_permutations=0).fit(frame)
    assert est.correlogram_["estimate"][0] == pytest.approx(0.380, abs=0.032)


def test_selfing_halves_heterozygosity_and_mutation_restores_it():
    selfing = {"seed_neighborhood": 1, "pollen_neighborhood": 1, "n_alleles": 2, "random_state": 0}

    def heterozygosity(**options):
        return sg.locus_summary(simulate.lattice(40, **selfing, **options))["ho"].mean()

    assert heterozygosity(generations=2) == pytest.approx(0.125, abs=0.01)
    # At the balance H = H/2 + (1 - H) * 2u(1 - u).
    assert heterozygosity(generations=30, mutation_rate=0.05) == pytest.approx(
        0.095 / 0.595, abs=0.01
    )


@pytest.mark.parametrize(
    "options",
    [
        {"seed_neighborhood": 9, "pollen_neighborhood": 49, "selfing": 0.3},
        {"seed_sd": 2},
        {"seed_sd": 1.5, "kernel": "laplace"},
        {"seed_sd": 0.7, "pollen_sd": 3, "kernel": "student", "selfing": 0.5},
    ],
    ids=str,
)
def test_the_true_sigma_is_that_of_the_parents_drawn(options, monkeypatch):
    steps, draw_fathers = [], Mating.fathers

    def watched(self, cells, mothers, side, rng):
        fathers = draw_fathers(self, cells, mothers, side, rng)
        inner = ((cells > 50) & (cells < 250)).all(axis=1)
        steps.extend([(mothers - cells)[inner], (fathers - cells)[inner]])
        return fathers

    monkeypatch.setattr(Mating, "fathers", watched)
    _, truth = simulate.lattice(
        300, generations=3, n_loci=1, return_truth=True, random_state=0, **options
    )
    assert np.std(steps) == pytest.approx(truth["sigma"], rel=0.01)
    assert truth["nb"] == pytest.approx(4 * np.pi * truth["sigma"] ** 2)


def test_the_truth_with_one_offspring_a_mother_and_on_a_line():
    _, truth = simulate.lattice(3, seed_neighborhood=1, pollen_neighborhood=9, return_truth=True)
    assert truth == pytest.approx({"nb": 4 / 3 * 4 * np.pi / 3, "sigma": 3**-0.5, "density": 4 / 3})
    frame, truth = simulate.lattice(
        30, habitat="linear", seed_neighborhood=3, pollen_neighborhood=3, return_truth=True
    )
    assert truth["nb"] == pytest.approx(4 * 2 / 3) and set(frame["y"]) == {0}


@pytest.mark.parametrize("ploidy", [1, 4])
def test_other_ploidies_are_read_as_such(ploidy):
    frame = simulate.lattice(8, generations=3, ploidy=ploidy, missing_rate=0.1, random_state=0)
    assert (
        sg.allele_frequencies(frame)["n_copies"].sum()
        == ploidy * sg.locus_summary(frame)["n_typed"].sum()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pollen_sd": 2}, "together with seed_sd"),
        ({"kernel": "laplace"}, "together with seed_sd"),
        ({"seed_sd": 2, "seed_neighborhood": 9}, "left out with seed_sd"),
        ({"seed_sd": 0}, "from 0.5"),
        ({"ploidy": 3}, "ploidy=3"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(sg.InputError, match=message):
        simulate.lattice(5, **options)


def test_sampling():
    def cells(sampling):
        frame = simulate.lattice(20, generations=0, n_samples=25, sampling=sampling, random_state=0)
        assert frame.select("x", "y").n_unique() == 25
        return frame

    assert cells("block")["x"].unique().sort().to_list() == [7, 8, 9, 10, 11]
    assert set(cells("grid")["y"].unique().sort().diff().drop_nulls()) == {4}
    close = [
        sg.pairwise_kinship(cells(s)).filter(pl.col("distance") < 2).height
        for s in ("clumped", "random")
    ]
    assert close[0] > 3 * close[1]
    frame = simulate.lattice(20, generations=0, missing_rate=0.1, random_state=0)
    assert np.mean(sg.locus_summary(frame)["missing"].to_numpy()) == pytest.approx(0.1, abs=0.015)
    with pytest.raises(sg.InputError, match="odd square"):
        simulate.lattice(seed_neighborhood=16)
