import io
import re
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from matplotlib.text import Text
from PIL import Image

import spagen_df as sg
from spagen_df.plotting.saving import rendered
from spagen_df.presentation.headline import Headline
from tests.expected import SHARED_SITES, THIN_CLASSES, allows

EXAMPLE = sg.load_example()
pytestmark = allows(THIN_CLASSES)


def correlogram(frame=EXAMPLE, **options):
    return sg.CorrelogramEstimator(**{"n_permutations": 0, "ci": "loci"} | options).fit(frame)


def in_groups(count):
    frame = sg.simulate.lattice(40, generations=1, n_loci=5, random_state=0)
    return frame.with_columns(
        g=pl.format("Plot {}", pl.int_range(1600) // (1600 / count)).str.strip_suffix(".0")
    )


def assert_legible(draw):
    """As it is saved, all text is of one size, within the figure, and clear of other text."""
    figures, drawn, paint = [], [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn.append((text, text.get_window_extent(renderer).padded(-3)))
        paint(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        rendered(lambda ax: figures.append(draw(ax).figure), ["png"])
    assert {text.get_fontsize() for text, _ in drawn} == {8}
    assert not [t for t, box in drawn if figures[0].bbox.count_contains(box.corners()) < 4]
    assert not [(a, b) for (a, x), (b, y) in combinations(drawn, 2) if x.overlaps(y)]
    return figures[0]


@pytest.mark.smoke
def test_files_are_a_column_wide_with_text_that_can_be_edited():
    est = correlogram(unit="m")
    with plt.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        files = rendered(est.plot, ["png", "pdf", "svg"])
    for kind in ("png", "pdf"):  # and so is what users save themselves
        est.plot().figure.savefig(file := io.BytesIO(), format=kind)
        files[f"own {kind}"] = file.getvalue()
    for name in ("png", "own png"):
        image = Image.open(io.BytesIO(files[name]))
        assert image.info["dpi"][0] == pytest.approx(300, abs=0.1)
        assert image.width / 300 * 25.4 == pytest.approx(85, abs=0.1)
    assert all(b"/FontFile2" in files[x] and b"/Type3" not in files[x] for x in ("pdf", "own pdf"))
    assert b">Distance (m)</text>" in files["svg"]
    assert plt.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize(
    ("options", "scale"),
    [
        ({}, "linear"),
        ({"bins": [5, 10, 20, 40, 80]}, "log"),
        ({"binning": "log"}, "log"),
        ({"binning": "equal_width"}, "linear"),
    ],
)
def test_points_stand_at_the_mean_distances_on_an_axis_that_suits_them(options, scale):
    est = correlogram(**options)
    (curve,), _ = (ax := est.plot()).get_legend_handles_labels()
    assert ax.get_xscale() == scale
    assert (
        curve.get_xydata().tolist()
        == est.correlogram_["mean_distance", "estimate"].to_numpy().tolist()
    )


@pytest.mark.parametrize("count", [1, 2, 4, 5, 7, pytest.param(80, marks=pytest.mark.slow)])
def test_groups_are_overlaid_or_in_panels(count):
    est = correlogram(in_groups(count), by="g", bins=[1.5, 3, 8])
    figure = assert_legible(est.plot)
    panels = figure.axes[1:]
    assert figure.get_figwidth() * 25.4 == pytest.approx(175 if count > 12 else 85)
    assert figure.get_figheight() * 25.4 < 230
    assert [p.get_title() for p in panels] == [*(f"Plot {k}" for k in range(count)), "Pooled"] * (
        count > 4
    )
    for panel in panels[:-1]:
        rows = est.correlogram_.filter(g=panel.get_title())
        assert (
            panel.get_legend_handles_labels()[0][0].get_ydata().tolist()
            == rows["estimate"].to_list()
        )


def test_panels_stay_within_the_callers_axes():
    figure, (left, right) = plt.subplots(1, 2)
    assert correlogram(in_groups(7), by="g", bins=3).plot(right) is right
    figure.canvas.draw()
    assert all(panel.bbox.x0 >= right.bbox.x0 - 1e-6 > left.bbox.x1 for panel in figure.axes[2:])
    assert len(figure.axes) == 10 and tuple(figure.get_size_inches()) == (6.4, 4.8)


@pytest.mark.parametrize("stretch", [(1, 1), (1, 500), (500, 1), (1, 0), (1e-4, 1e-4)])
def test_a_map_of_any_shape_has_a_sane_size_and_a_true_scale_bar(stretch):
    frame = EXAMPLE.with_columns(
        pl.col("x") * stretch[0] + 512_000, pl.col("y") * stretch[1] + 5_412_000
    )
    figure = assert_legible(sg.SPCA(1, 0, unit="m").fit(frame).plot)
    (bar,) = figure.findobj(lambda artist: artist.get_gid() == "scale-bar")
    number, unit = figure.axes[0].texts[0].get_text().replace(",", "").split()
    assert np.ptp(bar.get_xdata()) == pytest.approx(float(number) * {"m": 1, "km": 1000}[unit])
    assert 1.5 < figure.get_figheight() < 4.5


@allows(SHARED_SITES)
def test_a_site_is_one_symbol_with_its_mean_and_a_size_for_its_count():
    frame = EXAMPLE.select(pl.exclude("x", "y"), lon=pl.col("x") // 60, lat=60 + pl.col("y") // 60)
    spca = sg.SPCA(1, 0).fit(frame)
    ax = assert_legible(spca.plot).axes[0]
    sites = (
        frame.hstack(spca.scores_[:, 1:]).group_by("lon", "lat").agg(pl.len(), pl.mean("global_1"))
    )
    (symbols,) = ax.collections
    drawn = np.column_stack([symbols.get_offsets(), symbols.get_sizes(), symbols.get_array()])
    drawn[:, 2] *= sites["len"].max() / drawn[:, 2].max()
    np.testing.assert_allclose(sorted(drawn.tolist()), sites.sort("lon", "lat").to_numpy())
    (bar,) = ax.findobj(lambda artist: artist.get_gid() == "scale-bar")
    kilometres = int(re.match(r"(\d+) km", ax.texts[0].get_text())[1])
    assert np.ptp(bar.get_xdata()) * 111.195 * np.cos(np.radians(60.5)) == pytest.approx(
        kilometres, rel=1e-4
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spagen_df.SpagenWarning")
@pytest.mark.parametrize(
    ("name", "options"),
    [("genalex-regions.csv", {}), ("dart-snps.csv", {"samples": "dart-samples.csv"})],
)
def test_the_figures_of_real_files_are_legible(name, options, shared, monkeypatch):
    monkeypatch.chdir(shared / "files")
    frame = sg.read(name, **options)
    spca = sg.SPCA().fit(frame)
    draws = [
        spca.plot,
        spca.plot_colors,
        spca.plot_eigenvalues,
        spca.plot_loadings,
        spca.plot_moran,
    ]
    draws.append(correlogram(frame, binning="auto", permute="sites", n_permutations=19).plot)
    draws.append(sg.IsolationByDistance(populations="pop", n_permutations=19).fit(frame).plot)
    for draw in draws:
        assert_legible(draw)


def test_the_stated_crossing_is_where_the_drawn_line_crosses_zero():
    est = correlogram(by="pop", binning="auto", n_permutations=199, random_state=0)
    stated = re.search(r"falls to zero at about (\d+)", Headline.of(est).extent()[1])
    ax = est.plot(pooled=True)
    estimates = est.pooled_["estimate"].to_numpy()
    line = next(own for own in ax.lines if np.array_equal(own.get_ydata(), estimates))
    k = np.argmax(estimates <= 0)
    (x0, y0), (x1, y1) = ax.transData.transform(line.get_xydata()[k - 1 : k + 1])
    zero = ax.transData.transform((x0, 0))[1]
    drawn = ax.transData.inverted().transform((x0 + (x1 - x0) * (zero - y0) / (y1 - y0), zero))[0]
    assert int(stated[1]) == pytest.approx(drawn, abs=0.5)


def test_a_class_of_one_pair_does_not_set_the_axis():
    twin = EXAMPLE.head(1).with_columns(pl.col("x") + 0.001, id=pl.lit("twin"))
    est = correlogram(pl.concat([EXAMPLE, twin]), bins=[0.01, 10, 20, 40, 80])
    assert est.correlogram_["n_pairs"][0] == 1
    assert est.plot().get_ylim()[1] < est.correlogram_["estimate"][0] / 2


def test_many_groups_share_one_colour_in_a_pca():
    est = sg.PCA().fit(in_groups(80))
    assert len(est.plot(color="g").collections) == 1
    assert len(sg.PCA().fit(in_groups(4)).plot(color="g").collections) == 4
