# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd learn`."""

import sys
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from .._core import Mcs
from ..io.captures import open_captures
from ..io.outputs import check_output, open_output
from ..learning.learner import USUAL_SECONDS, Learner
from ..learning.results import Learned
from ..records import Summary
from .display import warn
from .options import naming_flags, signal_options
from .session import Session, common_rate
from .terminal import printable

QUIET_SECONDS = 5.0
"""Between lines of progress, where standard error is no terminal."""


class Progress:
    def __init__(self, seconds: float) -> None:
        self._begun = self._shown = time.monotonic()
        self._seconds = seconds

    def __call__(self, stage: str) -> None:
        now, is_terminal = time.monotonic(), sys.stderr.isatty()
        if now - self._shown >= (0.1 if is_terminal else QUIET_SECONDS):
            line, self._shown = f"{now - self._begun:.0f} s of at most {self._seconds:g}: {stage}", now
            print(f"\r\x1b[K{line[:79]}" if is_terminal else line + "\n", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        print("\r\x1b[K" * sys.stderr.isatty(), end="", file=sys.stderr)


def _receive(
    name: str, format_name: str | None, hints: dict[str, Any], in_use: list[Path], candidates: list[Mcs]
) -> Summary:
    with ExitStack() as stack:
        recordings = open_captures([name], format_name, hints["sample_rate"])
        for recording in recordings:
            stack.callback(recording.stream.close)
            in_use += recording.files
        with naming_flags():
            session = Session(
                recordings, candidates=candidates, **hints | {"sample_rate": common_rate(recordings)}
            )
        for results in stack.enter_context(closing(session.run())):
            summary: Summary = results.summary
    for recording in recordings:
        warn(recording.warnings)
    return summary


def _verdict(learned: Learned, paths: list[Path]) -> list[str]:
    lines = [f"The search was cut short: {learned.stopped}."] if learned.stopped else []
    if paths:
        return [
            *lines,
            f"Wrote {' and '.join(map(str, paths))}. Decode with: berd decode FILE --link {paths[0]}",
        ]
    if learned.link:
        return [*lines, "A check was confirmed. -o FILE saves the link."]
    if not learned.findings:
        return [*lines, "No signal with symbols was found. `berd decode` tells more of what is there."]
    return [
        *lines,
        "No check was confirmed, so there is no link file. More frames, or a stronger signal, may show one.",
    ]


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False),
    metavar="LINK.yml",
    help="Write the link file, and any code beside it.",
)
@click.option(
    "--report", type=click.Path(dir_okay=False), help="Write one HTML page, with the frames as a raster."
)
@click.option(
    "--seconds", default=USUAL_SECONDS, show_default=True, help="The search's bound, after demodulation."
)
@click.option("--no-known-codes", is_flag=True, help="Do not try the built-in inner codes first.")
@click.option("--mods", metavar="LIST", help="Candidate modulations.  [default: bpsk,qpsk,oqpsk,8psk,16qam]")
@signal_options
def learn(
    files: tuple[str, ...],
    output: str | None,
    report: str | None,
    seconds: float,
    no_known_codes: bool,
    mods: str | None,
    format_name: str | None,
    **hints: Any,
) -> int:
    """Work out a link that is in no list, and write it as a link file.

    Several files are several captures of one link. Ctrl-C ends the search, and keeps what it has found.
    The exit status is 0 if a check was found and confirmed, 1 if none was, and 2 for bad input.

    \b
    Examples:
      berd learn pass1.wav pass2.wav -o beacon.yml --report beacon.html
      berd decode pass3.wav --link beacon.yml
    """
    if "-" in (output, report):
        raise click.UsageError("the link and the report need the names of files")
    outputs = [name for name in (output, report) if name]
    for number, name in enumerate(outputs):
        check_output(name, map(Path, [*files, *outputs[:number]]))
    in_use: list[Path] = []
    learner = Learner(seconds, progress := Progress(seconds))
    try:
        learner.run(
            [partial(_receive, name, format_name, hints, in_use) for name in files], mods, not no_known_codes
        )
    except KeyboardInterrupt:
        learner.learned.stopped = "it was interrupted"
    finally:
        progress.clear()
    learned = learner.learned
    for finding in learned.findings:
        print(printable(str(finding)))
    paths = learned.paths(output) if output and learned.link else []
    for path in paths:
        check_output(path, [*in_use, *map(Path, outputs[1:])])
    if paths:
        learned.save(paths[0])
    lines = _verdict(learned, paths)
    print("\n".join(map(printable, lines)))
    if report:
        from .learn_report import render  # Matplotlib is slow to load

        with open_output(report, in_use) as page:
            page.write(render(", ".join(files), learned, lines).encode())
    return 0 if learned.link else 1
