# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd batch`."""

import json
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from .. import Summary, jobs
from ..io.captures import open_captures
from ..io.outputs import STANDARD_OUTPUT, DataFile
from ..settings import Settings
from . import explain
from .delivery import Delivery
from .display import scheme
from .options import key_values, receiver_options
from .session import Session, common_rate
from .terminal import printable


def decode_file(
    job: tuple[str, Path | None], format_name: str | None, **options: Any
) -> tuple[Summary | str, list[str]]:
    """The summary or the fault, and any warnings."""
    name, output = job
    file = None
    try:
        with ExitStack() as stack:
            recordings = open_captures([name], format_name, options["sample_rate"])
            for recording in recordings:
                stack.callback(recording.stream.close)
            session = Session(recordings, threads=1, **options | {"sample_rate": common_rate(recordings)})
            inputs = [path for one in recordings for path in one.files]
            file = stack.enter_context(DataFile(output, inputs)) if output else None
            for results in stack.enter_context(closing(session.run())):
                if file:
                    file.write(results.bits)
    except (ValueError, OSError, RuntimeError) as error:
        kept = file and file.size and getattr(error, "filename", None) != file.name
        return explain(error) + f"; what was decoded until then is in {output}" * bool(kept), []
    return results.summary, [warning for one in recordings for warning in one.warnings]


def _outputs(files: tuple[str, ...], folder: Path | None) -> list[Path | None]:
    if folder is None:
        return [None] * len(files)
    outputs = [folder.absolute() / f"{Path(name).name}.bits" for name in files]
    if len({*map(Path.resolve, [*outputs, *map(Path, files)])}) < len(
        {*map(Path.resolve, map(Path, files))}
    ) + len(files):
        raise ValueError(f"{folder}: two captures have one name, or a capture is named as another's output")
    folder.mkdir(parents=True, exist_ok=True)
    return [*outputs]


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@receiver_options
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Write each capture's bits to FOLDER/NAME.bits.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines in place of the table.")
@click.option("--workers", type=click.IntRange(1), help="Local processes.  [default: the cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which must see the files.")
def batch(
    files: tuple[str, ...],
    output: Path | None,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> int:
    """Decode many captures, each on its own, and print one result for each.

    A bad file is reported and the run goes on. The exit status is 2 if any was bad, else 0 if any
    codeword was verified, else 1.

    \b
    Examples:
      berd batch passes/*.sigmf-meta -o decoded
      berd batch night/*.cu8 --sample-rate 2.4M --json --scheduler tcp://127.0.0.1:8786
    """
    if "-" in files:
        raise click.UsageError("standard input cannot be part of a batch")
    options["link_options"] = key_values(options["link_options"])
    checked = {key: value for key, value in options.items() if key != "format_name"}
    Settings(**checked | {"sample_rate": options["sample_rate"] or 1e9})  # a bad option is no file's fault
    work = zip((str(Path(name).absolute()) for name in files), _outputs(files, output), strict=True)
    bad = verified = False
    delivery = Delivery([str(output or STANDARD_OUTPUT)])
    outcomes = jobs.ordered(partial(decode_file, **options), list(work), workers, scheduler)
    for name, (outcome, warnings) in zip(files, outcomes, strict=True):
        if isinstance(outcome, str):
            bad, fields, line = True, {"type": "error", "error": outcome}, f"error: {outcome}"
        else:
            verified |= outcome.verified > 0
            fields, line = (
                outcome.as_dict(),
                f"{scheme(outcome)}, {outcome.verified} of {outcome.codewords} verified",
            )
        notes = "".join(f"; warning: {warning}" for warning in warnings)
        record = json.dumps(fields | {"file": name, "warnings": warnings})
        print(record if as_json else printable(f"{name}: {line}{notes}"), file=delivery.console, flush=True)
        if delivery.has_failed and not output:
            break
    return 2 if bad or delivery.has_failed else 0 if verified else 1
