"""The holes of a domain: which points they take away, and how a figure shows them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import NDArray

from .._arrays import Array

# Of an axis's length: far above rounding, and far below a pixel.
CLEARANCE = 1e-9
# Above knot lines and the boxes of patches, and below the frame of the axes.
LAYER = 2.2
EDGE: dict[str, Any] = {"colors": "black", "linewidths": 1.1, "capstyle": "projecting"}
# The white rim makes a slit show on the dark end of a colour map too.
SLIT_STROKES = [("white", 3.2), ("black", 1.6)]


def corners_of(boxes: Array) -> list[Array]:
    """From boxes[box][2][low, high], round each."""
    return list(np.stack([boxes[:, 0, [0, 1, 1, 0]], boxes[:, 1, [0, 0, 1, 1]]], axis=-1))


@dataclass
class Holes:
    domain: Array  # [axis][low, high]
    boxes: Array  # [hole][axis][low, high]

    @staticmethod
    def of(settings: dict[str, Any], domain: Array) -> Holes:
        boxes = [hole["box"] for hole in settings.get("problem.holes", [])]
        return Holes(domain, np.array(boxes, float).reshape(-1, len(domain), 2))

    def clearance(self, axis: int) -> float:
        ends = self.domain[axis]
        return float(max(CLEARANCE * np.ptp(ends), 16 * np.spacing(np.abs(ends).max())))

    def inner_planes(self, axis: int) -> Array:
        planes: Array = np.setdiff1d(self.boxes[:, axis], self.domain[axis])
        return planes

    def off_planes(self, x: Array, axis: int) -> Array:
        """On a surface a formula may take the wrong branch, so no position stays on its plane."""
        distances = np.abs(x[:, None] - self.inner_planes(axis))
        kept: Array = x[(distances >= self.clearance(axis) / 2).all(axis=1)]
        return kept

    def beside_planes(self, x: Array, axis: int) -> Array:
        """With positions on both sides of each plane, so that a map's cells end there."""
        planes, step = self.boxes[:, axis].ravel(), self.clearance(axis)
        beside = np.r_[planes - step, planes + step]
        return self.off_planes(np.union1d(x, beside[(beside > x[0]) & (beside < x[-1])]), axis)

    def cover(self, axes: list[Array]) -> NDArray[np.bool_]:
        """Whether each point of a grid of ascending positions is in a hole, or on one."""
        covered = np.zeros([len(x) for x in axes], bool)
        margins = np.outer([self.clearance(axis) / 4 for axis in range(len(axes))], [-1, 1])
        for box in self.boxes + margins:
            covered[tuple(slice(*np.searchsorted(x, ends)) for x, ends in zip(axes, box))] = True
        return covered

    def blank(self, values: Array, axes: list[Array]) -> Array:
        """The values on a grid, with NaN in the holes."""
        return np.where(self.cover(axes), np.nan, values) if len(self.boxes) else values

    def seen_along(self, normal: int) -> Holes:
        return Holes(np.delete(self.domain, normal, axis=0), np.delete(self.boxes, normal, axis=1))

    def cut(self, normal: int, position: float) -> Holes:
        """Those that a plane meets, as it shows them."""
        low, high = self.boxes[:, normal].T
        met = self.boxes[(low <= position) & (position <= high)]
        return Holes(self.domain, met).seen_along(normal)

    def outline(self) -> list[Array]:
        """In 2D, the segments between the domain and the holes. A seam is none of them."""
        x, y = (np.union1d(self.boxes[:, axis], self.domain[axis]) for axis in range(2))
        covered = self.cover([(x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2])
        upright = [[x[[i + 1] * 2], y[j : j + 2]] for i, j in np.argwhere(np.diff(covered, axis=0))]
        level = [[x[i : i + 2], y[[j + 1] * 2]] for i, j in np.argwhere(np.diff(covered, axis=1))]
        return [np.transpose(segment) for segment in upright + level]

    def draw(self, axes: Any) -> None:
        """In 2D: blanks and outlines the solid ones, and draws the flat ones as lines."""
        if len(self.boxes) == 0:
            return
        flat = (np.ptp(self.boxes, axis=2) == 0).any(axis=1)
        slits = [box.T for box in self.boxes[flat]]
        layers = [
            *(LineCollection(slits, colors=c, linewidths=width) for c, width in SLIT_STROKES),
            PolyCollection(corners_of(self.boxes[~flat]), facecolors="white", antialiaseds=False),
            LineCollection(self.outline(), **EDGE),
        ]
        for layer in layers:
            layer.set_zorder(LAYER)
            axes.add_collection(layer, autolim=False)

    def draw_frames(self, axes: Any) -> None:
        """In 2D: each one's own outline, for holes that the domain may hide."""
        if len(self.boxes):
            frames = [corners[[0, 1, 2, 3, 0]] for corners in corners_of(self.boxes)]
            axes.add_collection(LineCollection(frames, zorder=LAYER, **EDGE), autolim=False)
