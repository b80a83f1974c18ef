"""The rows of results."""

from __future__ import annotations

import ctypes
import math
from typing import Any

from ._errors import RunError
from ._library import Handle, decode, library
from ._solution import Solution

INTEGER, REAL, TEXT = range(3)  # fk_kind
PER_AXIS = ("degree", "layout", "cells")  # text in the library, as they may be "3x2"


def read_text(result: Handle | int, column: bytes) -> str | None:
    text = library.fk_result_text(result, column)
    return None if text is None else decode(text)


def read_columns(result: Handle | int) -> dict[str, Any]:
    kind = ctypes.c_int()
    place_of_kind = ctypes.addressof(kind)
    columns: dict[str, Any] = {}
    for index in range(library.fk_result_column_count(result)):
        name = library.fk_result_column(result, index, place_of_kind)
        if kind.value == TEXT:
            columns[decode(name)] = read_text(result, name)
        else:
            number = library.fk_result_number(result, name)
            whole = kind.value == INTEGER and math.isfinite(number)
            columns[decode(name)] = int(number) if whole else number
    return columns


class Run(dict[str, Any]):
    """A row of results.csv, as a dict. An empty number is NaN, and an empty text is None. The
    degree, layout and cells are numbers, unless the axes differ."""

    _result: Handle | None = None  # until the solution is made from it
    _solution: Solution | None = None
    _sequence = 0.0

    @property
    def solution(self) -> Solution:
        """Raises RunError if the run has failed."""
        result = self._result
        if result is not None and self["status"] != "failed":
            handle = Handle(library.fk_solution_destroy, library.fk_result_solution, result)
            self._solution, self._result = Solution(handle, dict(self)), None
        if self._solution is None:
            raise RunError(self["note"] or f"run {self['id']} has no solution")
        return self._solution

    def __getstate__(self) -> dict[str, Any]:
        return {"_solution": None if self["status"] == "failed" else self.solution}


def make_run(result: Handle) -> Run:
    run = Run(read_columns(result))
    for column in PER_AXIS:
        if (run[column] or "").isdigit():
            run[column] = int(run[column])
    run._result = result
    run._sequence = library.fk_result_number(result, b"sequence")
    return run


def keep_run(result: int) -> Run:
    """From a result that the library only lends."""
    return make_run(Handle(library.fk_result_destroy, library.fk_result_keep, result))
