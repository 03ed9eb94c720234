import os
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
import pytest

from spagen_df.io.registry import FORMATS
from spagen_df.stats.pairwise.statistics import STATISTICS

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def scratch_tables():
    """Whatever a test adds to the tables of statistics and of formats goes when it ends."""
    formats = list(FORMATS)
    with mock.patch.dict(STATISTICS):
        yield
    FORMATS[:] = formats


@pytest.fixture(scope="session")
def shared():
    """The folder of other programs' results and users' files, which the project may not hold."""
    folder = Path(os.environ.get("SPAGEN_SHARED") or Path(__file__).parents[2] / "shared")
    if not (folder / "reference").is_dir():
        pytest.skip("the reference data are absent: set SPAGEN_SHARED to their folder")
    return folder


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Each worker has one core, and BLAS's idle threads would spin on the others'."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "r" in item.fixturenames:  # R takes seconds to load
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """With SPAGEN_REQUIRE_PROGRAMS set, as in CI, a test fails for want of another program."""
    report = yield
    if report.skipped and os.environ.get("SPAGEN_REQUIRE_PROGRAMS") and call.excinfo is not None:
        reason = str(call.excinfo.value)
        if reason.startswith(("R ", "Chromium ", "LibreOffice ", "PLINK ")):
            report.outcome, report.longrepr = "failed", f"Skipped, but required: {reason}"
    return report


@pytest.fixture(scope="session")
def r():
    """`rpy2.robjects.r`, once R and the packages of the cross-checks are known to work."""
    from r_bridge import RUnavailableError
    from r_bridge._session import call

    try:
        call("need", ["adegenet", "spdep", "vegan"])
    except RUnavailableError as error:
        pytest.skip(str(error))
    from rpy2 import robjects

    robjects.r("suppressMessages({library(adegenet); library(spdep)})")
    return robjects.r


@pytest.fixture(scope="session")
def adegenet_files():
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    command = ["Rscript", "-e", 'cat(system.file("files", package="adegenet"))']
    folder = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    if not folder:
        pytest.skip("R lacks the package adegenet")
    return Path(folder)
