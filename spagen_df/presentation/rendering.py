"""Rendering figures in a second process, while the first goes on with the analyses.

Matplotlib holds Python's lock, so a thread would not do. Run as a program, this module is that
second process: it reads pickled drawings from its input, and answers each with its files.
"""

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing: TypeAlias = Callable[["Axes"], object]
FORMATS = ("png", "pdf", "svg")


class Renderer:
    """Gives the files of each figure. Whatever no other process has rendered, this one does."""

    def __init__(self, process: "subprocess.Popen[bytes] | None" = None) -> None:
        self._process, self._done = process, dict[str, dict[str, bytes]]()
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._offers, self._busy = threading.Semaphore(0), threading.Lock()
        if process is not None:
            threading.Thread(target=self._hand_over, args=(process,), daemon=True).start()

    def offer(self, figures: Mapping[str, Drawing]) -> None:
        """Figures that the other process may begin on. They are copied, so should be small."""
        for name, draw in figures.items() if self._process else ():
            self._waiting.append((name, pickle.dumps(draw)))
            self._offers.release()

    def files_of(self, figures: Mapping[str, Drawing]) -> dict[str, dict[str, bytes]]:
        """For each figure, the contents of its file in each of `FORMATS`."""
        with suppress(IndexError):
            while True:  # from the other end than that process
                name = self._waiting.pop()[0]
                self._done[name] = _render(figures[name])
        with self._busy:
            return {name: self._done.get(name) or _render(draw) for name, draw in figures.items()}

    def _hand_over(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None and process.stdout is not None
        with suppress(OSError, EOFError, ValueError, IndexError, pickle.PickleError):
            pickle.load(process.stdout)  # it says when it is ready
            while self._offers.acquire():
                with self._busy:
                    name, drawing = self._waiting.popleft()
                    process.stdin.write(drawing)
                    process.stdin.flush()
                    self._done[name] = pickle.load(process.stdout)


@contextmanager
def renderer(n_jobs: int | None) -> Iterator[Renderer]:
    """With a second process only if its libraries can load while ours do, on another core."""
    if "matplotlib" in sys.modules or n_jobs == 1 or (os.cpu_count() or 1) < 2:
        yield Renderer()
        return
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    # Idle threads would spin on the first process's core.
    quiet = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process, scratch = None, ExitStack()
    with suppress(OSError):
        # It is killed in the end, and so cannot remove its own temporary files.
        quiet["TMPDIR"] = scratch.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=quiet
        )
    try:
        yield Renderer(process)
    finally:
        if process is not None:
            process.kill()
            process.wait()
        scratch.close()


def _render(draw: Drawing) -> dict[str, bytes]:
    from spagen_df.plotting.saving import rendered

    return rendered(draw, FORMATS)


def _serve() -> None:
    """A figure that gives a warning is left to the first process, whose user should see it."""
    import spagen_df
    from spagen_df.runtime.collector import rare_collections

    with rare_collections():
        for name in ("SPCA", "DispersalEstimator"):  # whose methods draw
            getattr(spagen_df, name)
        answer: Any = _render(lambda ax: ax.set_title("To load the fonts"))
        while True:
            pickle.dump(answer, sys.stdout.buffer)
            sys.stdout.buffer.flush()
            draw = pickle.load(sys.stdin.buffer)
            with warnings.catch_warnings(record=True, action="always") as caught:
                answer = _render(draw)
            answer = None if caught else answer


if __name__ == "__main__":
    _serve()
