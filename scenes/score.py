# SPDX-License-Identifier: GPL-3.0-or-later
"""Scores `berd decode --json` against what scenes.transmit sent.

Usage: berd decode cap.rx0.sigmf-meta --json | python3 -m scenes.score cap.truth.json
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .bits import complement


def score(truth: dict[str, Any], records: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """`wrong` counts codewords that are marked verified and were never sent, so it must be 0.

    A word that is marked ambiguous may be the complement of one that was sent.
    """
    sent, settings = truth["codewords"], truth["settings"]
    exact, inverted = {}, {}
    for i, word in enumerate(sent):
        exact[word["modulation"], word["code"], word["bits"]] = i
        inverted[word["modulation"], word["code"], complement(word["bits"], word["k"])] = i

    found, wrong = [], 0
    for record in records:
        if record["type"] != "codeword" or not record["verified"]:
            continue
        key = record["modulation"], record["code"], record["bits"]
        if key in exact:
            found.append(exact[key])
        elif key in inverted and record.get("ambiguous"):
            found.append(inverted[key])
        else:
            wrong += 1

    whole = {i for i, word in enumerate(sent) if word["symbol"] >= settings["skip"]}
    lost = whole - set(found)
    result: dict[str, Any] = {"sent": len(whole), "lost": len(lost), "wrong": wrong}
    result["in_order"] = found == sorted(set(found))
    if block := settings["block"]:
        blocks = {word["symbol"] // block for word in sent}
        result["block_error_rate"] = len({sent[i]["symbol"] // block for i in lost}) / max(len(blocks), 1)
    return result


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    print(json.dumps(score(json.loads(Path(sys.argv[1]).read_text()), map(json.loads, sys.stdin))))
