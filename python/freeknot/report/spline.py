"""Stored splines, and their values on grids."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array
from .._patch import Patch


@dataclass
class Spline:
    box: Array
    patches: list[Patch]

    @cached_property
    def spans(self) -> Array:
        """[patch][axis][low, high], within the domain."""
        ends = np.array([[t[[0, -1]] for t in patch.knots] for patch in self.patches])
        ends = ends.reshape(len(self.patches), len(self.box), 2)
        spans: Array = np.clip(ends, self.box[:, :1], self.box[:, 1:])
        return spans

    @cached_property
    def shares(self) -> Array:
        """Of the domain, that each patch covers."""
        shares: Array = np.prod(np.ptp(self.spans, axis=2) / np.ptp(self.box, axis=1), axis=1)
        return shares

    def within(self, box: Array) -> Spline:
        """The patches that meet a part of the domain."""
        meets = (self.spans[..., 0] <= box[:, 1]) & (self.spans[..., 1] >= box[:, 0])
        return Spline(self.box, [self.patches[i] for i in np.flatnonzero(meets.all(axis=1))])

    def on_grid(self, axes: list[Array]) -> Array:
        """The values at every combination of the ascending positions."""
        total = np.zeros([len(x) for x in axes])
        for patch in self.within(np.array([x[[0, -1]] for x in axes])).patches:
            values = patch.coefficients
            window = []
            for x, t, degree, end in zip(axes, patch.knots, patch.degree, self.box[:, 1]):
                inside = slice(np.searchsorted(x, t[0]), np.searchsorted(x, t[-1], "right"))
                points = np.minimum(x[inside], np.nextafter(end, -np.inf))
                values = np.tensordot(values, basis(t, degree, points), (0, 0))
                window.append(inside)
            total[tuple(window)] += values
        return total


def basis(knots: Array, degree: int, x: Array) -> Array:
    """[function][point], by the Cox-de Boor recursion."""
    t = knots[:, None]
    values: Array = ((t[:-1] <= x) & (x < t[1:])).astype(float)
    for level in range(1, degree + 1):
        widths = t[level:] - t[:-level]
        rising = (x - t[:-level]) / np.where(widths > 0, widths, 1) * values
        values = rising[:-1] + values[1:] - rising[1:]
    return values
