# SPDX-License-Identifier: GPL-3.0-or-later
"""The page that `berd learn --report` writes."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ..learning.results import Field, Learned
from ..sequences import Bits
from .page import document, paragraph, picture, table, text

COLOURS = {
    "sync word": "#1f6fb4",
    "length": "#8e44ad",
    "counter": "#e08a00",
    "constant": "#3a9d5d",
    "check": "#c8402f",
}
BITS = ListedColormap(["white", "#222222", "#e4e4e4"])


def draw(bits: Bits, fields: list[Field], axes: Axes) -> bool:
    """A one is dark. A bar over the columns marks each field."""
    rows, columns = bits.shape
    axes.imshow(bits, cmap=BITS, vmin=0, vmax=2, aspect="auto", extent=(0, columns, rows, 0))
    bar = rows / 16
    for name, colour in COLOURS.items():
        if spans := [(one.begin, one.end - one.begin) for one in fields if one.name == name]:
            axes.broken_barh(spans, (-1.3 * bar, bar), color=colour, label=name)
    axes.set(xlim=(0, columns), ylim=(rows, -1.5 * bar), xlabel="bit", ylabel="frame")
    axes.yaxis.get_major_locator().set_params(integer=True)
    if fields:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return True


def render(title: str, learned: Learned, lines: list[str]) -> str:
    parts = [paragraph(lines), table(["Part", "Found", "How sure"], learned.findings)]
    if raster := learned.raster:
        for name, bits in (("As heard", raster.heard), ("Descrambled", raster.descrambled)):
            parts.append(picture(name, partial(draw, bits, raster.fields), (12, 3.6)))
    parts += (
        [f"<h2>The link file</h2><pre>{'<br>'.join(map(text, learned.link.splitlines()))}</pre>"]
        if learned.link
        else []
    )
    return document(title, parts)
