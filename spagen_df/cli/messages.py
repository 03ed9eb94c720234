"""Errors and warnings as single lines that speak of options, not of arguments."""

import io
import re
import sys
import warnings
from typing import Any

import click

from spagen_df.display import SPELL_OUT
from spagen_df.errors import InputError, SpagenWarning
from spagen_df.runtime.collector import rare_collections

_ARGUMENT = re.compile(
    r"""\b([a-z_]+)=(?:(["'])([^"']*)\2|(\w[\w.]*\w|\w)|\[((?:'[^']*'(?:, )?)+)\])?(\[)?"""
)
_NEEDS_QUOTES = re.compile(r"[^\w.,:=/+-]").search
_CLONE_FILTER = re.compile(r"CloneFilter\(([^)]*)\)")
# Reading has said so, or was told that they are planar.
_DEGREES_AGAIN = r"x and y look like degrees"


class OneLineErrors(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):  # a Windows code page has no σ or ω
            if isinstance(stream, io.TextIOWrapper) and "utf" not in stream.encoding.lower():
                stream.reconfigure(errors=SPELL_OUT)
        with rare_collections():
            return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            click.echo(f"Warning: {in_options(str(message), self._invoked(ctx))}", err=True)

        with warnings.catch_warnings():
            warnings.simplefilter("once", SpagenWarning)
            warnings.filterwarnings("ignore", _DEGREES_AGAIN, SpagenWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except (InputError, OSError, MemoryError) as error:
                if isinstance(error, BrokenPipeError):
                    raise
                message = in_options(str(error) or "The memory ran out.", self._invoked(ctx))
                raise click.ClickException(message) from None
            except KeyboardInterrupt:
                click.echo("Interrupted.", err=True)
                raise click.exceptions.Exit(130) from None

    def _invoked(self, ctx: click.Context) -> click.Command:
        return self.commands.get(ctx.invoked_subcommand or "", self)


def in_options(message: str, command: click.Command | None = None) -> str:
    """The message on one line, with by="pop" as --by pop. By default for the running command."""
    command = command or click.get_current_context().command
    flags = {option.name: option.opts[-1] for option in command.params}
    message = _CLONE_FILTER.sub(_as_filter, message).replace("assign_sites", "--site-radius")

    def as_flag(match: re.Match[str]) -> str:
        if match[1] not in flags:
            return match[0]
        value = match[3] or match[4] or ",".join(re.findall("'([^']*)'", match[5] or ""))
        shown = f'"{value}"' if _NEEDS_QUOTES(value) else "" if value == "True" else value
        return f"{flags[match[1]]} {shown}{match[6] or ''}".strip()

    return " ".join(_ARGUMENT.sub(as_flag, message).splitlines())


def _as_filter(match: re.Match[str]) -> str:
    given = (argument.split("=") for argument in match[1].split(", ") if argument)
    flags = "".join(f" --{name.replace('_', '-')} {value}" for name, value in given)
    return f"`spagen filter --clones{flags}`"
