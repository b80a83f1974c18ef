"""Arrays on their way into the library, and out of it."""

from __future__ import annotations

import contextlib
import ctypes
import datetime
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.floating[Any]]

DAY_SECONDS = 86400
SECOND = np.timedelta64(1, "s")
EPOCH = np.datetime64("1970-01-01")
UTC_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)
TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
Memory: Any = ctypes.c_char * sys.maxsize  # one type for all lengths, as each takes long to make


def count_days(times: NDArray[Any]) -> Array:
    """As the library reads a file: one instant gives one number, whatever its unit."""
    if times.dtype.kind == "M":
        times = times - EPOCH
    whole = times.astype("timedelta64[s]", casting="same_kind")
    days: Array = (whole / SECOND + (times - whole) / SECOND) / DAY_SECONDS
    return days


def as_number(item: Any) -> Any:
    """An element of an array of objects or of text. A time without a zone is in UTC."""
    if item is None:
        raise TypeError("there is a None")
    if type(item).__name__ in ("NAType", "NaTType"):  # of pandas
        return np.nan
    if isinstance(item, str):
        with contextlib.suppress(ValueError):
            item = datetime.datetime.fromisoformat(item.replace("Z", "+00:00"))
    if hasattr(item, "start_time"):  # a Period of pandas
        item = item.start_time
    if hasattr(item, "asm8"):  # a Timestamp or a Timedelta, which has nanoseconds
        item = item.asm8

    if isinstance(item, datetime.datetime):
        zoned = item.replace(tzinfo=UTC_EPOCH.tzinfo) if item.utcoffset() is None else item
        item = zoned - UTC_EPOCH
    if isinstance(item, datetime.date):
        item = item - UTC_EPOCH.date()
    if isinstance(item, datetime.timedelta):
        return (item.days * DAY_SECONDS + item.seconds + item.microseconds / 1e6) / DAY_SECONDS
    if isinstance(item, (np.datetime64, np.timedelta64)):
        return count_days(np.asarray(item))
    if isinstance(item, (complex, np.complexfloating)):
        raise TypeError("they are complex")
    return float(item)


def may_hide_masks(given: Any) -> bool:
    """NumPy drops the masks of what a list holds."""
    return isinstance(given, (list, tuple)) and any(
        issubclass(kind, (list, tuple, np.ma.MaskedArray)) for kind in set(map(type, given))
    )


def convert(given: Any) -> Array:
    if type(given) is not np.ndarray:
        if may_hide_masks(given):
            return np.array([convert(item) for item in given])
        if isinstance(given, np.ma.MaskedArray):
            shown = ~np.ma.getmaskarray(given)
            numbers = np.full(given.shape, np.nan)
            numbers[shown] = convert(np.asarray(given)[shown])
            return numbers

    array = np.asarray(given)
    if array.dtype.kind == "c":
        raise TypeError("they are complex")
    if array.dtype.kind in "Mm":
        return count_days(array)
    if array.dtype.kind in "OU":
        return np.array([as_number(item) for item in array.flat], np.float64).reshape(array.shape)
    return np.asarray(array, np.float64)


def as_numbers(given: Any, name: str) -> Array:
    """Dates count as days since 1970, as in data files, and durations as days. What is masked or
    missing becomes NaN."""
    try:
        return np.asarray(convert(given))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers, dates or durations: {error}") from None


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
