import subprocess
import sys
import time

import pytest

import spagen_df as sg
from spagen_df.presentation import rendering

pytestmark = pytest.mark.slow
FIGURES = {"plot": sg.CorrelogramEstimator(n_permutations=0, bins=3).fit(sg.load_example()).plot}


def started(*arguments):
    return subprocess.Popen(
        [sys.executable, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )


def test_another_process_gives_the_same_figure(monkeypatch):
    expected = rendering.Renderer().files_of(FIGURES)["plot"]
    monkeypatch.delattr(rendering, "_render")
    with started("-m", rendering.__name__) as process:
        renderer = rendering.Renderer(process)
        renderer.offer(FIGURES)
        while renderer._waiting and process.poll() is None:
            time.sleep(0.05)
        found = renderer.files_of(FIGURES)["plot"]
    assert found["png"] == expected["png"] and list(found) == list(rendering.FORMATS)


@pytest.mark.parametrize("program", ["", "import pickle, sys; pickle.dump(0, sys.stdout.buffer)"])
def test_no_figure_is_lost_if_that_process_ends(program):
    process = started("-c", program)
    renderer = rendering.Renderer(process)
    process.wait()
    renderer.offer(FIGURES)
    assert renderer.files_of(FIGURES)["plot"]["png"].startswith(b"\x89PNG")
