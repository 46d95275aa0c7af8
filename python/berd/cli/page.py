# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a report's page. It has no script, and loads nothing from elsewhere."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import __version__
from .terminal import printable

ROWS = 200
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68em; margin: 2em auto; padding: 0 1em; color: #222 }
h2 { font-size: 1.15em; margin: 2em 0 0 }
h1 { font-size: 1.4em; overflow-wrap: anywhere }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(15em, 1fr)); gap: 1em }
img { width: 100% } table { border-collapse: collapse; width: 100% } footer { color: #777; margin-top: 2em }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd }
"""


def text(value: object) -> str:
    return escape(printable(str(value)))


def picture(title: str, draw: Callable[[Axes], bool], size: tuple[float, float] = (3.4, 3)) -> str:
    """`draw` says whether it had anything to show."""
    with rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(size, dpi=130, layout="constrained")
        axes = figure.add_subplot(title=title)
        if not draw(axes):
            return ""
        figure.savefig(image := io.BytesIO(), format="png")
    return f'<img alt="{title}" src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'


def paragraph(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(text, lines))}</p>"


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [
        "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in row)
        for row, tag in zip([headings, *rows], ["th", *["td"] * ROWS], strict=False)
    ]
    more = paragraph([f"And {len(rows) - ROWS} more."]) * (len(rows) > ROWS)
    return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>{more}" if rows else ""


def document(title: str, parts: Sequence[str]) -> str:
    body = "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{text(title)}</title><style>{STYLE}</style>
<h1>{text(title)}</h1>
{body}
<footer>gr-berd {__version__}</footer></html>
"""
