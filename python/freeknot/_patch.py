"""Patches, and their sum as one spline of SciPy's."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InputError

MOST_COEFFICIENTS = 50_000_000  # of a merged spline: 400 MB


@dataclass(frozen=True, eq=False)
class Patch:
    """A tensor product of B-splines, which is zero outside its knots.

    Along an axis, n knots of degree p carry n - p - 1 B-splines. End knots need not be repeated.
    """

    degree: Sequence[int]
    knots: Sequence[Array]
    coefficients: Array
    domain: Array | None = None  # [axis][low, high] of its solution; the knots may reach beyond

    def to_scipy(self) -> Any:
        """As a BSpline or NdBSpline on the patch's box within the domain, and NaN outside that."""
        box = np.array([(knots[0], knots[-1]) for knots in self.knots], np.float64)
        if self.domain is not None:
            within = np.clip(box, self.domain[:, :1], self.domain[:, 1:])
            box = np.where(within[:, :1] < within[:, 1:], within, box)
        return merge([self], box)


def common_knots(patches: Sequence[Patch], axis: int, degree: int, ends: Array) -> Array:
    """Clamped, and with each knot so often that no patch is less smooth there than they allow."""
    repeats = dict.fromkeys(ends.tolist(), degree + 1)
    for patch in patches:
        places, counts = np.unique(patch.knots[axis], return_counts=True)
        for place, count in zip(places.tolist(), counts + degree - patch.degree[axis]):
            if ends[0] < place < ends[1]:
                repeats[place] = min(max(repeats.get(place, 0), count), degree + 1)
    ordered = sorted(repeats)
    return np.repeat(ordered, [repeats[place] for place in ordered])


def blossom_weights(knots: Array, cells: Any, arguments: Array) -> Array:
    """[row][B-spline of its cell]: de Boor's recursion, with another argument at each level."""
    weights: Array = np.ones((len(cells), 1))
    for level, argument in enumerate(arguments.T, 1):
        first = cells[:, None] + np.arange(1 - level, 1)
        low, high = knots[first], knots[first + level]
        rising = weights * ((argument[:, None] - low) / (high - low))
        falling = weights * ((high - argument[:, None]) / (high - low))
        weights = np.pad(falling, [(0, 0), (0, 1)]) + np.pad(rising, [(0, 0), (1, 0)])
    return weights


def refine(values: Array, knots: Array, degree: int, supports: Array) -> tuple[slice, Array]:
    """Takes the first axis of coefficients to finer B-splines, whose knots are the rows of
    `supports`, and moves it to the end. The slice tells which of those B-splines it has.

    A coefficient is the blossom, at its inner knots, of the polynomial on any cell of its support.
    On the first cell this is the Oslo algorithm: no weight is negative, and one that should vanish
    does so exactly, so coefficients of very different sizes do not spoil each other. That of a
    higher degree is the mean over all choices of arguments."""
    first = np.searchsorted(supports[:, 0], knots[0])
    last = np.searchsorted(supports[:, -1], knots[-1], "right")
    window = slice(int(first), int(last))
    own = supports[window]
    padded = np.pad(knots, degree, "edge")
    cells = np.searchsorted(padded, own[:, 0], "right") - 1

    choices = list(itertools.combinations(range(1, supports.shape[1] - 1), degree))
    weights = np.mean([blossom_weights(padded, cells, own[:, list(c)]) for c in choices], axis=0)

    values = np.pad(np.moveaxis(values, 0, -1), [(0, 0)] * (values.ndim - 1) + [(degree, degree)])
    refined = np.zeros((*values.shape[:-1], len(own)))
    for index in range(degree + 1):
        refined += values[..., cells - degree + index] * weights[:, index]
    return window, refined


def merge(patches: Sequence[Patch], box: Array) -> Any:
    """The sum of the patches in the box, on the union of their knots. Only rounding is lost."""
    from scipy import interpolate

    from ._bspline import BSpline

    degrees = [max(patch.degree[axis] for patch in patches) for axis in range(len(box))]
    knots = [common_knots(patches, axis, degrees[axis], ends) for axis, ends in enumerate(box)]
    supports = [np.lib.stride_tricks.sliding_window_view(t, p + 2) for t, p in zip(knots, degrees)]
    shape = [len(rows) for rows in supports]
    if math.prod(shape) > MOST_COEFFICIENTS:
        raise InputError(
            f"as one tensor product, these {len(patches)} patches have {math.prod(shape):,} "
            "coefficients; convert each of `patches`, or solve with max_patches=1"
        )

    total = np.zeros(shape)
    for patch in patches:
        values, windows = patch.coefficients, []
        for own_knots, degree, rows in zip(patch.knots, patch.degree, supports):
            window, values = refine(values, own_knots, degree, rows)
            windows.append(window)
        total[tuple(windows)] += values

    if len(box) == 1:
        return BSpline(knots[0], total, degrees[0], extrapolate=False)
    return interpolate.NdBSpline(tuple(knots), total, tuple(degrees), extrapolate=False)
