"""What each of a file's columns was read as, and the options that would change it."""

import textwrap
from itertools import groupby
from typing import Any

_MOST_NAMES, _WIDTH = 60, 85
_OPTIONS = {
    "id": "--id",
    "pop": "--pop",
    "locus": "--loci, --markers, --ploidy, --missing",
    "calls": "--markers, --ploidy, --missing",
    "metadata": "--id, --pop, --coords, --loci",
    **dict.fromkeys(("x", "y", "lon", "lat"), "--coords"),
}


def column_lines(columns: list[dict[str, Any]], file: str) -> list[str]:
    """Neighbours with one role stand together: their numbers, that role, and then their names."""
    lines = []
    own = (column for column in columns if column["file"] == file)
    for (role, note), group in groupby(own, key=lambda column: (column["role"], column["note"])):
        first, *_, last = (alike := list(group)) * 2
        numbers = ":".join(dict.fromkeys(str(c["number"] or "") for c in (first, last)))
        names = list(dict.fromkeys(c["name"] for c in alike if c["name"])) or ["(no name)"]
        if len(names) > _MOST_NAMES:
            names = [*names[:3], "...", names[-1]]
        options = _OPTIONS.get(role, "").removesuffix(", --loci" * (file == "samples"))
        text = f"{role}{f' ({note})' * bool(note)}: {', '.join(names)}"
        text += f"  [{options.replace(' ', chr(160))}]" * bool(options)
        wrapped = textwrap.wrap(
            text,
            _WIDTH,
            initial_indent=f"{numbers:<7} ",
            subsequent_indent=" " * 10,
            break_on_hyphens=False,
        )
        lines += [line.replace(chr(160), " ") for line in wrapped]
    return lines
