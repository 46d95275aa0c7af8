# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's options: the variables that a user sets, or that a receiver tries in turn."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain, product
from math import prod
from types import MappingProxyType
from typing import Any, NamedTuple

import yaml

from .. import names
from .._core import LIMITS
from .nodes import Node, parse_value

MOST_CANDIDATES: int = LIMITS["candidates"]

Variables = dict[str, yaml.Node]
Value = int | str
Setting = dict[str, Value]


class Option(NamedTuple):
    choices: range | list[Value]
    tried: list[Value]
    """The values that make candidates where the user chooses none."""
    is_found: bool = False
    """Whether frames in a stream are tried under all its choices, although it has a default."""
    takes_bits: bool = False
    """Whether a user may give any other bits, in hexadecimal."""
    variables: Mapping[Value, Variables] = MappingProxyType({})
    """Those that each choice sets."""

    @property
    def tried_in_stream(self) -> list[Value]:
        return unique([*self.tried, *self.choices]) if self.is_found else self.tried

    def value_of(self, given: Any) -> Value | None:
        """None if it does not take that."""
        if self.takes_bits:
            text = f"{given:0{(given.bit_length() + 7) // 8 * 2}x}" if isinstance(given, int) else str(given)
            digits = re.fullmatch(r"(?:0x)?([0-9a-f]+)", text.strip().casefold())
            return f"0x{digits[1]}" if digits else None
        value = parse_value(str(given))
        if isinstance(value, int):
            return value if value in self.choices else None
        words = [] if isinstance(self.choices, range) else self.choices
        return names.find(value, [word for word in words if isinstance(word, str)])

    def takes(self, text: Any) -> bool:
        return self.value_of(text) is not None

    def describe(self) -> str:
        if isinstance(self.choices, range):
            return f"0 to {self.choices[-1]}"
        return " or ".join([*map(str, self.choices), *["other bits in hexadecimal"] * self.takes_bits])


class Options(dict[str, Option]):
    """By name. In the methods, `given` holds the values that the user has typed, under any spelling."""

    def __init__(self, link: str, section: Node | None) -> None:
        super().__init__(
            {name: _read_option(node) for name, node in section.entries().items()} if section else {}
        )
        self._link = link

    def checked(self, given: Mapping[str, Any]) -> Setting:
        values = {}
        for typed, text in given.items():
            name = names.lookup(f"{self._link} option", typed, self)
            if (value := self[name].value_of(text)) is None:
                raise ValueError(f"the {self._link} option {name} is {self[name].describe()}, not {text!r}")
            values[name] = value
        return values

    def settled(self, given: Mapping[str, Any]) -> Setting:
        """With the first choice for each that is left open."""
        return {name: option.tried[0] for name, option in self.items()} | self.checked(given)

    def combinations(
        self, given: Mapping[str, Any], tried: Mapping[str, list[Value]], pairings: int = 1
    ) -> list[Setting]:
        """Of the values `tried` for some options, unless they are given. Each will be used so many times."""
        chosen = self.checked(given)
        values = [[chosen[name]] if name in chosen else own for name, own in tried.items()]
        check_count(pairings * prod(map(len, values)))
        return [dict(zip(tried, combination, strict=True)) for combination in product(*values)]

    def as_variables(self, setting: Mapping[str, Value]) -> Variables:
        variables: Variables = {name: yaml.ScalarNode("", str(value)) for name, value in setting.items()}
        for name, value in setting.items():
            variables |= self[name].variables.get(value, {})
        return variables

    def behind(self, variable_names: set[str]) -> list[str]:
        """Those that set any of some variables, whose names are folded."""
        return [
            name
            for name, option in self.items()
            if variable_names & set(map(names.fold, chain([name], *option.variables.values())))
        ]


def read_variables(node: Node | None) -> Variables:
    return {name: value.value for name, value in node.entries().items()} if node else {}


def check_count(count: int) -> None:
    if count > MOST_CANDIDATES:
        raise ValueError(f"{count} candidates are past the limit of {MOST_CANDIDATES}")


def _read_option(node: Node) -> Option:
    given = node.fields(optional=["choices", "max", "default", "found", "others"])
    variables: dict[Value, Variables] = {}
    choices: range | list[Value]
    if "choices" in given and "max" not in given:
        if given["choices"].is_mapping:
            variables = {
                parse_value(key): read_variables(one) for key, one in given["choices"].entries().items()
            }
        choices = [*variables] or [_read_value(item) for item in given["choices"].items()]
    elif given.keys() == {"max", "default"}:
        choices = range(given["max"].integer(0, 1 << 31) + 1)
    else:
        node.refuse("give either 'choices', or 'max' and 'default'")
    is_found, takes_bits = (key in given and given[key].switch() for key in ("found", "others"))
    if "found" in given and not given.keys() >= {"choices", "default"}:
        given["found"].refuse("this is for an option with 'choices' and a 'default'")
    if takes_bits and not all(str(choice).startswith("0x") for choice in choices):
        given["others"].refuse("this is for an option whose choices are bits in hexadecimal, such as 0x2DD4")
    option = Option(choices, [], is_found, takes_bits, variables)
    if "default" not in given:
        return option._replace(tried=unique(choices))
    if (default := option.value_of(given["default"].text())) is None:
        given["default"].refuse("this is not one of the option's values")
    return option._replace(tried=[default])


def _read_value(node: Node) -> Value:
    value = parse_value(node.text())
    return node.integer(0, 1 << 31) if isinstance(value, int) else value


def unique(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))
