"""Running the code in the README and the vignettes.

`python -m tests.documents` also rewrites the output that they show, and their figures.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

from click.testing import CliRunner

from spagen_df.cli import main

ROOT = Path(__file__).parents[1]
DOCUMENTS = [ROOT / "README.md", *sorted(ROOT.glob("vignettes/**/*.md"))]
FIGURES = ROOT / "vignettes" / "figures"
_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.S | re.M)


def needs_r(document):
    return any("r_bridge" in m[2] or "crosscheck" in m[2] for m in _BLOCK.finditer(read(document)))


def read(document):
    return document.read_text(encoding="utf-8")


def run(document, folder, namespace=None):
    """The document with fresh output. Of shell commands only `spagen` runs; CI has the rest."""
    import matplotlib.pyplot as plt

    namespace = {} if namespace is None else namespace

    def run_block(match):
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed):
            if match[1] == "python":
                exec(compile(match[2], document.name, "exec"), namespace)
            for line in re.findall(r"^spagen (.*)", match[2], re.M) if match[1] == "sh" else ():
                result = CliRunner().invoke(main, shlex.split(line, comments=True))
                assert result.exit_code == 0, f"spagen {line}\n{result.output}"
                print(result.stdout)
        plt.close("all")
        shown = f"\n```text\n{printed.getvalue().strip(chr(10))}\n```\n" if match[3] else ""
        return f"```{match[1]}\n{match[2]}```\n{shown}"

    with contextlib.chdir(folder), plt.rc_context({"savefig.dpi": 150}):
        return _BLOCK.sub(run_block, read(document))


def refresh(document):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        document.write_text(run(document, folder), encoding="utf-8")
        for figure in Path(folder).glob("*.png"):
            shutil.copy(figure, FIGURES)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or DOCUMENTS:
        refresh(path)
