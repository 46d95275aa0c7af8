# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `berd decode`, `berd batch` and `berd learn` share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from ..io.units import parse_frequency, parse_rate
from ..settings import OptionError

Command = TypeVar("Command", bound=Callable[..., Any])


def converted(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """A Click type that keeps the parser's own complaint."""

    def convert(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as cause:
            raise click.BadParameter(str(cause)) from None

    return convert


information_option = click.option(
    "--information",
    type=click.Choice(["first", "last"], case_sensitive=False),
    default="first",
    help="Where a matrix file's code keeps its information bits.",
)

_CANDIDATES = [
    click.option("--mods", metavar="LIST", help="Candidate modulations.  [default: the link's]"),
    click.option("--codes", metavar="LIST", help="Candidate codes: names, globs or matrix files."),
    click.option(
        "--link",
        metavar="NAME_OR_FILE",
        help="The framing.  [default: auto, every built-in link; but plain with --mods, --codes, --block "
        "or --profile paper]",
    ),
    information_option,
    click.option(
        "--link-option", "link_options", multiple=True, metavar="KEY=VALUE", help="See `berd list`."
    ),
]
_SIGNAL = [
    click.option("--format", "format_name", metavar="F", help="Of the samples: cf32, ci16, ci8, cu8, ..."),
    click.option(
        "--sample-rate", type=converted(parse_rate), metavar="HZ", help="Such as 2.4M; overrides the file's."
    ),
    click.option("--sps", type=float, metavar="X", help="A hint of the samples per symbol; 1 is no pulse."),
    click.option("--symbol-rate", type=converted(parse_rate), metavar="HZ", help="The same hint in baud."),
    click.option(
        "--frequency-offset", type=converted(parse_frequency), metavar="HZ", help="A hint of the carrier."
    ),
    click.option("--taps", default=12, metavar="L", show_default=True, help="Longest channel, in symbols."),
]
_METHOD = [
    click.option("--block", default=0, metavar="N", help="Independent, aligned blocks of N symbols."),
    click.option("--profile", type=click.Choice(["turbo", "paper"], case_sensitive=False), default="turbo"),
    click.option(
        "--combine",
        type=click.Choice(["cooperative", "distributed"], case_sensitive=False),
        default="cooperative",
    ),
]


def _all_of(options: list[Callable[[Any], Any]]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


signal_options = _all_of(_SIGNAL)
receiver_options = _all_of([*_CANDIDATES, *_SIGNAL, *_METHOD])


@contextmanager
def naming_flags() -> Iterator[None]:
    """Options that do not go together are then named as flags, and not as Python's keywords."""
    try:
        yield
    except OptionError as refusal:
        raise ValueError(refusal.naming(lambda name: "--" + name.replace("_", "-"))) from None


def key_values(pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise ValueError(f"a link option is KEY=VALUE, not {pair!r}")
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)}
