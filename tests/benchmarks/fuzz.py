"""Damaged copies of every format: python -m tests.benchmarks.fuzz [TRIALS]

Each must give a frame or an `InputError`, within caps on time and memory.
"""

import random
import re
import shutil
import sys
import tempfile
import time
import tomllib
import tracemalloc
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import spagen_df as sg
from tests.benchmarks.harness import print_table
from tests.io.specimens import FORMATS, Specimen, save

# Hundreds of times what a file of a kilobyte takes, so that they catch only what has no bound.
MOST_SECONDS, MOST_BYTES = 20, 200e6
JUNK = [b'"', b",", b"\t", b"\n", b" ", b"/", b"-", b"0", b"9" * 25, b"\xff", b"\0", b"END"]
JUNK += [b"1e999", b"Pop\n", b"\xc2\xb2", b"2-Jan", b".", b";", b"999999999", b"-9", b":", b"*"]
CASES = Path(__file__).parents[1] / "io" / "cases"
READ = tomllib.loads((CASES / "cases.toml").read_text(encoding="utf-8"))


def _rearranged(parts, rng):
    """With one part cut out, doubled, or swapped with another."""
    parts, i, j = list(parts), rng.randrange(len(parts)), rng.randrange(len(parts))
    how = rng.choice(["cut", "double", "swap"])
    if how == "swap":
        parts[i], parts[j] = parts[j], parts[i]
    else:
        parts[i : i + 1] = [parts[i]] * (2 if how == "double" else 0)
    return parts


def damage(data, rng):
    at, size, lines = rng.randrange(len(data)), rng.choice([1, 1, 3, 40]), data.split(b"\n")
    cells = re.findall(rb"[^,\t \n]*[,\t \n]?", data)
    return rng.choice(
        [
            data[:at],
            data[at:],
            data[:at] + data[at + size :],
            data[:at] + rng.choice(JUNK) + data[at:],
            data[: at % 40] + rng.choice(JUNK) + data[at % 40 + 1 :],
            data[:at] + rng.randbytes(size) + data[at + size :],
            b"\n".join(lines[: rng.randrange(len(lines))]),
            *[b"\n".join(_rearranged(lines, rng)), b"".join(_rearranged(cells, rng))] * 3,
        ]
    )


@dataclass
class Outcome:
    n_read: int = 0
    seconds: float = 0.0
    n_bytes: int = 0


def _try(path, options, outcome):
    tracemalloc.start()
    start = time.process_time()
    try:
        frame = sg.read(path, **options)
    except sg.InputError as error:
        assert path.parent.name in str(error), error
    else:
        assert frame["id"].is_unique().all()
        assert not frame["id"].has_nulls()
        outcome.n_read += 1
    finally:
        outcome.seconds = max(outcome.seconds, time.process_time() - start)
        outcome.n_bytes = max(outcome.n_bytes, tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert outcome.seconds < MOST_SECONDS
    assert outcome.n_bytes < MOST_BYTES


def damage_files(path, trials, seed=0, **options):
    """Spoil each file in the path's folder in turn. Any other error than ours escapes."""
    rng, outcome = random.Random(seed), Outcome()
    files = {file: file.read_bytes() for file in sorted(path.parent.iterdir())}
    _warm_up(path, options)
    for _ in range(trials):
        victim = rng.choice(list(files))
        damaged = damage(files[victim], rng)
        victim.write_bytes(damage(damaged, rng) if damaged and rng.random() < 0.3 else damaged)
        _try(path, options, outcome)
        victim.write_bytes(files[victim])
    return outcome


def _warm_up(path, options):
    """Imports and compilation are not the parser's."""
    with suppress(sg.InputError):
        sg.read(path, **options)


def survives_damage(format, folder, trials, seed=0):
    return damage_files(save(Specimen(8, 3, seed), format, folder), trials, seed)


def case_survives_damage(name, folder, trials):
    """One of the made-up cases, with its companions and its table of samples."""
    for file in CASES.glob(name.split(".")[0] + ".*"):
        shutil.copy(file, folder)
    options = READ[name].get("read", {})
    return damage_files(
        folder / name,
        trials,
        **{k: folder / v if k == "samples" else v for k, v in options.items()},
    )


def main(trials):
    warnings.simplefilter("ignore", sg.SpagenWarning)
    rows = []
    for name in [*FORMATS, *READ]:
        with tempfile.TemporaryDirectory() as folder:
            run = survives_damage if name in FORMATS else case_survives_damage
            outcome = run(name, Path(folder), trials)
        rows.append(
            (name, trials, outcome.n_read, f"{outcome.seconds:.2f}", f"{outcome.n_bytes / 1e6:.1f}")
        )
    print_table("Damaged files", ["file", "trials", "read", "most s", "most MB"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
