# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file's YAML, as values that know their line and key.

The file is composed, never constructed: no tag makes an object, no alias is expanded, and YAML
guesses no types, so that 0110 stays four bits.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from weakref import WeakKeyDictionary

import numpy as np
import yaml

from .. import names
from ..io.text import read_text
from ..sequences import Bits

FILE_BYTES = 512 << 10
NESTING = 16
VALUES = 1 << 17
"""In a file, counting an alias as all that it stands for."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ROWS: WeakKeyDictionary[yaml.Node, list[Bits]] = WeakKeyDictionary()
_SWITCHES = {"off": 0, "no": 0, "false": 0, "on": 1, "yes": 1, "true": 1}


def parse_integer(text: str) -> int | None:
    text = text.strip().casefold()
    return int(text) if re.fullmatch(r"[+-]?[0-9]{1,12}", text) else _SWITCHES.get(text)


def parse_value(text: str) -> int | str:
    """An option's: a whole number, a switch, or else a word."""
    value = parse_integer(text)
    return text.strip().casefold() if value is None else value


@dataclass(slots=True)
class Node:
    """A value of a link file. Each accessor checks it, and refuses it by file, line and key."""

    file: Path
    key: str
    value: yaml.Node
    variables: Mapping[str, yaml.Node] = field(default_factory=dict)

    @property
    def place(self) -> str:
        line = f", line {self.value.start_mark.line + 1}" if self.value.start_mark else ""
        return f"{self.file}{line}: {self.key or 'the file'}"

    def refuse(self, cause: str) -> NoReturn:
        raise ValueError(f"{self.place}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Lays any ValueError at this key."""
        try:
            yield
        except ValueError as error:
            self.refuse(str(error))

    def given(self, variables: Mapping[str, yaml.Node]) -> "Node":
        """This node, with more values for $names."""
        return Node(self.file, self.key, self.value, {**self.variables, **variables})

    def variable(self, name: str) -> "Node":
        if (value := self.variables.get(name)) is None:
            with self.blamed():
                value = self.variables[names.lookup("variable", name, self.variables)]
        # A variable's value cannot name variables, so there are no cycles.
        return Node(self.file, f"{self.key} (${name})", value)

    def _child(self, key: str, value: yaml.Node) -> "Node":
        child = Node(self.file, key, value, self.variables)
        if isinstance(value.value, str) and value.value.startswith("$"):
            return child.variable(value.value[1:])
        return child

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, yaml.MappingNode)

    def entries(self) -> dict[str, "Node"]:
        """A mapping with any keys."""
        if self.value.value == "":
            return {}
        if not self.is_mapping:
            self.refuse("expected keys and values")
        found = {}
        for key, value in self.value.value:
            name = Node(self.file, self.key, key).text()
            if name in found:
                Node(self.file, self.key, key).refuse(f"the key {name!r} comes twice")
            found[name] = self._child(f"{self.key}.{name}".lstrip("."), value)
        return found

    def unread(self, key: str) -> "Node | None":
        """A mapping's value as it is written, which needs no variables."""
        pairs = self.value.value if self.is_mapping else []
        return next(
            (Node(self.file, f"{self.key}.{key}", one) for name, one in pairs if name.value == key), None
        )

    def fields(self, required: Collection[str] = (), optional: Collection[str] = ()) -> dict[str, "Node"]:
        """A mapping with just these keys."""
        found, known = self.entries(), [*required, *optional]
        for name, node in found.items():
            if name not in known:
                node.refuse(names.unknown("key", name, known))
        for name in required:
            if name not in found:
                self.refuse(f"the key {name!r} is missing")
        return found

    def items(self, most: int = 1024) -> list["Node"]:
        """A list that is not empty. One value stands for a list of one."""
        if not isinstance(self.value, yaml.SequenceNode):
            return [self]
        if not 1 <= len(self.value.value) <= most:
            self.refuse(f"expected 1 to {most} items, not {len(self.value.value)}")
        return [self._child(f"{self.key}[{i}]", value) for i, value in enumerate(self.value.value)]

    def _values(self) -> Iterator[yaml.Node]:
        """Its own and all within it, each as often as it stands there."""
        waiting = [self.value]
        while waiting:
            yield (value := waiting.pop())
            if isinstance(value, yaml.MappingNode):
                waiting += [inner for _, inner in value.value]
            elif isinstance(value, yaml.SequenceNode):
                waiting += value.value

    def words(self) -> list[str]:
        """The text of each value within it, at any depth."""
        return [value.value for value in self._values() if isinstance(value, yaml.ScalarNode)]

    def conditions(self) -> Iterator[tuple[str, "Node"]]:
        """Each variable that a `when` within it names, with the values that it wants."""
        for value in self._values():
            for key, inner in value.value if isinstance(value, yaml.MappingNode) else ():
                if key.value == "when" and isinstance(inner, yaml.MappingNode):
                    for name, wanted in inner.value:
                        yield str(name.value), Node(self.file, f"when.{name.value}", wanted)

    def variable_names(self) -> set[str]:
        """Those that it refers to, at any depth, as $names or in a `when`."""
        used = [word[1:] for word in self.words() if word.startswith("$")]
        return set(map(names.fold, used + [name for name, _ in self.conditions()]))

    def aliased(self) -> set[int]:
        """The ids of the values that an alias repeats."""
        return {one for one, count in Counter(map(id, self._values())).items() if count > 1}

    def pair(self) -> tuple["Node", "Node"]:
        if len(items := self.items()) != 2:
            self.refuse("expected a pair, [a, b]")
        return items[0], items[1]

    def text(self) -> str:
        if not isinstance(self.value, yaml.ScalarNode) or not self.value.value:
            self.refuse("expected one value")
        return self.value.value

    def integer(self, least: int, most: int) -> int:
        value = parse_integer(self.text())
        if value is None or not least <= value <= most:
            self.refuse(f"expected a whole number from {least} to {most}, not {self.text()[:40]!r}")
        return value

    def switch(self) -> bool:
        return bool(self.integer(0, 1))

    def unsigned(self, bits: int) -> int:
        """The value of bits(), which must fit in so many."""
        value = int("".join(map(str, self.bits()[-4096:])), 2)
        if value >> bits:
            self.refuse(f"expected at most {bits} bits")
        return value

    def word(self, kind: str, known: Collection[str]) -> str:
        text = self.text()
        with self.blamed():
            return names.lookup(kind, text, known)

    def number(self) -> float:
        with self.blamed():
            value = float(self.text())
        if not abs(value) <= 1e6:
            self.refuse(f"expected a number within a million of zero, not {value}")
        return value

    def bits(self) -> Bits:
        """Binary digits, or hexadecimal ones after 0x. Spaces and underscores may group them."""
        digits = re.sub(r"[\s_]", "", self.text()).casefold()
        if re.fullmatch(r"0x[0-9a-f]+", digits):
            digits = f"{int(digits, 16):0{4 * (len(digits) - 2)}b}"
        elif not re.fullmatch(r"[01]+", digits):
            self.refuse(f"expected bits, such as 0110 or 0x1ACF, not {self.text()[:40]!r}")
        return np.frombuffer(digits.encode(), np.uint8) & np.uint8(1)

    def rows(self) -> list[Bits]:
        """A list of bits(), which is read only once unless it names variables."""
        if (rows := _ROWS.get(self.value)) is None:
            rows = [row.bits() for row in self.items()]
            if not self.variable_names():
                _ROWS[self.value] = rows
        return rows


def read_yaml(path: Path, is_trusted: bool = False) -> Node:
    text = read_text(path, FILE_BYTES)
    try:
        if not is_trusted:
            _check_shape(text)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ValueError(f"{path}{line}: {error.problem} {error.context or ''}".rstrip()) from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path}: {str(error).splitlines()[0]}") from None
    if root is None:
        raise ValueError(f"{path}: the file is empty")
    return Node(path, "", root)


def _check_shape(text: str) -> None:
    """Refuses tags, and what would be too deep or too large, before anything is built."""
    count = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        for fault, problem in (
            (getattr(event, "tag", None), "YAML tags are not allowed"),
            (len(opened) > NESTING, f"nested deeper than the limit of {NESTING}"),
            (count > VALUES, f"more values than the limit of {VALUES}"),
        ):
            if fault:
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)  # type: ignore[arg-type]
