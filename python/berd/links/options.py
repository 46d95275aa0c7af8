# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's options: the variables that a user sets, or that a receiver tries in turn."""

from collections.abc import Iterable, Mapping
from itertools import product
from math import prod
from typing import Any, NamedTuple

import yaml

from .. import names
from .._core import LIMITS
from .nodes import Node, parse_integer

MOST_CANDIDATES: int = LIMITS["candidates"]

Variables = dict[str, yaml.Node]


class Option(NamedTuple):
    choices: range | list[int]
    tried: list[int]
    """The values that make candidates where the user chooses none."""
    is_found: bool = False
    """Whether frames in a stream are tried under all its choices, although it has a default."""

    @property
    def tried_in_stream(self) -> list[int]:
        return unique([*self.tried, *self.choices]) if self.is_found else self.tried

    def takes(self, text: Any) -> bool:
        value = parse_integer(str(text))
        return value is not None and value in self.choices

    def describe(self) -> str:
        if isinstance(self.choices, range):
            return f"0 to {self.choices[-1]}"
        return " or ".join(map(str, self.choices))


class Options(dict[str, Option]):
    """By name. In the methods, `given` holds the values that the user has typed, under any spelling."""

    def __init__(self, link: str, section: Node | None) -> None:
        super().__init__(
            {name: _read_option(node) for name, node in section.entries().items()} if section else {}
        )
        self._link = link

    def checked(self, given: Mapping[str, Any]) -> dict[str, int]:
        values = {}
        for typed, text in given.items():
            name = names.lookup(f"{self._link} option", typed, self)
            if not self[name].takes(text):
                raise ValueError(f"the {self._link} option {name} is {self[name].describe()}, not {text!r}")
            values[name] = parse_integer(str(text)) or 0
        return values

    def settled(self, given: Mapping[str, Any]) -> dict[str, int]:
        """With the first choice for each that is left open."""
        return {name: option.tried[0] for name, option in self.items()} | self.checked(given)

    def combinations(
        self, given: Mapping[str, Any], tried: Mapping[str, list[int]], pairings: int = 1
    ) -> list[dict[str, int]]:
        """Of the values `tried` for some options, unless they are given. Each will be used so many times."""
        chosen = self.checked(given)
        values = [[chosen[name]] if name in chosen else own for name, own in tried.items()]
        check_count(pairings * prod(map(len, values)))
        return [dict(zip(tried, combination, strict=True)) for combination in product(*values)]


def as_variables(values: Mapping[str, int]) -> Variables:
    return {name: yaml.ScalarNode("", str(value)) for name, value in values.items()}


def read_variables(node: Node | None) -> Variables:
    return {name: value.value for name, value in node.entries().items()} if node else {}


def check_count(count: int) -> None:
    if count > MOST_CANDIDATES:
        raise ValueError(f"{count} candidates are past the limit of {MOST_CANDIDATES}")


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
        return Option(choices, unique(choices))
    if (default := given["default"].integer(0, 1 << 31)) not in choices:
        given["default"].refuse("this is not one of the option's values")
    return Option(choices, [default], is_found)


def unique(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))
