"""Result frames as aligned text, and as HTML. Both leave out the columns that are empty."""

import math
from html import escape

import polars as pl

from spagen_df.display import for_console, readable, rounded
from spagen_df.presentation.headers import Headers, cell_in_words

_MOST_PRINTED, _MOST_ON_A_PAGE, _MOST_ACROSS = 60, 40, 15
_SENTENCE = 30  # a cell with more letters may wrap


def as_text(title: str, table: pl.DataFrame) -> str:
    """After an empty line; nothing if there are no rows."""
    if table.is_empty():
        return ""
    columns = []
    for column in _filled(table.head(_MOST_PRINTED)):
        cells = [for_console(text) for text in (column.name, *map(readable, column))]
        align, width = str.rjust if column.dtype.is_numeric() else str.ljust, max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    lines = ["", title, *("  ".join(row).rstrip() for row in zip(*columns, strict=True))]
    if table.height > _MOST_PRINTED:
        lines.append(f"... and {table.height - _MOST_PRINTED:,} more rows, which are not printed.")
    return "\n".join(lines) + "\n"


def as_html(table: pl.DataFrame, headers: Headers, two_digits: bool = False) -> str:
    """All text is escaped. A few very wide rows are turned on their side."""
    columns = _filled(table.head(_MOST_ON_A_PAGE))
    names = [column.name for column in columns]
    n_own = headers.n_own(names)

    def cell(k: int, value: object) -> str:
        if two_digits and isinstance(value, float) and k >= n_own:
            text = rounded(value) if math.isfinite(value) else "-"  # beside a lower limit
        else:
            text = readable(value) if k < n_own else cell_in_words(names[k], readable(value, ","))
        kind = "number" if columns[k].dtype.is_numeric() else "long" * (len(text) > _SENTENCE)
        return f'<td class="{kind}">{escape(text)}</td>' if kind else f"<td>{escape(text)}</td>"

    turned = len(columns) > _MOST_ACROSS and table.height <= _MOST_ACROSS / 2
    heads = [
        f'<th scope="{"row" if turned else "col"}" title="{escape(column.name)}"'
        + ' class="number"' * (column.dtype.is_numeric() and not turned)
        + f">{escape(words)}</th>"
        for column, words in zip(columns, headers.of(names), strict=True)
    ]
    cells = [[cell(k, value) for value in column] for k, column in enumerate(columns)]
    head = "" if turned else f"<thead><tr>{''.join(heads)}</tr></thead>"
    rows = (
        [[h, *c] for h, c in zip(heads, cells, strict=True)] if turned else zip(*cells, strict=True)
    )
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    n_hidden = table.height - _MOST_ON_A_PAGE
    more = f'<p class="caption">{n_hidden:,} more rows are not shown.</p>' * (n_hidden > 0)
    return f"<table>{head}<tbody>\n{body}\n</tbody></table>{more}"


def _filled(table: pl.DataFrame) -> list[pl.Series]:
    return [column for column in table.get_columns() if column.null_count() < len(column)]
