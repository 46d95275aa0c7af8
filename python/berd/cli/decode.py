# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd decode`."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import click

from .. import Results, Summary
from ..io import annotations
from ..io.captures import open_captures
from ..io.outputs import STANDARD_OUTPUT, DataFile, check_output, is_standard_output, open_output
from ..io.sources import Tuning, open_soapy, open_uhd
from ..io.units import parse_rate
from ..links.auto import files_of
from ..settings import Settings
from .band import CarrierFiles, table
from .delivery import Delivery, label
from .display import Display, show_trace, warn
from .faults import Faults
from .findings import Findings
from .options import converted, key_values, naming_flags, receiver_options
from .outputs import Content, content_of
from .session import Session, common_rate
from .streams import Streams
from .terminal import Scales

_OUTPUT = click.Path(dir_okay=False, allow_dash=True, readable=False)


def _channels(text: str) -> list[int]:
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise ValueError(f"{text!r} is not a list of channel numbers, such as 0,1")
    return [int(part) for part in text.split(",")]


def _open_session(
    files: tuple[str, ...], device: dict[str, Any], format_name: str | None, **options: Any
) -> Session:
    uhd, soapy = device.pop("uhd"), device.pop("soapy")
    if bool(files) + (uhd is not None) + (soapy is not None) != 1:
        raise click.UsageError("give capture files, or --uhd, or --soapy; see berd decode --help")
    if files:
        if given := [name for name, value in device.items() if value is not None]:
            raise click.UsageError(f"--{given[0]} is for radios, not for files")
        if files.count("-") > 1:
            raise click.UsageError("standard input can be only one of the receivers")
        recordings = open_captures(files, format_name, options["sample_rate"])
        return Session(recordings, **options | {"sample_rate": common_rate(recordings)})
    if device["frequency"] is None or options["sample_rate"] is None:
        raise click.UsageError("a radio needs --frequency and --sample-rate")
    tuning = Tuning(sample_rate=options["sample_rate"], **device | {"channels": device["channels"] or [0]})
    del options["live"]
    settings = {key: value for key, value in options.items() if key != "all_carriers"}
    Settings(receivers=len(tuning.channels), **settings)  # bad options are refused before the radio is opened
    source, rate = open_uhd(uhd, tuning) if uhd is not None else open_soapy(soapy, tuning)
    return Session([], (source, len(tuning.channels)), live=True, **options | {"sample_rate": rate})


def _writer(delivery: Delivery, file: DataFile, content: Content) -> Callable[[Results], None]:
    return lambda results: delivery.write(file, lambda: content(results))


def _run(session: Session, consumers: list[Callable[[Any], None]], delivery: Delivery) -> Summary:
    """An error after the first verified word only cuts the run short, so that its findings are kept."""
    summary = None
    try:
        with closing(session.run()) as run:
            for results in run:
                summary = results.summary
                for consume in consumers:
                    consume(results)
                for recording in session.recordings:
                    warn(recording.warnings)
    except (ValueError, OSError, RuntimeError, MemoryError) as error:
        if isinstance(error, BrokenPipeError) or not (summary and summary.verified):
            raise
        delivery.fail(error)
    assert summary
    return summary


def _show_monitor(session: Session) -> tuple[Callable[[Results], None], Callable[[], object]]:
    """What keeps the window alive during the run, and what waits for it to be closed."""
    from ..qt_monitor import application, monitor

    app, block = application(), monitor()
    session.top.msg_connect(session.receiver, "status", block, "status")
    block.widget.show()

    def attend(_: Results) -> None:
        app.processEvents()
        if not block.widget.isVisible():
            session.end()

    def linger() -> None:
        with session.ending_on_signals():
            while block.widget.isVisible() and not session.ended_early:
                app.processEvents()
                time.sleep(0.02)

    return attend, linger


@click.command()
@click.argument("files", nargs=-1, metavar="FILE...")
@receiver_options
@click.option("--all-carriers", is_flag=True, help="Decode every signal in the band, each to its own files.")
@click.option("--threads", default=0, metavar="N", help="Workers in the bank.  [default: the cores]")
@click.option("-o", "--output", type=_OUTPUT, help="Write the verified bits, each codeword padded to a byte.")
@click.option("--symbols", type=_OUTPUT, help="Write equalised symbols as cf32, even with no code.")
@click.option("--transport-stream", type=_OUTPUT, help="Write the link's MPEG transport stream.")
@click.option("--bbframes", type=_OUTPUT, help="Write DVB-S2's descrambled BBFRAMEs, for GSE and the like.")
@click.option("--no-padding", is_flag=True, help="End each of --bbframes with its data field, for dvb-gse.")
@click.option(
    "--stream-id",
    type=click.IntRange(0, 255),
    metavar="N",
    help="The DVB-S2 input stream to follow.  [default: the first]",
)
@click.option("--kiss", type=_OUTPUT, help="Write the verified frames as KISS, for gr-satellites.")
@click.option("--cadu", type=_OUTPUT, help="Write CCSDS frames with marker and parity, derandomised.")
@click.option(
    "--decoded-bits", type=_OUTPUT, help="Write a convolutional decoder's bits, unverified, one to a byte."
)
@click.option("--report", type=_OUTPUT, help="Write one HTML page of plots and findings.")
@click.option("--annotate", is_flag=True, help="Add the findings to the recording's SigMF metadata.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines in place of the table.")
@click.option("--trace", is_flag=True, help="Tell each decision and its evidence, on standard error.")
@click.option("--gui", is_flag=True, help="Show the monitor window.")
@click.option("--live", is_flag=True, help="Drop samples rather than hold up a pipe.")
@click.option("--uhd", metavar="ARGS", help="Receive from this USRP; '' is any.")
@click.option("--soapy", metavar="ARGS", help="Receive from this SoapySDR device.")
@click.option("--frequency", type=converted(parse_rate), metavar="HZ", help="The radio's centre frequency.")
@click.option("--gain", type=float, metavar="DB", help="The radio's gain.")
@click.option("--antenna", metavar="NAME", help="The radio's antenna port.")
@click.option(
    "--channels", type=converted(_channels), metavar="LIST", help="The radio's channels.  [default: 0]"
)
def decode(files: tuple[str, ...], annotate: bool, as_json: bool, gui: bool, **options: Any) -> int:
    """Find a signal, recognise its link, modulation and code, and decode it.

    Several files are several receivers of one transmission, and - is standard input. The exit status
    is 0 if a codeword was verified, 1 if none was, and 2 for bad input or an output that failed.

    \b
    Examples:
      berd decode capture.sigmf-meta -o bits.bin
      berd decode pass.wav --kiss frames.kiss
      berd decode band.sigmf-meta --all-carriers --report band.html
      berd decode north.cf32 south.cf32 --sample-rate 2M --report found.html
      berd decode dish.cs16 --transport-stream - | ffplay -
      rtl_sdr -f 435M -s 1024000 - | berd decode - --format cu8 --live
      berd decode --uhd type=b200 --frequency 915M --sample-rate 1M --gain 40
    """
    device = {key: options.pop(key) for key in ("uhd", "soapy", "frequency", "gain", "antenna", "channels")}
    paths = {
        key: "-" if is_standard_output(path) else path
        for key in (
            "output",
            "symbols",
            "transport_stream",
            "bbframes",
            "kiss",
            "cadu",
            "decoded_bits",
            "report",
        )
        if (path := options.pop(key))
    }
    if [*paths.values()].count("-") + as_json > 1:
        raise click.UsageError("standard output can carry only one thing")
    link, is_band = options["link"], options["all_carriers"]
    stream_id, padding = options.pop("stream_id"), not options.pop("no_padding")
    if not padding and "bbframes" not in paths:
        raise click.UsageError("--no-padding needs --bbframes")
    content = partial(content_of, link=link, stream_id=stream_id, padding=padding)
    contents = {key: content(key) for key in paths if key != "report"}
    options["trace"] = show_trace if options["trace"] else None
    faults = Faults()
    options["on_fault"] = None if is_band else faults  # there a tone is a signal, and is listed
    options["link_options"] = key_values(options["link_options"])
    options["symbols"] = gui or bool(paths.keys() & {"symbols", "decoded_bits", "report"})
    with naming_flags(), redirect_stdout(sys.stderr):  # a radio's Python module may print
        session = _open_session(files, device, **options)
    if annotate and not session.recordings:
        raise click.UsageError("--annotate needs a SigMF recording")
    metadata_file = annotations.annotated_file(session.recordings[0]) if annotate else None
    scales = Scales(
        session.sample_rate, session.recordings[0].centre_frequency if files else device["frequency"]
    )
    findings = Findings(
        session,
        scales,
        Streams(stream_id, "transport_stream" in paths),
        with_page="report" in paths,
        with_spans=annotate,
    )

    wanted = [*map(label, paths.values()), *[str(metadata_file)] * annotate, *[STANDARD_OUTPUT] * as_json]
    delivery = Delivery(wanted, session.end, session.is_endless)
    display = Display(sys.stderr if "-" in paths.values() else delivery.console, as_json, is_band)
    consumers: list[Callable[[Any], None]] = [lambda results: display.show(results, session.progress)]
    consumers.append(findings.update)
    linger = None
    if gui:
        attend, linger = _show_monitor(session)
        consumers.append(attend)

    with ExitStack() as stack:
        in_use = files_of(link or "auto", options["codes"])
        in_use += [file for one in session.recordings for file in one.files]
        if report := paths.pop("report", None):
            check_output(report, in_use)
            in_use.append(Path(report))
        if is_band:
            each = stack.enter_context(closing(CarrierFiles(paths, content, in_use, delivery)))
            consumers.insert(0, each.write)
        for key, path in () if is_band else paths.items():
            file = stack.enter_context(DataFile(path, in_use))
            consumers.insert(0, _writer(delivery, file, contents[key]))
            in_use.append(Path(path))
        stack.enter_context(session.ending_on_signals())
        stack.callback(display.clear_status)
        summary = _run(session, consumers, delivery)
        notes = faults.describe(session.sample_rate) + findings.finish(summary)
        if not summary.verified and not link and (options["mods"] or options["codes"]):
            notes.append("--mods and --codes search only the plain link, unless you add --link auto.")
        if report:
            page = findings.page(", ".join(files) or "Live radio", summary, notes)
            with delivery.guard(label(report)), open_output(report) as document:
                document.write(page.encode())
                delivery.note_written(label(report))
        if metadata_file:
            with delivery.guard(str(metadata_file)):
                annotations.annotate(metadata_file, findings.spans())
    delivery.tell_what_is_kept()
    display.conclude(summary, notes, findings.carriers, table(findings.carriers, scales) if is_band else [])
    if linger:
        linger()
    return 2 if delivery.has_failed else 0 if summary.verified else 1
