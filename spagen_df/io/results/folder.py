"""Writing a folder of tables and figures, which are then all old or all new."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spagen_df.errors import InputError
from spagen_df.io.output import input_among, plain_failure


@contextmanager
def new_results(
    folder: Path, inputs: Iterable[Path] = (), outdated: Collection[str] = ()
) -> Iterator[Path]:
    """Give a scratch folder, whose files all move to `folder` if the block succeeds.

    Files called `outdated` go at the same time, unless they are among `inputs`.
    """
    with plain_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    try:
        with plain_failure(folder):
            (new := scratch / "new").mkdir()
            try:
                yield new
            except InputError as error:
                raise InputError(str(error).replace(str(new.resolve()), str(folder))) from error
        names, inputs = sorted(path.name for path in new.iterdir()), list(inputs)
        if (given := input_among([folder / name for name in names], inputs)) is not None:
            raise InputError(f"The results would replace {given}. Choose another output folder.")
        stale = [
            name
            for name in outdated
            if name not in names and not input_among([folder / name], inputs)
        ]
        with _without_interruption():
            _swap(folder, scratch, names, stale)
    finally:
        with _without_interruption():
            shutil.rmtree(scratch, ignore_errors=True)


def _swap(folder: Path, scratch: Path, names: list[str], stale: list[str]) -> None:
    """The old files step aside first, so one that is held open is met before any new one is in."""
    moves = [(folder / x, scratch / x) for x in [*names, *stale] if os.path.lexists(folder / x)]
    moves += [(scratch / "new" / name, folder / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            if source.is_dir():
                raise InputError(f"{source} is a folder, where a result should go. Move it away.")
            with plain_failure(folder / source.name):
                source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                target.replace(source)
        raise


@contextmanager
def _without_interruption() -> Iterator[None]:
    """Ctrl-C, or a request to end, waits until the block is through."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    waiting: list[int] = []
    kinds = [kind for kind in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(kind) is not None]
    before = {kind: signal.signal(kind, lambda number, _: waiting.append(number)) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
        for number in waiting:
            signal.raise_signal(number)
