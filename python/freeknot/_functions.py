"""The user's functions, as the library calls them."""

from __future__ import annotations

import contextvars
import copy
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._arrays import Array, as_numbers, view
from ._errors import InputError
from ._library import ArrayFunction

# Of its largest value. A function that adapts to its points, as an integrator does, differs less.
POINTWISE_AGREEMENT = 1e-3
RECHECKED_POINTS = 2
ADVICE = (
    "It gets one array for each axis, and must give the value at each point: use np.hypot, & and "
    "np.where in place of np.linalg.norm, np.all and if, or give np.vectorize(f, otypes=[float])"
)


class CoarserThanAssumedError(Exception):
    """A function has shown that it has fewer digits than a double, so its job must start again."""


class Untouchable:
    """An argument that only a constant function can bear."""

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("the function reads its arguments")

    __array__ = __bool__ = __eq__ = __ne__ = refuse


class Caller:
    """What the functions of one config share. The library's threads take turns, so a function need
    not be safe for threads, and it runs in the context and NumPy's error state of the user's."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self.failures: list[BaseException] = []  # after the first, no function is called
        self.context = contextvars.copy_context()
        self.error_state: dict[str, Any] = {**np.geterr(), "call": np.geterrcall()}

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        def in_error_state() -> Any:
            with np.errstate(**self.error_state):  # before NumPy 2, it is not in the context
                return function(*arguments)

        return self.context.run(in_error_state)


def is_truncated(function: Callable[..., Any], given: Any) -> bool:
    """np.vectorize casts all values to the type of the first, unless it is told one."""
    guesses = isinstance(function, np.vectorize) and function.otypes is None
    return guesses and np.asarray(given).dtype.kind in "biu"


class Function:
    def __init__(self, function: Callable[..., Any], caller: Caller) -> None:
        self.original = self.function = function
        self.caller = caller
        self.label = f"the function {getattr(function, '__name__', type(function).__name__)}"
        self.epsilon = 0.0  # that of single precision, once it has given that
        self.calls = 0  # that gave an array of several values
        self.is_constant = False
        self.size = 0.0  # of its largest finite value so far

    @property
    def seems_zero(self) -> bool:
        return self.calls > 0 and self.size == 0

    def note_precision(self, given: Any) -> None:
        if self.epsilon == 0 and getattr(given, "dtype", None) == np.float32:
            self.epsilon = float(np.finfo(np.float32).eps)
            raise CoarserThanAssumedError

    def values_at(self, points: Array) -> Array:
        given = self.caller.call(self.function, *points.T.copy())
        if is_truncated(self.function, given):
            self.function = copy.copy(self.function)
            self.function.otypes = "d"  # type: ignore[attr-defined]
            return self.values_at(points)

        values = as_numbers(given, "the values of a function")
        if values.shape not in ((), (len(points),)):
            raise InputError(
                f"{self.label} gave the shape {values.shape} for {len(points)} points. {ADVICE}"
            )
        if values.ndim > 0:
            self.note_precision(given)
        return values

    def check_constant(self, points: Array, value: Array) -> None:
        """No samples could tell a constant from a function that reduces its arguments."""
        try:
            blind = self.caller.call(self.function, *[Untouchable()] * points.shape[1])
            self.is_constant = np.array_equal(blind, value, equal_nan=True)
        except Exception:
            self.is_constant = False
        if not self.is_constant:
            raise InputError(f"{self.label} gave one number for {len(points)} points. {ADVICE}")

    def check_pointwise(self, points: Array, values: Array, chosen: list[int]) -> None:
        """A reduction within the function shows when points come in other company."""
        again = self.values_at(points[chosen])
        with np.errstate(all="ignore"):
            gaps = np.abs(again - values[chosen])
        if np.any(gaps > POINTWISE_AGREEMENT * self.size):
            raise InputError(
                f"{self.label} gave another value at a point when it came with other points. "
                + ADVICE
            )

    def fill(self, points: Array, values: Array) -> None:
        found = self.values_at(points)
        values[:] = found
        sizes = np.where(np.isfinite(values), np.abs(values), 0)
        self.size = max(self.size, float(sizes.max()))
        if len(points) == 1 or self.caller.failures:
            return

        if found.ndim == 0:
            if not self.is_constant:
                self.check_constant(points, found)
            return
        self.calls += 1
        is_due = self.calls & (self.calls - 1) == 0  # at each power of two
        if is_due and len(points) > RECHECKED_POINTS:
            # With the largest value, and without it, since that may be what the others depend on.
            for first in (int(sizes.argmax()), len(points) // 3):
                self.check_pointwise(points, values, [first, len(points) // 2])

    def as_callback(self) -> Any:
        caller = self.caller

        def evaluate(dimension: int, count: int, points: int, values: int, _: None) -> int:
            with caller.turn:
                if caller.failures:
                    return 1
                try:
                    places = view(points, count * dimension).reshape(count, dimension)
                    self.fill(places, view(values, count))
                except BaseException as failure:
                    caller.failures.append(failure)
                    return 1
                return 0

        return ArrayFunction(evaluate)
