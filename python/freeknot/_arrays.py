"""Arrays on their way into the library, and out of it."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.floating[Any]]

DAY = np.timedelta64(1, "D")
EPOCH = np.datetime64("1970-01-01")
Memory: Any = ctypes.c_char * sys.maxsize  # one type for all lengths, as each takes long to make


def as_numbers(given: Any, name: str) -> Array:
    """Dates count as days since 1970, as in data files. What is masked becomes NaN."""
    try:
        array = np.asarray(given)
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        if array.dtype.kind == "O" and any(item is None for item in array.flat):
            raise TypeError("there is a None")
        if array.dtype.kind == "M":
            array = array - EPOCH
        if array.dtype.kind == "m":
            array = array / DAY
        numbers: Array = np.asarray(array, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None

    if type(given) is not np.ndarray and isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.nan, numbers)
    return numbers


def view(address: int | None, count: int) -> Array:
    """Of the library's memory, and so valid only as long as that is."""
    if not address:
        return np.empty(0)
    return np.frombuffer(Memory.from_address(address), np.float64, count)


def frozen(array: Array) -> Array:
    """A copy that cannot be changed, since a change would not reach the library."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy
