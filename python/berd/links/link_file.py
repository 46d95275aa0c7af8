# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file, and the candidates and transmitters that it gives."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.typing import NDArray

from .. import catalogue, names
from .._core import Constellation, ConvolutionalCode, FrameFormat, Mcs
from ..catalogue import CodeSource
from ..dvb.transport import TransportPackets, TransportStream
from ..io.text import file_version
from ..paths import data_folder
from . import stream, tables, unused
from .formats import Format, misfit_of, offered, warn_if_weak
from .legacy import with_old_meanings
from .nodes import Node, read_yaml
from .options import Options, Variables, check_count, read_variables, unique
from .pairings import NoPairing, Pairing, Pairings
from .recipe import Recipe, read_constellation, read_recipe, read_symbols
from .sender import Sender, StreamSender

LinkLike = str | os.PathLike[str]
STEPS: dict[str, Any] = {"dvb_transport_stream": TransportStream, "transport_packets": TransportPackets}
_SECTIONS = ["about", "options", "variables", "constellations", "modulations", "codes", "candidates"]
_SECTIONS += ["codeword", "frame", "stream", "idle", "downstream", "by_header"]
PLAIN = "plain"
VERSIONS = ("1", "2", "3", "4")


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
        self._is_built_in = is_built_in = (
            path in link_files().values()
        )  # checks take long, and tests make them on these
        root = read_yaml(path, is_built_in)
        if (version := root.entries().get("version")) and version.text() not in VERSIONS:
            version.refuse(f"this release reads versions 1 to {VERSIONS[-1]}, not {version.text()[:20]}")
        self._sections = given = root.fields(["version"], _SECTIONS)
        self._root = root.given(read_variables(given.get("variables")))
        self.about = given["about"].text() if "about" in given and given["about"].value.value else ""
        self.options = Options(self.name, given.get("options"))
        self.downstream = None
        if node := given.get("downstream"):
            step = node.text()
            with node.blamed():
                self.downstream = names.lookup("step", step, STEPS)

        self._pairings = Pairings(self.name, self._root, given)
        self.pairings = self._pairings.own
        """The default candidates, before the options multiply them."""
        # An option that only the stream refers to makes frame formats, and no more candidates.
        in_stream = given["stream"].variable_names() if "stream" in given else set()
        elsewhere = {name for key, node in given.items() if key != "stream" for name in node.variable_names()}
        self._stream_options = self.options.behind(in_stream)
        only_there = set(self._stream_options) - set(self.options.behind(elsewhere))
        self._word_options = [name for name in self.options if name not in only_there]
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
        for setting in self._word_settings({}, len(self.pairings)):
            for modulation, _, variables, _ in distinct.values():
                read_recipe(self._root.given(variables | setting), modulation)
        warn_if_weak(self.name, self.stream_recipes({}))
        unused.warn_of_idle_names(self._root, self.options)
        unused.warn_of_false_conditions(self._root, self.options)
        for name, option in self.options.items():
            if option.is_found and name not in self._stream_options:
                self._sections["options"].entries()[name].refuse(
                    "'found' is for an option that the stream refers to; "
                    "without its 'default' it is tried too"
                )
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
        settings = self._word_settings(options, len(pairings))
        return [member for pairing in pairings for member in self._members(pairing, settings)]

    def _members(self, pairing: Pairing, settings: list[Variables]) -> list[Member]:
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
        settings = self._word_settings(options, len(pairings))
        frames_words = self._frames_words(pairings, formats is not None)
        own = [Format(one) for one in formats or ()]
        if formats is None and (frames_words or any(catalogue.is_stream(one.code) for one in pairings)):
            own = self._formats(options)
        is_shared = not all(catalogue.is_stream(pairing.code) for pairing in [*self.pairings, *pairings])
        found: list[Mcs] = []
        misfit = None
        for pairing in pairings:
            code = catalogue.load(pairing.code, information)
            has_frames = frames_words or isinstance(code, ConvolutionalCode)
            width = self._bits_per_symbol(pairing) if has_frames and own else 0
            fitting = [one.core for one in own if has_frames and not misfit_of(one.line, width, code.name)]
            if has_frames and own and not fitting:
                misfit = misfit_of(own[0].line, width, code.name)
            elif isinstance(code, ConvolutionalCode):
                found += self._streams(
                    pairing.modulation, code, pairing.variables, options, fitting, is_shared
                )
            else:
                found += [self.build(one, information, fitting) for one in self._members(pairing, settings)]
        if not found:
            raise NoPairing(f"the link {self.name} has no such candidate: {misfit}")
        check_count(len(found))
        return found

    def _bits_per_symbol(self, pairing: Pairing) -> int:
        return read_constellation(self._root.given(pairing.variables), pairing.modulation).bits_per_symbol

    def formats(self, options: Mapping[str, Any]) -> list[FrameFormat]:
        return [one.core for one in self._formats(options)]

    def _formats(self, options: Mapping[str, Any]) -> list[Format]:
        recipes = with_old_meanings(self.stream_recipes(options), int(self._sections["version"].text()))
        # A receiver has dozens of the built-in links' formats at once, and only the few of a user's file.
        return offered(self.name, recipes, sleeps=self._is_built_in)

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
        options = self.options.settled(options)
        scheme = self.choose(modulation, code, options, information=information)[0]
        has_frames = scheme.code.is_stream or self._frames_words(pairings)
        recipe = next(iter(self.stream_recipes(options)), None) if has_frames else None
        width = scheme.modulation.bits_per_symbol
        if recipe and (misfit := misfit_of(recipe.line, width, scheme.code.name)):
            raise ValueError(f"the link {self.name} cannot send that: {misfit}")
        return StreamSender(scheme, recipe) if recipe or scheme.code.is_stream else Sender(scheme)

    def usual_pairing(self, modulation: str | None, code: str | None) -> tuple[Any, Any]:
        """Fills in what a transmitter was not told: where the link lists pairs, from the first that fits."""
        if not self._sections.keys() & {"stream", "candidates"} or (modulation and code):
            return modulation or "qpsk", code or "wifi_648_r12"
        pairings = self._choose(modulation, code)
        first = next((one for one in pairings if one.modulation == "qpsk"), pairings[0])
        return modulation or first.modulation, first.code

    def _stream_section(self, variables: Variables) -> Node | None:
        return (
            self._sections["stream"].given({**self._root.variables, **variables})
            if "stream" in self._sections
            else None
        )

    def stream_recipes(self, options: Mapping[str, Any]) -> list[stream.StreamRecipe]:
        """One for each choice of the options that the link allows. It refuses if there is none."""
        tried = {name: self.options[name].tried_in_stream for name in self._stream_options}
        given = self.options.checked(options)
        steps = self._sections["stream"].unread("steps") if "stream" in self._sections else None
        searched = set(self.options.behind(steps.variable_names()) if steps else ()) - given.keys()
        reader, recipes, refusals = stream.StreamReader(), [], []
        for setting in self.options.combinations(options, tried):
            # An option that has a default is named only where it departs from that.
            named = [
                name for name in tried if len(tried[name]) > 1 and self.options[name].tried != [setting[name]]
            ]
            framing = ",".join(f"{name}={setting[name]}" for name in named)
            departs = any(setting[name] not in self.options[name].tried for name in searched)
            try:
                section = self._stream_section(self.options.as_variables(setting))
                recipes.append(reader.read(section, framing, departs) if section else None)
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
        variables: Variables,
        options: Mapping[str, Any],
        formats: list[FrameFormat],
        is_shared: bool,
    ) -> Iterator[Mcs]:
        """If the link `is_shared` with block codes, its section `frame` is theirs."""
        setting = self.options.as_variables(self.options.settled(options))
        root = self._root.given(variables | setting)
        recipe = Recipe(read_constellation(root, modulation))
        if "frame" in self._sections and not is_shared:
            recipe = read_recipe(root, modulation)
        outputs = stream.read_outputs(self._stream_section(variables | setting), len(code.polynomials))
        return tables.build_streams(recipe, code, outputs, formats, self.name)

    def files(self, codes: Any = None) -> list[Path]:
        """The link's file, and those of its codes and of `codes`."""
        return [self._path, *(source for source in self._pairings.sources(codes) if isinstance(source, Path))]

    def idle_frame(self, **options: Any) -> NDArray[np.complex64]:
        """The symbols that the link sends when it has no data, such as a DVB-S2 dummy frame."""
        if "idle" not in self._sections:
            raise ValueError(f"the link {self.name} has no idle frame")
        given = self._sections["idle"].fields(["symbols"], ["with"])
        (setting,) = self._word_settings(self.options.settled(options), 1)
        root = self._root.given(setting | read_variables(given.get("with")))
        recipe = read_recipe(root, "bpsk")
        body = read_symbols(root, given["symbols"].given(root.variables), recipe.modulation)
        symbols = np.r_[recipe.header, body]
        turns, steps = tables.phases(recipe, len(symbols))
        return (symbols * np.exp(2j * np.pi * (turns / steps))).astype(np.complex64)

    def _choose(self, mods: Any, codes: Any, narrow: bool = False) -> list[Pairing]:
        chosen = self._pairings.choose(mods, codes, narrow)
        used = unique(pairing.code for pairing in chosen)
        unused.refuse_skipped_sections(self._sections, self._pairings.sources(), used)
        return chosen

    def _word_settings(self, options: Mapping[str, Any], pairings: int) -> list[Variables]:
        tried = {name: self.options[name].tried for name in self._word_options}
        return [*map(self.options.as_variables, self.options.combinations(options, tried, pairings))]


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
