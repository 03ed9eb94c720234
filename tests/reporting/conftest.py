import io

import polars as pl
import pytest
from PIL import Image

import spagen_df as sg
from spagen_df.plotting.figure import JournalFigure
from spagen_df.presentation import rendering


@pytest.fixture(scope="session")
def awkward_names():
    """Seven groups, so that there are panels and wide tables."""
    return [
        "<script>alert(1)</script>",
        '=HYPERLINK("http://example.invalid")',
        "<r>a & b</r>",
        "007",
        "1/2/2020",
        "Jyväskylä $x$",
        "AVeryLongNameOfAPlaceWithoutAnySpaceInItAtAllWhichNoPhoneCanShowOnOneLine",
    ]


@pytest.fixture(scope="session")
def report(tmp_path_factory, awkward_names):
    """Of a sample in degrees, whose groups are in a column that is named as a result's is."""
    frame = sg.load_example().select(
        pl.exclude("x", "y", "pop"),
        he=pl.lit(pl.Series(awkward_names)).gather(pl.int_range(300) % 7),
        lon=20 + pl.col("x") / 1e4,
        lat=60 + pl.col("y") / 1e4,
    )
    folder = tmp_path_factory.mktemp("report")
    return sg.report(frame, folder, by="he", unit="m", title="=1+1 <b>", n_permutations=39)


@pytest.fixture
def unsaved_figures(monkeypatch):
    """Each is drawn, but its files are blank, since saving takes most of a report's time."""
    Image.new("1", (1, 1)).save(blank := io.BytesIO(), "png")

    def drawn(draw):
        draw(JournalFigure().add_subplot())
        return dict.fromkeys(rendering.FORMATS, blank.getvalue())

    monkeypatch.setattr(rendering, "_render", drawn)
