"""The shapes that `fit` takes, as the lists of points that the library does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, as_numbers
from ._errors import InputError


class Samples(NamedTuple):
    """Each array is contiguous."""

    points: Array  # [sample][axis]
    values: Array
    weights: Array | None


def is_nested(given: Any, kind: type[Sequence[Any]]) -> bool:
    """Whether it is a list or a tuple of arrays. A tuple of axes counts as one, even if ragged."""
    return (
        isinstance(given, kind)
        and len(given) > 0
        and (isinstance(given[0], tuple) or np.ndim(given[0]) > 0)
    )


def read_places(x: Any) -> Array:
    """An array in the shape of the values, with the coordinates along one more axis."""
    if not is_nested(x, tuple):
        places = as_numbers(x, "x")
        if places.ndim not in (1, 2):
            raise InputError(f"x has the shape {places.shape}; give an array, or a tuple of axes")
        return places[:, None] if places.ndim == 1 else places

    axes = [as_numbers(axis, "x") for axis in x]
    if all(axis.ndim == 1 for axis in axes):
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    if any(axis.shape != axes[0].shape for axis in axes):
        raise InputError("a tuple x must hold the axes of a grid, or the arrays of a meshgrid")
    return np.stack(axes, axis=-1)


def read_weights(weights: Any, shape: tuple[int, ...]) -> Array | None:
    if weights is None:
        return None
    numbers = as_numbers(weights, "weights")
    try:
        return np.broadcast_to(numbers, shape)
    except ValueError:
        raise InputError(f"weights has the shape {numbers.shape}, and y has {shape}") from None


def one_curve(places: Array, values: Array, weights: Any) -> Samples:
    if places.shape[:-1] != values.shape:
        raise InputError(
            f"y has the shape {values.shape}, and x calls for {places.shape[:-1]}; many curves are "
            "the rows of y, and the axes of a grid are a tuple"
        )
    own_weights = read_weights(weights, values.shape)
    return Samples(
        np.ascontiguousarray(places.reshape(-1, places.shape[-1])),
        values.ravel(),
        None if own_weights is None else own_weights.ravel(),
    )


def curves_with_own_places(x: Any, y: Any, weights: Any) -> list[Samples]:
    listed = is_nested(weights, list) or np.ndim(weights) > 1
    each = weights if listed else [weights] * len(y)
    if not len(x) == len(y) == len(each):
        raise InputError(
            "x, y and weights differ in their numbers of curves; the axes of a grid are a tuple"
        )
    return [one_curve(read_places(a), as_numbers(b, "y"), w) for a, b, w in zip(x, y, each)]


def read_samples(x: Any, y: Any, weights: Any) -> Samples | list[Samples]:
    """A list if there are many curves."""
    if is_nested(x, list) and is_nested(y, list):
        return curves_with_own_places(x, y, weights)

    places, values = read_places(x), as_numbers(y, "y")
    is_table = hasattr(y, "columns") and values.ndim == 2 and not is_nested(x, tuple)
    if is_table and len(values) == len(places):
        raise InputError(
            "y is a table with as many rows as x, but many curves are the rows of y; give "
            "y.to_numpy().T to fit its columns, or y.to_numpy() to fit its rows"
        )
    if not is_nested(x, tuple) and np.ndim(x) == values.ndim == 2:
        return curves_with_own_places(places, values, weights)
    if values.shape[1:] != places.shape[:-1]:
        return one_curve(places, values, weights)

    rows = read_weights(weights, values.shape)
    return [one_curve(places, v, None if rows is None else rows[i]) for i, v in enumerate(values)]
