# SPDX-License-Identifier: GPL-3.0-or-later
"""berd list"""

import json
from collections.abc import Iterator
from typing import Any

import click
from rich.console import Console
from rich.table import Table

from .. import catalogue
from ..io.matrices import PuncturedCode
from ..links import link_files, load_link
from ..modulations import BUILT_IN, WAVEFORMS, constellation

Row = dict[str, Any]


def _modulations() -> Iterator[Row]:
    for name in (*BUILT_IN, *WAVEFORMS):
        yield {"name": name, "bits": constellation(WAVEFORMS.get(name, name)).bits_per_symbol}


def _codes() -> Iterator[Row]:
    for code in map(catalogue.load, catalogue.code_files().values()):
        # A convolutional code is listed by one period of its puncturing.
        n = len(code.sent) if code.is_stream else code.n
        k, sent = code.k * n // code.n, n - (len(code.punctured) if isinstance(code, PuncturedCode) else 0)
        yield {"name": code.name, "n": n, "k": k, "sent": sent, "rate": round(k / sent, 3)}


def _links() -> Iterator[Row]:
    for link in map(load_link, link_files()):
        options = "; ".join(f"{name}: {option.describe()}" for name, option in link.options.items())
        yield {"name": link.name, "about": link.about, "options": options}


_KINDS = {"modulations": _modulations, "codes": _codes, "links": _links}


@click.command("list")
@click.argument("kinds", nargs=-1, type=click.Choice(list(_KINDS), case_sensitive=False))
@click.option("--json", "as_json", is_flag=True, help="JSON Lines, in place of the tables.")
def listing(kinds: tuple[str, ...], as_json: bool) -> None:
    """List the built-in modulations, codes and links."""
    for kind in kinds or _KINDS:
        rows = list(_KINDS[kind]())
        if as_json:
            for row in rows:
                click.echo(json.dumps({"type": kind.removesuffix("s"), **row}))
            continue
        table = Table(kind, *list(rows[0])[1:], box=None)
        for row in rows:
            table.add_row(*map(str, row.values()))
        Console(markup=False).print(table, "")
