# SPDX-License-Identifier: GPL-3.0-or-later
"""The `berd` command."""

import importlib
import signal
import sys
from typing import NoReturn

import click

from .. import __version__
from .descriptors import claim_standard_streams, drop_standard_output
from .terminal import printable

# Each is imported only when it is needed, which keeps the start quick.
_COMMANDS = {
    "decode": "decode",
    "batch": "batch",
    "learn": "learn",
    "transmit": "transmit",
    "list": "listing",
    "sweep": "sweep",
    "bench": "bench",
    "doctor": "doctor",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = _COMMANDS.get(cmd_name)
        return getattr(importlib.import_module(f".{module}", __name__), module) if module else None

    def invoke(self, ctx: click.Context) -> object:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader has had enough; Click would make that a failure
            _leave(0)
        return result


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="berd")
def berd() -> None:
    """A blind receiver: channel, modulation, code and bits from samples alone.

    \b
    Examples:
      berd decode capture.sigmf-meta -o bits.bin
      berd decode --help
      berd list
    """
    # The launcher lets Ctrl-C kill the imports outright. From here on there may be things to tidy.
    if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def complain(text: str) -> None:
    """One line on standard error. On a terminal it replaces any status line."""
    click.echo("\r\x1b[K" * sys.stderr.isatty() + "berd: " + printable(" ".join(text.split("\n"))), err=True)


def _leave(status: int, complaint: str = "") -> NoReturn:
    if complaint:
        complain(complaint)
    try:
        sys.stdout.flush()
    except OSError:
        drop_standard_output()
    sys.exit(status)


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or type(error).__name__


def main(standard_output: int | None = None) -> NoReturn:
    """The launcher gives the descriptor to which it has moved the `standard_output`."""
    claim_standard_streams(standard_output)
    try:
        _leave(berd.main(prog_name="berd", standalone_mode=False) or 0)
    except click.Abort:
        _leave(130)
    except click.ClickException as error:
        _leave(2, error.format_message())
    except (ValueError, OSError, RuntimeError, MemoryError) as error:
        _leave(2, explain(error))
