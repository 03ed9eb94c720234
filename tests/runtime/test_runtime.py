import io
import os
import subprocess
import sys
import time

import pytest

from spagen_df.runtime import parallel


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_progress_only_where_someone_watches(monkeypatch, stream, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_PROGRESS", 0)
    results = parallel.spread(abs, [(-1,), (-2,)], total=2, n_jobs=2, label="Permutations")
    assert list(results) == [1, 2]
    assert ("Permutations" in sys.stderr.getvalue()) == shown


def test_a_notebook_is_known_by_its_stream_and_not_by_what_is_imported(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys.modules.get("ipykernel", io))
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    assert parallel.with_progress(results := [1, 2], 2, "") is results
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})
    monkeypatch.setattr(sys, "stderr", stream())
    assert parallel.with_progress(results, 2, "") is not results


def test_an_interrupt_leaves_the_rest_undone():
    done = []

    def work(number):
        time.sleep(0.005)
        if number == 3:
            raise KeyboardInterrupt
        done.append(number)

    with pytest.raises(KeyboardInterrupt):
        list(parallel.spread(work, ((k,) for k in range(5000)), total=5000, n_jobs=2, label=""))
    assert len(done) < 2500


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's cache folder")
@pytest.mark.parametrize("has_home", [True, False])
def test_kernels_work_and_are_cached_where_the_install_is_read_only(tmp_path, has_home):
    source = "from spagen_df.runtime.jit import kernel\n@kernel\ndef one():\n    return 1\n"
    (tmp_path / "locked.py").write_text(source)
    (tmp_path / "__pycache__").touch()  # a file in its place stops even root
    cache = tmp_path / ("cache" if has_home else "__pycache__")
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", "import locked; assert locked.one() == 1"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert bool(list(tmp_path.rglob("*.nbi"))) == has_home
