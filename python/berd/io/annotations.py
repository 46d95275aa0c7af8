# SPDX-License-Identifier: GPL-3.0-or-later
"""Findings as SigMF annotations."""

import json
from pathlib import Path
from typing import Any

from ..timeline import Span
from . import sigmf
from .outputs import check_output, open_output
from .recording import Recording

GENERATOR = "gr-berd"
EXTENSION = {"name": "berd", "version": "1.0.0", "optional": True}


def annotated_file(recording: Recording) -> Path:
    """The metadata file to write to."""
    if recording.metadata is None or not recording.files[0].name.casefold().endswith(sigmf.META):
        raise ValueError(f"{recording.name}: --annotate needs a SigMF recording that is not in an archive")
    if any(file.name.casefold().endswith(sigmf.COLLECTION) for file in recording.files):
        raise ValueError(
            f"{recording.name}: --annotate would break its hash in the collection; name it directly"
        )
    extensions = recording.metadata["global"].get("core:extensions", [])
    if not isinstance(extensions, list) or not all(isinstance(one, dict) for one in extensions):
        raise ValueError(f"{recording.name}: core:extensions must be a list of objects")
    try:
        for annotation in recording.metadata.get("annotations") or []:
            sigmf.count(annotation, "core:sample_start")
    except ValueError as cause:
        raise ValueError(f"{recording.name}: in an annotation, {cause}") from None
    check_output(recording.files[0])
    return recording.files[0]


def _annotation(span: Span, metadata: dict[str, Any]) -> dict[str, Any]:
    start = span.begin + sigmf.count(metadata["global"], "core:offset")
    fields: dict[str, Any] = {
        "core:sample_start": start,
        "core:sample_count": span.end - span.begin,
        "core:generator": GENERATOR,
        "core:label": span.label,
    }
    if span.signal.modulation:
        fields |= {
            f"berd:{key}": getattr(span.signal, key)
            for key in ("modulation", "code", "snr_db", "symbol_rate")
        }
        fields |= {"berd:codewords": span.codewords, "berd:verified": span.verified}
    if band := span.band:
        earlier = [
            one for one in metadata.get("captures") or [] if sigmf.count(one, "core:sample_start") <= start
        ]
        tuned = sigmf.frequency(earlier[-1]) if earlier else None
        centre, half = band[0] + (tuned or 0), band[1] / 2
        fields |= {"core:freq_lower_edge": centre - half, "core:freq_upper_edge": centre + half}
    return {key: value for key, value in fields.items() if value is not None}


def annotate(path: Path, spans: list[Span]) -> None:
    """Keeps all that the file holds, except the annotations of an earlier run."""
    if not spans:
        return
    with path.open("rb") as file:
        metadata = sigmf.read_metadata(file)
    kept = [one for one in metadata.get("annotations") or [] if one.get("core:generator") != GENERATOR]
    added = [_annotation(span, metadata) for span in spans]
    metadata["annotations"] = sorted(kept + added, key=lambda one: sigmf.count(one, "core:sample_start"))
    metadata.setdefault("captures", [])
    extensions = metadata["global"].setdefault("core:extensions", [])
    if not any(one.get("name") == EXTENSION["name"] for one in extensions):
        extensions.append(EXTENSION)
    text = json.dumps(metadata, indent=4, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"
    if len(text) > sigmf.MOST_METADATA:
        raise ValueError(
            f"{path}: {len(spans)} annotations would take it past the limit of {sigmf.MOST_METADATA >> 20} "
            "MiB, so it is left as it was; --json gives the same findings"
        )
    with open_output(path) as output:
        output.write(text)
