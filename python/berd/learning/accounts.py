# SPDX-License-Identifier: GPL-3.0-or-later
"""Findings in words, and frames as a raster."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ..frames.crc import Crc
from ..frames.length_field import LengthField
from ..frames.lengths import split_in_place
from ..frames.recoding import Line
from ..frames.steps import Chain, Constant
from .drafts import Draft, as_text, catalogue_name, spell
from .framing import Synced
from .ldpc_form import BlockCode
from .results import Field, Finding, Raster
from .sync import WINDOW_BITS, Frames
from .whitening import PLAINLY_BETTER, Whitening

LEAST_FRAMES = 3
"""That show a field to be constant or to count."""

MOSTLY = 0.75
MOST_FIELDS, MOST_COLUMNS = 6, 4096


def _byte_fields(payloads: Sequence[bytes]) -> list[Field]:
    """In bytes, of frames in the order of time."""
    if len(payloads) < LEAST_FRAMES:
        return []
    rows = np.array([list(one[: min(map(len, payloads))]) for one in payloads], np.uint8)

    def kind(steps: np.ndarray) -> str:
        if np.mean(steps == 0) >= 0.9:
            return "constant"
        return "counter" if np.mean((steps > 0) & (steps <= 3)) >= MOSTLY else ""

    fields, at = [], 0
    for name, run in groupby(map(kind, np.diff(rows, axis=0).T)):
        fields.append(Field(name, at, at := at + len(list(run))))
    return [one for one in fields if one.name]


def _of_fields(fields: list[Field], count: int) -> Iterator[Finding]:
    for name in ("constant", "counter"):
        spans = [
            f"{one.begin}" + f" to {one.end - 1}" * (one.end > one.begin + 1)
            for one in fields
            if one.name == name
        ]
        if spans:
            more = ", ..." * (len(spans) > MOST_FIELDS)
            yield Finding(f"{name} bytes", ", ".join(spans[:MOST_FIELDS]) + more, f"in {count} frames")


def of_line(line: Line, sureness: str) -> Iterator[Finding]:
    return (Finding("line", spell(item), sureness) for item in line)


def _of_sync(frames: Frames, word: str) -> Iterator[Finding]:
    where = "a known word" if frames.known_sign else "where it ends and constant fields begin cannot be known"
    yield Finding("sync word", word, f"seen {len(frames.hits)} times; {where}")
    if frames.period:
        yield Finding("period", f"{frames.period} bits", "between most sync words")


def _of_scrambler(whitening: Whitening, is_fixed_by_check: bool) -> Finding:
    if whitening.plainness > PLAINLY_BETTER:
        sureness = "it leaves plain payloads; a constant that is added to them cannot be known"
    else:
        sureness = "the check needs it" if is_fixed_by_check else "a guess, as the payloads look random"
    spelled = "; ".join(
        spell(step).removeprefix("scrambler: ") for step in whitening.steps[len(whitening.steps) // 2 :][:1]
    )
    return Finding("scrambler", f"{whitening.name}, {spelled}" if whitening.name else "none", sureness)


def _raster(frames: Frames, whitening: Whitening, ends: np.ndarray, fields: list[Field]) -> Raster:
    by_time, width = np.argsort(frames.order), min(int(ends.max()), MOST_COLUMNS)
    heard = frames.bits[by_time, :width] ^ np.uint8(whitening.is_inverted)
    descrambled, body = heard.copy(), whitening.undone(frames.bits[by_time], width)
    descrambled[:, whitening.start :][:, : body.shape[1]] = body
    for picture in (heard, descrambled):
        picture[np.arange(heard.shape[1]) >= ends[by_time, None]] = 2
    return Raster(heard, descrambled, [Field("sync word", 0, whitening.start), *fields])


def _in_bits(fields: list[Field], start: int) -> list[Field]:
    return [Field(one.name, start + 8 * one.begin, start + 8 * one.end) for one in fields]


def of_draft(draft: Draft) -> tuple[list[Finding], Raster]:
    frames, check, whitening = draft.frames, draft.check, draft.whitening
    field = next((step for step in draft.checked if isinstance(step, LengthField)), None)
    sizes = sorted({len(frame.data) for frame in draft.passed})
    passes = f"{len(draft.passed)} of {len(frames.hits)} frames pass"
    passes += f", with {draft.evidence:.0f} nats after all tries"
    is_unknown_crc = isinstance(check, Crc) and not catalogue_name(check)
    if is_unknown_crc:
        passes += "; the order of a byte's bits cannot be known"
        passes += ", nor with one length its start from its XOR" * (len(sizes) == 1)
    findings = [
        *of_line(draft.sent_line, "the check holds behind it"),
        *_of_sync(frames, as_text(draft.marker)),
    ]
    spread = f"{sizes[0]}" + f" to {sizes[-1]}" * (len(sizes) > 1)
    told = f", by {spell(field)}" if field else ""
    findings.append(Finding("payload", f"{spread} bytes{told}", "the check holds there"))
    has_constant = any(isinstance(step, Constant) for step in draft.checked)
    findings.append(_of_scrambler(whitening, not is_unknown_crc and not has_constant))
    findings.append(Finding("check", spell(check), passes))
    byte_fields = _byte_fields([frame.data for frame in draft.passed])
    findings += _of_fields(byte_fields, len(draft.passed))

    fields, ends = [], frames.rooms
    if field:
        fields.append(
            Field("length", whitening.start + field.place.start, whitening.start + field.place.stop)
        )
        moved = field.header_bits // 8
        byte_fields = [
            Field(name, begin + moved * (begin >= field.at), end + moved * (end > field.at))
            for name, begin, end in byte_fields
        ]
    if len(sizes) == 1:
        bits = Chain(tuple(split_in_place(draft.checked)[0]), None).sizes(sizes[0])[-1]
        parity = check.width if isinstance(check, Crc) else 8 * check.parity * check.depth
        ends = np.full(len(ends), whitening.start + bits)
        fields.append(Field("check", whitening.start + bits - parity, whitening.start + bits))
    return findings, _raster(frames, whitening, ends, fields + _in_bits(byte_fields, whitening.start))


def of_sync_alone(synced: Synced) -> tuple[list[Finding], Raster]:
    line, frames, whitenings = synced
    ranked = [one for alignment in range(8) for one in whitenings.ranked(alignment, frames.room)[:1]]
    best = max(ranked, key=lambda one: one.plainness + PLAINLY_BETTER * (one.start % 8 == 0), default=None)
    best = best or Whitening(min(len(frames.consensus), WINDOW_BITS), False, (), "")
    word = as_text(frames.consensus[: best.start] ^ np.uint8(best.is_inverted))
    findings = [
        *of_line(line, "the sync word recurs behind it"),
        *_of_sync(frames, f"{word}, or its inverse"),
    ]
    findings += [_of_scrambler(best, False)] * (best.plainness > PLAINLY_BETTER)
    rows = np.packbits(best.undone(frames.bits[np.argsort(frames.order)], frames.room), axis=1)
    fields = _byte_fields([row.tobytes() for row in rows])
    findings += _of_fields(fields, len(rows))
    return findings, _raster(
        frames, best, np.minimum(frames.rooms, frames.room), _in_bits(fields, best.start)
    )


def of_block_code(code: BlockCode) -> tuple[list[Finding], Raster]:
    checks, n = code.matrix.shape
    weights = code.matrix.sum(axis=1)
    value = f"({n}, {n - checks}), with {weights.min()} to {weights.max()} bits in a check"
    value += f", in circulants of {code.circulant}" * bool(code.circulant)
    findings = [
        Finding("check", value, f"{code.decoded} of {code.held_out} words that played no part decode")
    ]
    if len(code.header):
        findings.append(Finding("sync word", as_text(code.header), "before each word"))
    if code.scrambler:
        findings.append(Finding("scrambler", spell(code.scrambler), "the checks need it"))
    unknown = "which they are cannot be known" + ", nor whether they are inverted" * (code.readings > 1)
    unknown += ", nor without circulants whether I and Q are exchanged" * (not code.circulant)
    findings.append(Finding("information bits", "the first that are free", unknown))
    bits = (code.words[:200] < 0).astype(np.uint8)
    heard = np.array([code.scrambler.encode(row) for row in bits]) if code.scrambler else bits
    return findings, Raster(heard, bits, [Field("check", n - checks, n)])
