# SPDX-License-Identifier: GPL-3.0-or-later
"""What each of `berd decode`'s output files holds."""

from collections.abc import Callable
from typing import Any

from ..dvb.transport import TransportStream, input_stream, without_padding
from ..links import auto, downstream, load_link
from ..links.link_file import LinkLike
from ..records import Codeword, Results
from .display import warn
from .streams import LINK

Content = Callable[[Results], bytes]

_FEND, _FESC, _DATA_FRAME = b"\xc0", b"\xdb", b"\x00"


def kiss(word: Codeword) -> bytes:
    """A data frame for port 0."""
    escaped = word.bits.replace(_FESC, _FESC + b"\xdd").replace(_FEND, _FESC + b"\xdc")
    return _FEND + _DATA_FRAME + escaped + _FEND


def cadu(word: Codeword) -> bytes | None:
    """The marker, the transfer frame and its parity: as received and corrected, and not randomised."""
    return word.cadu or None


def transport_stream(
    link: LinkLike | None, stream_id: int | None = None
) -> Callable[[Codeword], bytes | None]:
    """A link that is named must carry one."""
    steps: dict[str | None, Any] = {}
    if link is not None and not auto.is_auto(link):
        steps[load_link(link).name] = downstream(link)

    def packets(word: Codeword) -> bytes | None:
        if word.link not in steps:
            steps[word.link] = word.link and load_link(word.link).downstream and downstream(word.link)
        if stream_id is not None and isinstance(steps[word.link], TransportStream):
            steps[word.link].stream_id = stream_id
        return steps[word.link].push(word.bits) if steps[word.link] else None

    return packets


def bbframes(stream_id: int | None, padding: bool = True) -> Callable[[Codeword], bytes | None]:
    """Of every input stream, unless one is chosen."""
    step = TransportStream()

    def frame(word: Codeword) -> bytes | None:
        if word.link != LINK:
            return None
        stream = input_stream(word.bits)
        is_wanted = stream and (stream_id is None or stream.number in (None, stream_id))
        whole = (step.bbframe(word.bits) or b"") if is_wanted else b""
        try:
            return without_padding(whole) if whole and not padding else whole
        except ValueError as cause:
            warn([f"at sample {word.sample}, {cause}; it is left out of --bbframes"])
            return b""

    return frame


def _of_words(flag: str, convert: Callable[[Codeword], bytes | None]) -> Content:
    """The verified words, converted. It says so, once, if a link's words have no place in the file."""
    refused: set[str | None] = set()

    def content(results: Results) -> bytes:
        parts = [(word.link, convert(word)) for word in results.codewords if word.verified]
        for link in {link for link, part in parts if part is None} - refused:
            refused.add(link)
            warn([f"{flag} cannot hold the words of the link {link}; -o and --kiss can"])
        return b"".join(part for _, part in parts if part)

    return content


def content_of(
    output: str, link: LinkLike | None, stream_id: int | None = None, padding: bool = True
) -> Content:
    """By the name of the option."""
    if output == "transport_stream":
        return _of_words("--transport-stream", transport_stream(link, stream_id))
    contents: dict[str, Content] = {
        "output": lambda results: results.bits,
        "symbols": lambda results: results.symbols.tobytes(),
        "decoded_bits": lambda results: results.decoded_bits.tobytes(),
        "bbframes": _of_words("--bbframes", bbframes(stream_id, padding)),
        "kiss": _of_words("--kiss", kiss),
        "cadu": _of_words("--cadu", cadu),
    }
    return contents[output]
