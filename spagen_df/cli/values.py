"""Turning the text of an option into an argument."""

import click


def parse_bins(_: click.Context, __: click.Parameter, text: str) -> int | list[float]:
    try:
        if text.strip().isdecimal():
            return int(text)
        return [float(limit) for limit in text.rstrip(", ").split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a count nor limits like 5,10,20.") from None


def parse_loci(_: click.Context, __: click.Parameter, text: str | None) -> int | list[str] | None:
    if text is None:
        return None
    return int(text) if text.isdecimal() else [name.strip() for name in text.split(",")]


def parse_column(_: click.Context, option: click.Parameter, text: str | None) -> str | int | None:
    if text is not None and text.isdecimal():
        return int(text)
    return False if text == "none" and option.name == "pop" else text


def parse_range(
    _: click.Context, __: click.Parameter, text: str | None
) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(float(end) for end in text.split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a range like 5,100.") from None


def parse_between(
    _: click.Context, __: click.Parameter, text: str | None
) -> str | tuple[str, ...] | None:
    if text is None or "=" not in text:
        return text
    column, _sign, categories = text.partition("=")
    if categories.count(",") != 1:
        raise click.BadParameter(f"{text!r} must name two categories, as stage=adult,seedling.")
    return column.strip(), *map(str.strip, categories.split(","))


def parse_bearings(
    _: click.Context, __: click.Parameter, text: str | None
) -> float | list[float] | None:
    try:
        bearings = None if text is None else [float(bearing) for bearing in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a bearing in degrees, such as 45.") from None
    return bearings[0] if bearings and len(bearings) == 1 else bearings
