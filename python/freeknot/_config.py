"""Python's values, functions and samples as a config of the library."""

from __future__ import annotations

import datetime
import difflib
import json
import os
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._arrays import Array, as_numbers, view
from ._errors import InputError
from ._library import ArrayFunction, Handle, PathLike, encode, library
from ._samples import Samples

SECTIONS = ("problem", "space", "optimizer", "solver", "outputs", "pruning", "sweep")
JOB_KEYWORDS = ("backend", "threads", "progress")
# Where a keyword belongs. A test compares this with the library's list of keys.
KEYWORDS = {
    "problem": (
        "constants", "equation", "domain", "target", "source", "exact", "diffusion", "reaction",
        "boundary", "holes", "tolerance", "max_rank", "data", "columns", "missing",
    ),
    "space": ("degree", "layout", "cells", "decoupled", "patches", "pinned", "min_gap"),
    "optimizer": (
        "target_error", "max_dofs", "max_degree", "max_patches", "method", "learning_rate",
        "max_steps", "projection",
    ),
}  # fmt: skip
SECTION_OF = {keyword: section for section, keywords in KEYWORDS.items() for keyword in keywords}


def section_of(keyword: str) -> str:
    if keyword not in SECTION_OF:
        known = [*SECTION_OF, *SECTIONS, *JOB_KEYWORDS]
        (nearest,) = difflib.get_close_matches(keyword, known, n=1, cutoff=0)
        raise InputError(f"unknown keyword '{keyword}' (did you mean '{nearest}'?)")
    return SECTION_OF[keyword]


def arrange(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The sections of a config, from keywords that are sections or the last words of keys."""
    given = {name: value for name, value in keywords.items() if value is not None}
    sections = {name: given.pop(name) for name in SECTIONS if name in given}
    for name, value in given.items():
        home = section_of(name)
        section = sections.get(home, {})
        if not isinstance(section, Mapping) or name in section:
            raise InputError(f"{home} must be a dict, and must not repeat the keyword {name}")
        sections[home] = {**section, name: value}
    return sections


def call_on_points(function: Callable[..., Any], points: Array) -> Array:
    values = as_numbers(function(*points.T.copy()), "the values of a function")
    if values.shape not in ((), (len(points),)):
        raise InputError(f"a function gave the shape {values.shape} for {len(points)} points")
    return values


def wrap(function: Callable[..., Any], turn: threading.Lock, failures: list[BaseException]) -> Any:
    """The library's threads take turns, so the function need not be safe for threads."""

    def evaluate(dimension: int, count: int, points: int, values: int, _: None) -> int:
        with turn:
            if failures:
                return 1
            try:
                places = view(points, count * dimension).reshape(count, dimension)
                view(values, count)[:] = call_on_points(function, places)
            except BaseException as failure:
                failures.append(failure)
                return 1
            return 0

    return ArrayFunction(evaluate)


class Config:
    def __init__(self, source: Mapping[str, Any] | PathLike) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}  # by their names in formulas
        self.callbacks: list[Any] = []  # the library borrows them
        self.failures: list[BaseException] = []  # what they have raised

        if isinstance(source, Mapping):
            make, argument = library.fk_config_create, self.as_yaml(source)
        else:
            make, argument = library.fk_config_load, encode(source)
        self.handle = Handle(library.fk_config_destroy, make, argument)

        turn = threading.Lock()
        for name, function in self.functions.items():
            self.callbacks.append(wrap(function, turn, self.failures))
            library.fk_config_set_array_function(
                self.handle, encode(name), self.callbacks[-1], None
            )

    def as_yaml(self, value: Any) -> bytes:
        """JSON is YAML, but for its escapes of characters beyond 16 bits."""
        text = json.dumps(value, default=self.simplify, ensure_ascii=False)
        return text.encode(errors="surrogateescape")

    def simplify(self, value: Any) -> Any:
        """What JSON has no form for."""
        if isinstance(value, (np.datetime64, datetime.date)):
            return str(value)
        if isinstance(value, (np.ndarray, range)):
            return list(value) if np.ndim(value) else np.asarray(value)[()]
        if isinstance(value, np.generic):
            return float(value) if isinstance(value, np.floating) else value.item()
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if callable(value):
            return self.name_function(value)
        raise InputError(f"a config cannot hold {value!r}")

    def name_function(self, function: Callable[..., Any]) -> str:
        known = (name for name, other in self.functions.items() if other is function)
        name = next(known, f"python_function_{len(self.functions) + 1}")
        self.functions[name] = function
        return name

    def set_samples(self, samples: Samples | list[Samples]) -> None:
        many = isinstance(samples, list)
        give = library.fk_config_add_samples if many else library.fk_config_set_samples
        for curve in samples if isinstance(samples, list) else [samples]:
            count, dimension = curve.points.shape
            arrays = (None if array is None else array.ctypes.data for array in curve)
            give(self.handle, dimension, count, *arrays)
