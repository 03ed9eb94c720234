"""What a fitted estimator has to say, at the prompt and in a notebook."""

import base64
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import polars as pl

from spagen_df.display import for_console
from spagen_df.presentation.headers import Headers
from spagen_df.presentation.tables import as_html, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE = 100


@dataclass(frozen=True)
class Picture:
    """A PNG for a page that needs no other file."""

    png: bytes

    @property
    def width(self) -> int:
        """In pixels, as the file's header states it."""
        return int.from_bytes(self.png[16:20])

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True, eq=False)
class Summary:
    """The text has all `tables`, by their titles. A notebook has the `main` one, and the plot."""

    findings: Sequence[str]
    tables: dict[str, pl.DataFrame]
    main: pl.DataFrame
    headers: Headers = field(default_factory=Headers)
    draw: Callable[["Axes"], object] | None = None

    def as_text(self, reword: Callable[[str], str] = str) -> str:
        lines = [
            textwrap.fill(for_console(reword(finding)), _LINE, break_on_hyphens=False) + "\n"
            for finding in self.findings
        ]
        return for_console("".join([*lines, *(as_text(*item) for item in self.tables.items())]))

    def as_html(self, title: str) -> str:
        parts = [f"<p><code>{escape(title)}</code></p>"]
        parts += [f"<p>{escape(finding)}</p>" for finding in self.findings]
        if self.main.height:
            parts.append(f'<div style="overflow-x: auto">{as_html(self.main, self.headers)}</div>')
        if self.draw is not None:
            from spagen_df.plotting.saving import rendered

            picture = Picture(rendered(self.draw, ["png"])["png"])
            parts.append(
                f'<img alt="The plot" width="{picture.width // 2}" src="{picture.address}" '
                f'style="max-width: 100%; height: auto">'
            )
        # The classes keep a notebook from setting text between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
