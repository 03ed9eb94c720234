"""Showing a report in a notebook."""

import re
from html import escape
from pathlib import Path


class ShownPath(type(Path())):  # type: ignore[misc]  # Python 3.11 cannot extend Path itself
    """The path of a report, which a notebook shows as the page."""

    def _repr_html_(self) -> str | None:
        if self.name != "report.html" or not self.is_file():  # paths made from this one
            return None
        # Within a frame, links to the files beside the page would lead nowhere.
        page = re.sub(r'<a href="[\w.]+">([^<]*)</a>', r"\1", self.read_text(encoding="utf-8"))
        page = page.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            f'<iframe title="The report" srcdoc="{escape(page)}" '
            f'style="width: 100%; height: 80vh; border: 1px solid #ccc"></iframe>'
            f"<p>The page and its files: <code>{escape(str(self))}</code></p>"
        )
