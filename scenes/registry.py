# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenes by name. A scene is a function that writes its input into a folder, and gives a `Case`."""

import ast
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .case import Case

Scene = Callable[..., Case]

SCENES: dict[str, Scene] = {}
GROUPS: dict[str, list[str]] = {}  # Each lists its scenes as NAME[:KEY=VALUE,...].


def scene(*variants: str) -> Callable[[Scene], Scene]:
    """Adds a scene to the group that its module is named for. The group plays each KEY=VALUE,... of it."""

    def register(function: Scene) -> Scene:
        name, group = function.__name__, function.__module__.rpartition(".")[2]
        SCENES[name] = function
        GROUPS.setdefault(group, []).extend(f"{name}:{one}" if one else name for one in variants or [""])
        return function

    return register


def _literal(text: str) -> Any:
    """A number, True or False, or else the text. Python would read the code rate 1_2 as twelve."""
    try:
        return text if "_" in text else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def parse(text: str) -> tuple[Scene, dict[str, Any]]:
    """The function and the parameters of NAME[:KEY=VALUE,...]."""
    name, _, rest = text.partition(":")
    if name not in SCENES:
        raise ValueError(f"no group or scene is named {name}")
    parameters = {}
    for pair in filter(None, rest.split(",")):
        key, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"{text}: {pair} is not KEY=VALUE")
        parameters[key] = _literal(value)
    try:
        inspect.signature(SCENES[name]).bind("folder", "rng", **parameters)
    except TypeError as error:
        raise ValueError(f"{name} {error}") from None
    return SCENES[name], parameters


def make(text: str, seed: int, folder: Path) -> Case:
    function, parameters = parse(text)
    return function(folder, np.random.default_rng(seed), **parameters)
