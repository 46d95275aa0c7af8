# SPDX-License-Identifier: GPL-3.0-or-later
"""The pairs of a modulation and a code that a link file lists, and a user's choice among them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from .. import catalogue, names
from .._core import Constellation
from ..catalogue import CodeSource
from ..modulations import WAVEFORMS, constellation
from .nodes import Node
from .options import MOST_CANDIDATES, Variables, check_count, read_variables, unique
from .recipe import modulation_names


class NoPairing(ValueError):
    """A link has none of the modulations with any of the codes that were asked for."""


class Pairing(NamedTuple):
    modulation: str | Constellation
    code: CodeSource
    variables: Variables
    needs_header: bool = False


class Pairings:
    def __init__(self, link: str, root: Node, sections: Mapping[str, Node]) -> None:
        self._link, self._is_listed = link, "candidates" in sections
        self._modulation_names = modulation_names(root)
        self.own = self._read(root, sections)

    def sources(self, codes: Any = None) -> list[CodeSource]:
        """Its own codes, and then `codes`."""
        own = unique(pairing.code for pairing in self.own)
        listed = [] if codes is None else _listed(codes, "code")
        return own + [code for item in listed for code in self._codes(item, own)]

    def _read(self, root: Node, sections: Mapping[str, Node]) -> list[Pairing]:
        rows = [root]
        if "candidates" in sections:
            for key in sections.keys() & {"modulations", "codes"}:
                sections[key].refuse("beside 'candidates', this belongs in each of them")
            rows = sections["candidates"].items(MOST_CANDIDATES)
        pairings: list[Pairing] = []
        for row in rows:
            fields = row.fields(
                ["modulations", "codes"],
                sections.keys() if row is root else ["with", "needs_header"],
            )
            variables = read_variables(fields.get("with"))
            mods, codes = [], []
            for node in fields["modulations"].items():
                text = node.text()
                with node.blamed():
                    mods.append(names.lookup("modulation", text, self._modulation_names))
            for node in fields["codes"].items():
                text = node.text()
                with node.blamed():
                    codes += catalogue.find_codes(text, node.file.parent)
            if len(pairings) + len(mods) * len(codes) > MOST_CANDIDATES:
                row.refuse(f"more candidates than the limit of {MOST_CANDIDATES}")
            needs_header = "needs_header" in fields and bool(fields["needs_header"].integer(0, 1))
            pairings += [
                Pairing(*pair, variables, needs_header) for pair in product(unique(mods), unique(codes))
            ]
        return pairings

    def choose(self, mods: Any, codes: Any, narrow: bool) -> list[Pairing]:
        """None stands for the link's own. With `narrow`, `mods` and `codes` can only pick among those."""
        modulations = unique(pairing.modulation for pairing in self.own)
        if mods is not None:
            modulations = list(_named_apart(unique(map(self._modulation, _listed(mods, "modulation")))))
        sources = unique(pairing.code for pairing in self.own)
        if codes is not None:
            sources = unique(code for item in _listed(codes, "code") for code in self._codes(item, sources))
        if not self._is_listed and not narrow:
            check_count(len(modulations) * len(sources))
            return [Pairing(modulation, code, {}) for modulation, code in product(modulations, sources)]

        # The link allows only its own pairs, so the user's lists narrow those down by name.
        by_modulation = {_name_of(modulation): modulation for modulation in modulations}
        by_code = {catalogue.name_of(code): code for code in sources}
        chosen = [
            Pairing(
                by_modulation[_name_of(modulation)], by_code[catalogue.name_of(code)], variables, needs_header
            )
            for modulation, code, variables, needs_header in self.own
            if modulation in by_modulation and catalogue.name_of(code) in by_code
        ]
        if not chosen:
            wanted = [
                ", ".join([*found][:4]) + ", ..." * (len(found) > 4) for found in (by_modulation, by_code)
            ]
            raise NoPairing(f"the link {self._link} does not pair {wanted[0]} with {wanted[1]}")
        return chosen

    def _modulation(self, wanted: Any) -> str | Constellation:
        if isinstance(wanted, str):
            name = names.lookup("modulation", wanted, [*self._modulation_names, *WAVEFORMS])
            return name if name in self._modulation_names else WAVEFORMS[name]
        return constellation(wanted)

    @staticmethod
    def _codes(wanted: Any, own: list[CodeSource]) -> list[CodeSource]:
        """As catalogue.find_codes, but the link's own matrix files also answer to their names."""
        return [code for code in own if wanted == catalogue.name_of(code)] or catalogue.find_codes(wanted)


def _name_of(modulation: str | Constellation) -> str:
    return modulation if isinstance(modulation, str) else modulation.name


def _named_apart(modulations: list[str | Constellation]) -> Iterator[str | Constellation]:
    """Numbers the constellation objects whose names are taken, so that records tell them apart."""
    taken = {modulation for modulation in modulations if isinstance(modulation, str)}
    for number, modulation in enumerate(modulations, 1):
        if isinstance(modulation, Constellation):
            if modulation.name in taken:
                modulation = Constellation(
                    f"{modulation.name}_{number}", modulation.points, modulation.staggered
                )
            taken.add(modulation.name)
        yield modulation


def _listed(wanted: Any, kind: str) -> list[Any]:
    if isinstance(wanted, str):
        # A comma may be part of a file's name.
        items = [wanted] if os.path.lexists(wanted) else [item.strip() for item in wanted.split(",")]
        items = [item for item in items if item]
    else:
        items = list(wanted) if isinstance(wanted, Iterable) else [wanted]
    if not items:
        raise ValueError(f"the list of {kind}s is empty")
    return items
