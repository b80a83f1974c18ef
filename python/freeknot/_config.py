"""Python's values, functions and samples as a config of the library."""

from __future__ import annotations

import difflib
import json
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._arrays import TIMES, as_numbers
from ._errors import InputError
from ._functions import Caller, Function
from ._library import Handle, PathLike, encode, library
from ._patch import Patch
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


class Config:
    def __init__(self, source: Mapping[str, Any] | PathLike) -> None:
        self.caller = Caller()
        self.functions: dict[str, Function] = {}  # by their names in formulas

        self.sections = source if isinstance(source, Mapping) else {}
        if isinstance(source, Mapping):
            make, argument = library.fk_config_create, self.as_yaml(source)
        else:
            make, argument = library.fk_config_load, encode(source)
        self.handle = Handle(library.fk_config_destroy, make, argument)

        # The library borrows them.
        self.callbacks = [function.as_callback() for function in self.functions.values()]
        for name, callback in zip(self.functions, self.callbacks):
            library.fk_config_set_array_function(self.handle, encode(name), callback, None)

    def allow_for_precision(self) -> None:
        """Tells the library of the coarse functions, after one has stopped a job."""
        self.caller.failures.clear()
        for name, function in self.functions.items():
            library.fk_config_set_function_epsilon(self.handle, encode(name), function.epsilon)

    def reword(self, message: str) -> str:
        """The library knows a function only as a name in a formula."""
        blamed: Any = self.sections
        for word in message.partition(":")[0].split("."):
            blamed = blamed.get(word) if isinstance(blamed, Mapping) else None
        parts = blamed.values() if isinstance(blamed, Mapping) else [blamed]
        return (
            message.replace("the formula", "the function") if any(map(callable, parts)) else message
        )

    def as_yaml(self, value: Any) -> bytes:
        """JSON is YAML, but for its escapes of characters beyond 16 bits."""
        text = json.dumps(value, default=self.simplify, ensure_ascii=False)
        return text.encode(errors="surrogateescape")

    def simplify(self, value: Any) -> Any:
        """What JSON has no form for."""
        if np.ma.is_masked(value):
            raise InputError("a config cannot hold a masked value")
        if isinstance(value, TIMES):
            return float(as_numbers(value, "a time in a config"))
        if isinstance(value, Patch):
            coefficients = value.coefficients.ravel()
            return {"degree": value.degree, "knots": value.knots, "coefficients": coefficients}
        if isinstance(value, range):
            return list(value)
        if hasattr(value, "__array__") and not isinstance(value, np.generic):
            array = np.asarray(value)
            return list(array) if array.ndim else array[()]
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
        known = (name for name, other in self.functions.items() if other.original is function)
        name = next(known, f"python_function_{len(self.functions) + 1}")
        self.functions.setdefault(name, Function(function, self.caller))
        return name

    def set_samples(self, samples: Samples | list[Samples]) -> None:
        many = isinstance(samples, list)
        give = library.fk_config_add_samples if many else library.fk_config_set_samples
        for curve in samples if isinstance(samples, list) else [samples]:
            count, dimension = curve.points.shape
            arrays = (None if array is None else array.ctypes.data for array in curve)
            give(self.handle, dimension, count, *arrays)
