# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file, and the candidates that it gives."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.typing import NDArray

from .. import catalogue, names
from .._core import LIMITS, Constellation, ConvolutionalCode, FrameFormat, Mcs
from ..catalogue import CodeSource
from ..dvb.transport import TransportPackets, TransportStream
from ..io.text import file_version
from ..modulations import constellation
from ..paths import data_folder
from . import stream, tables, unused
from .nodes import Node, parse_integer, read_yaml
from .recipe import Recipe, modulation_names, read_constellation, read_recipe, read_symbols
from .sender import Sender, StreamSender

LinkLike = str | os.PathLike[str]
MOST_CANDIDATES: int = LIMITS["candidates"]
STEPS: dict[str, Any] = {"dvb_transport_stream": TransportStream, "transport_packets": TransportPackets}
_SECTIONS = ["about", "options", "variables", "constellations", "modulations", "codes", "candidates"]
_SECTIONS += ["codeword", "frame", "stream", "idle", "downstream", "by_header"]
PLAIN = "plain"
VERSIONS = ("1", "2", "3")


class NoPairing(ValueError):
    """A link has none of the modulations with any of the codes that were asked for."""


class Option(NamedTuple):
    choices: range | list[int]
    tried: list[int]
    """The values that make candidates where the user chooses none."""
    is_found: bool = False
    """Whether frames in a stream are tried under all its choices, although it has a default."""

    @property
    def tried_in_stream(self) -> list[int]:
        return _unique([*self.tried, *self.choices]) if self.is_found else self.tried

    def takes(self, text: Any) -> bool:
        value = parse_integer(str(text))
        return value is not None and value in self.choices

    def describe(self) -> str:
        if isinstance(self.choices, range):
            return f"0 to {self.choices[-1]}"
        return " or ".join(map(str, self.choices))


class Pairing(NamedTuple):
    modulation: str | Constellation
    code: CodeSource
    variables: dict[str, yaml.Node]
    needs_header: bool = False


class Member(NamedTuple):
    """A block code's candidate, before its code is loaded."""

    root: Node
    """The link's file, with this candidate's variables."""
    modulation: str | Constellation
    code: CodeSource
    needs_header: bool

    def given(self, option: str, value: int) -> "Member":
        return self._replace(root=self.root.given({option: yaml.ScalarNode("", str(value))}))

    def recipe(self) -> Recipe:
        return read_recipe(self.root, self.modulation)


class Link:
    """A link file, checked. What depends on a code's size is checked when that code is loaded."""

    def __init__(self, path: Path) -> None:
        self.name, self._path = path.stem, path
        is_built_in = path in link_files().values()  # checks take long, and tests make them on these
        root = read_yaml(path, is_built_in)
        if (version := root.entries().get("version")) and version.text() not in VERSIONS:
            version.refuse(f"this release reads versions 1 to 3, not {version.text()[:20]}")
        self._sections = given = root.fields(["version"], _SECTIONS)
        self._root = root.given(_variables(given.get("variables")))
        self.about = given["about"].text() if "about" in given and given["about"].value.value else ""
        options = given["options"].entries() if "options" in given else {}
        self.options = {name: _read_option(node) for name, node in options.items()}
        self.downstream = None
        if node := given.get("downstream"):
            step = node.text()
            with node.blamed():
                self.downstream = names.lookup("step", step, STEPS)

        self._modulation_names = modulation_names(self._root)
        self.pairings = self._read_pairings()
        """The default candidates, before the options multiply them."""
        # An option that only the stream refers to makes frame formats, and no more candidates.
        in_stream = given["stream"].variable_names() if "stream" in given else set()
        elsewhere = {name for key, node in given.items() if key != "stream" for name in node.variable_names()}
        self._stream_options = [name for name in self.options if names.fold(name) in in_stream]
        self._word_options = [name for name in self.options if names.fold(name) not in in_stream - elsewhere]
        self.by_header = "by_header" in given and bool(given["by_header"].integer(0, 1))
        """Whether its headers tell its candidates apart."""
        self.has_idle_frame = "idle" in given
        self._idle_frames: dict[tuple[str, ...], NDArray[np.complex64]] = {}
        if not is_built_in:
            self.check()

    @property
    def advance(self) -> str | None:
        """An option with a range that sets nothing but the frame's scrambler, such as a Gold code."""
        frame = self._root.entries()["frame"].entries() if "frame" in self._sections else {}
        used = frame["scrambler"].variable_names() if "scrambler" in frame else set()
        ranged = (name for name, option in self.options.items() if isinstance(option.choices, range))
        return next((name for name in ranged if names.fold(name) in used), None)

    def check(self) -> None:
        # Candidates that differ only in their code share a recipe.
        blocks = [pairing for pairing in self.pairings if not catalogue.is_stream(pairing.code)]
        distinct = {(pairing.modulation, id(pairing.variables)): pairing for pairing in blocks}
        for setting in self._settings({}, len(self.pairings)):
            for modulation, _, variables, _ in distinct.values():
                read_recipe(self._root.given(variables | setting), modulation)
        stream.warn_if_weak(self.name, self.stream_recipes({}))
        unused.warn_of_idle_names(self._root)
        if self.has_idle_frame:
            self.idle_frame()
        if self.by_header:
            frame = self._root.entries().get("frame")
            header = frame and frame.entries().get("header")
            if not header or header.items()[0].variable_names() or len(blocks) < len(self.pairings):
                self._sections["by_header"].refuse(
                    "this needs block codes, and a header whose first run is fixed"
                )

    def members(
        self, mods: Any, codes: Any, options: Mapping[str, Any], narrow: bool = False
    ) -> list[Member]:
        """What choose() would build, of a link that has only block codes."""
        pairings = self._choose(mods, codes, narrow)
        settings = self._settings(options, len(pairings))
        return [member for pairing in pairings for member in self._members(pairing, settings)]

    def _members(self, pairing: Pairing, settings: list[dict[str, yaml.Node]]) -> list[Member]:
        modulation, source, variables, needs_header = pairing
        return [
            Member(self._root.given(variables | one), modulation, source, needs_header) for one in settings
        ]

    def build(self, member: Member, information: str, formats: Sequence[FrameFormat] = ()) -> Mcs:
        idle = None
        if self.has_idle_frame:
            options = {name: member.root.variable(name).text() for name in self._word_options}
            if (key := tuple(options.values())) not in self._idle_frames:
                self._idle_frames[key] = self.idle_frame(**options)
            idle = self._idle_frames[key]
        code = catalogue.load(member.code, information)
        assert not isinstance(code, ConvolutionalCode)
        return tables.build(member.recipe(), code, self.name, idle, formats)

    def candidates(self, mods: Any = None, codes: Any = None, **options: Any) -> list[Mcs]:
        return self.choose(mods, codes, options)

    def choose(
        self,
        mods: Any,
        codes: Any,
        options: Mapping[str, Any],
        *,
        information: str = "first",
        narrow: bool = False,
        formats: list[FrameFormat] | None = None,
    ) -> list[Mcs]:
        """The candidates. With `narrow`, `mods` and `codes` can only pick among the link's own.

        `formats` take the place of the link's frames.
        """
        pairings = self._choose(mods, codes, narrow)
        settings = self._settings(options, len(pairings))
        frames_words = self._frames_words(pairings, formats is not None)
        if formats is None:
            has_frames = frames_words or any(catalogue.is_stream(pairing.code) for pairing in pairings)
            formats = self.formats(options) if has_frames else []
        found: list[Mcs] = []
        for pairing in pairings:
            if isinstance(code := catalogue.load(pairing.code, information), ConvolutionalCode):
                found += self._streams(pairing.modulation, code, pairing.variables, options, formats)
            else:
                members = self._members(pairing, settings)
                found += [self.build(one, information, formats if frames_words else ()) for one in members]
        _check_count(len(found))
        return found

    def formats(self, options: Mapping[str, Any]) -> list[FrameFormat]:
        return stream.formats(self.name, self.stream_recipes(options))

    def _frames_words(self, chosen: Sequence[Pairing], has_deframer: bool = False) -> bool:
        """Whether frames run through the payloads of its block codes.

        Where there are codes of both kinds, a deframer is for the stream codes. So is the section `stream`,
        if the block codes have sections of their own.
        """
        if has_deframer:
            return not any(catalogue.is_stream(pairing.code) for pairing in chosen)
        has_streams = any(catalogue.is_stream(pairing.code) for pairing in [*self.pairings, *chosen])
        return "stream" in self._sections and not (
            has_streams and self._sections.keys() & {"codeword", "frame"}
        )

    def scheme(self, modulation: Any, code: Any, **options: Any) -> Mcs:
        """The one candidate to transmit with. An option that is left open takes its first choice."""
        return self.sender(modulation, code, options).scheme

    def sender(
        self, modulation: Any, code: Any, options: Mapping[str, Any], information: str = "first"
    ) -> Sender:
        """A new transmitter, with the same choices as scheme()."""
        if (count := len(pairings := self._choose(modulation, code))) != 1:
            raise ValueError(f"a transmitter needs one modulation and one code, not {count} pairs")
        options = self._settled(options)
        scheme = self.choose(modulation, code, options, information=information)[0]
        recipe = next(iter(self.stream_recipes(options)), None)
        if scheme.code.is_stream or (recipe and self._frames_words(pairings)):
            return StreamSender(scheme, recipe)
        return Sender(scheme)

    def usual_pairing(self, modulation: str | None, code: str | None) -> tuple[Any, Any]:
        """Fills in what a transmitter was not told: where the link lists pairs, from the first that fits."""
        if not self._sections.keys() & {"stream", "candidates"} or (modulation and code):
            return modulation or "qpsk", code or "wifi_648_r12"
        pairings = self._choose(modulation, code)
        first = next((one for one in pairings if one.modulation == "qpsk"), pairings[0])
        return first.modulation, first.code

    def _stream_section(self, variables: Mapping[str, yaml.Node]) -> Node | None:
        return self._root.given(variables).entries().get("stream")

    def stream_recipes(self, options: Mapping[str, Any]) -> list[stream.StreamRecipe]:
        """One for each choice of the options that the link allows. It refuses if there is none."""
        tried = {name: self.options[name].tried_in_stream for name in self._stream_options}
        given = {names.find(name, self.options) for name in options}
        recipes, refusals = [], []
        for setting in self._settings(options, 1, tried):
            # An option that has a default is named only where it departs from that.
            values = {name: int(setting[name].value) for name in tried if len(tried[name]) > 1}
            framing = ",".join(
                f"{name}={value}" for name, value in values.items() if self.options[name].tried != [value]
            )
            departs = any(values[name] not in self.options[name].tried for name in values.keys() - given)
            try:
                section = self._stream_section(setting)
                recipes.append(stream.read_stream(section, framing, departs) if section else None)
            except ValueError as refusal:
                if not options:
                    raise
                refusals.append(refusal)  # such as a depth that does not divide the length given
        if not recipes:
            raise refusals[0]
        return [recipe for recipe in recipes if recipe]

    def _streams(
        self,
        modulation: str | Constellation,
        code: ConvolutionalCode,
        variables: dict[str, yaml.Node],
        options: Mapping[str, Any],
        formats: list[FrameFormat],
    ) -> Iterator[Mcs]:
        (setting,) = self._settings(self._settled(options), 1, {name: [] for name in self.options})
        points = read_constellation(self._root.given(variables | setting), modulation)
        outputs = stream.read_outputs(self._stream_section(variables | setting), len(code.polynomials))
        return tables.build_streams(points, code, outputs, formats, self.name)

    def files(self, codes: Any = None) -> list[Path]:
        """The link's file, and those of its codes and of `codes`."""
        sources = _unique(pairing.code for pairing in self.pairings)
        if codes is not None:
            sources += [code for item in _listed(codes, "code") for code in self._codes(item, sources)]
        return [self._path, *(source for source in sources if isinstance(source, Path))]

    def idle_frame(self, **options: Any) -> NDArray[np.complex64]:
        """The symbols that the link sends when it has no data, such as a DVB-S2 dummy frame."""
        if "idle" not in self._sections:
            raise ValueError(f"the link {self.name} has no idle frame")
        given = self._sections["idle"].fields(["symbols"], ["with"])
        (setting,) = self._settings(self._settled(options), 1)
        root = self._root.given(setting | _variables(given.get("with")))
        recipe = read_recipe(root, "bpsk")
        body = read_symbols(root, given["symbols"].given(root.variables), recipe.modulation)
        symbols = np.r_[recipe.header, body]
        turns, steps = tables.phases(recipe, len(symbols))
        return (symbols * np.exp(2j * np.pi * (turns / steps))).astype(np.complex64)

    def _read_pairings(self) -> list[Pairing]:
        given = self._sections
        rows = [self._root]
        if "candidates" in given:
            for key in given.keys() & {"modulations", "codes"}:
                given[key].refuse("beside 'candidates', this belongs in each of them")
            rows = given["candidates"].items(MOST_CANDIDATES)
        pairings: list[Pairing] = []
        for row in rows:
            fields = row.fields(
                ["modulations", "codes"],
                ["version", *_SECTIONS] if row is self._root else ["with", "needs_header"],
            )
            variables = _variables(fields.get("with"))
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
                Pairing(*pair, variables, needs_header) for pair in product(_unique(mods), _unique(codes))
            ]
        return pairings

    def _choose(self, mods: Any, codes: Any, narrow: bool = False) -> list[Pairing]:
        chosen = self._pairs_of(mods, codes, narrow)
        own, used = (_unique(pairing.code for pairing in each) for each in (self.pairings, chosen))
        unused.refuse_skipped_sections(self._sections, own, used)
        return chosen

    def _pairs_of(self, mods: Any, codes: Any, narrow: bool) -> list[Pairing]:
        modulations = _unique(pairing.modulation for pairing in self.pairings)
        if mods is not None:
            modulations = list(_named_apart(_unique(map(self._modulation, _listed(mods, "modulation")))))
        sources = _unique(pairing.code for pairing in self.pairings)
        if codes is not None:
            sources = _unique(code for item in _listed(codes, "code") for code in self._codes(item, sources))
        if "candidates" not in self._sections and not narrow:
            _check_count(len(modulations) * len(sources))
            return [Pairing(modulation, code, {}) for modulation, code in product(modulations, sources)]

        # The link allows only its own pairs, so the user's lists narrow those down by name.
        by_modulation = {_name_of(modulation): modulation for modulation in modulations}
        by_code = {catalogue.name_of(code): code for code in sources}
        chosen = [
            Pairing(
                by_modulation[_name_of(modulation)], by_code[catalogue.name_of(code)], variables, needs_header
            )
            for modulation, code, variables, needs_header in self.pairings
            if modulation in by_modulation and catalogue.name_of(code) in by_code
        ]
        if not chosen:
            wanted = [
                ", ".join([*found][:4]) + ", ..." * (len(found) > 4) for found in (by_modulation, by_code)
            ]
            raise NoPairing(f"the link {self.name} does not pair {wanted[0]} with {wanted[1]}")
        return chosen

    def _modulation(self, wanted: Any) -> str | Constellation:
        if isinstance(wanted, str):
            return names.lookup("modulation", wanted, self._modulation_names)
        return constellation(wanted)

    @staticmethod
    def _codes(wanted: Any, own: list[CodeSource]) -> list[CodeSource]:
        """As catalogue.find_codes, but the link's own matrix files also answer to their names."""
        return [code for code in own if wanted == catalogue.name_of(code)] or catalogue.find_codes(wanted)

    def _settled(self, options: Mapping[str, Any]) -> dict[str, Any]:
        chosen = {names.lookup(f"{self.name} option", name, self.options): options[name] for name in options}
        return {name: option.tried[0] for name, option in self.options.items()} | chosen

    def _settings(
        self, options: Mapping[str, Any], pairings: int, varied: Mapping[str, list[int]] | None = None
    ) -> list[dict[str, yaml.Node]]:
        """Each combination of some options' values, as variables: by default, of the codewords'."""
        tried = (
            {name: self.options[name].tried for name in self._word_options} if varied is None else {**varied}
        )
        for typed, text in options.items():
            name = names.lookup(f"{self.name} option", typed, self.options)
            if not (option := self.options[name]).takes(text):
                raise ValueError(f"the {self.name} option {name} is {option.describe()}, not {text!r}")
            if name in tried:
                tried[name] = [parse_integer(str(text)) or 0]
        _check_count(pairings * prod(map(len, tried.values())))
        return [
            {name: yaml.ScalarNode("", str(value)) for name, value in zip(tried, values, strict=True)}
            for values in product(*tried.values())
        ]


def _read_option(node: Node) -> Option:
    given = node.fields(optional=["choices", "max", "default", "found"])
    if "choices" in given and "max" not in given:
        choices: range | list[int] = [item.integer(0, 1 << 31) for item in given["choices"].items()]
    elif given.keys() == {"max", "default"}:
        choices = range(given["max"].integer(0, 1 << 31) + 1)
    else:
        node.refuse("give either 'choices', or 'max' and 'default'")
    is_found = "found" in given and bool(given["found"].integer(0, 1))
    if "found" in given and not given.keys() >= {"choices", "default"}:
        given["found"].refuse("this is for an option with 'choices' and a 'default'")
    if "default" not in given:
        return Option(choices, _unique(choices))
    if (default := given["default"].integer(0, 1 << 31)) not in choices:
        given["default"].refuse("this is not one of the option's values")
    return Option(choices, [default], is_found)


def _variables(node: Node | None) -> dict[str, yaml.Node]:
    return {name: value.value for name, value in node.entries().items()} if node else {}


def _check_count(count: int) -> None:
    if count > MOST_CANDIDATES:
        raise ValueError(f"{count} candidates are past the limit of {MOST_CANDIDATES}")


def _unique(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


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


@cache
def link_files() -> dict[str, Path]:
    """The links that come with the module, by name."""
    return {file.stem: file for file in sorted((data_folder() / "links").glob("*.yml"))}


def load_link(link: LinkLike | None) -> Link:
    """The link of that name or file, or the plain one. A file is read once, and again only if it changes."""
    link = PLAIN if link is None else link
    if not isinstance(link, str | os.PathLike):
        raise ValueError(f"a link is a name or a path, not {type(link).__name__}")
    files, path = link_files(), Path(link)
    if isinstance(link, str) and (name := names.find(link, files)):
        path = files[name]
    elif isinstance(link, str) and not (path.suffix or os.sep in link or os.path.lexists(link)):
        raise ValueError(
            names.unknown("link", link, [*files, "auto"])
            if names.fold(link) != "auto"
            else "the link auto can only receive; name one link"
        )
    return _read(path.absolute(), file_version(path))


@lru_cache(maxsize=16)
def _read(path: Path, _version: tuple[int, ...]) -> Link:
    return Link(path)


def __getattr__(name: str) -> Any:
    """These three can also be imported from here."""
    if name in ("candidates", "downstream", "transmit"):
        from . import auto

        return getattr(auto, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
