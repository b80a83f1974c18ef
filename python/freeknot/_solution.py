"""A solution: its values, its parts, and its forms for files and other libraries."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _plot
from ._arrays import Array, as_numbers, frozen, view
from ._errors import InputError
from ._library import Handle, PathLike, encode, library
from ._patch import Patch, merge
from ._worker import collect_texts

BLOCK = 1 << 16  # points of one call, after which an interrupt is heard
FOREIGN_SUFFIXES = (
    ".png", ".jpg", ".jpeg", ".svg", ".pdf", ".eps", ".html",
    ".csv", ".npy", ".npz", ".mat", ".h5", ".pkl", ".pickle", ".vtu", ".vtr",
)  # fmt: skip


def export(handle: Handle, form: bytes) -> bytes:
    return b"".join(collect_texts(library.fk_solution_export, handle, form))


def read_knots(handle: Handle, patch: int, axis: int) -> tuple[int, Array]:
    degree, count, knots = ctypes.c_int(), ctypes.c_size_t(), ctypes.c_void_p()
    library.fk_solution_knots(handle, patch, axis, *map(ctypes.byref, (degree, count, knots)))
    return degree.value, frozen(view(knots.value, count.value))


class Solution:
    """A spline on a box: the sum of its `patches`. Call it with one array for each axis.

    `result` has the columns of its run, such as "dofs" and the outputs. It is empty for a solution
    from a file, which keeps the spline alone.
    """

    def __init__(self, handle: Handle, result: Mapping[str, Any]) -> None:
        """Solutions come from `fit`, `approximate`, `solve`, `run` and `load`."""
        self._handle = handle
        self.result = result
        self.dimension: int = library.fk_solution_dimension(handle)

    # ---- Values ----

    def _points(self, coordinates: tuple[ArrayLike, ...]) -> tuple[Array, tuple[int, ...]]:
        """[point][axis], and the shape that the coordinates broadcast to."""
        if len(coordinates) != self.dimension:
            names = ", ".join("xyz"[: self.dimension])
            raise InputError(f"the solution takes ({names}), and got {len(coordinates)} arguments")

        arrays = [as_numbers(given, name) for given, name in zip(coordinates, "xyz")]
        shape = np.broadcast(*arrays).shape
        points = np.empty((*shape, self.dimension))
        for axis, array in enumerate(arrays):
            points[..., axis] = array
        return points.reshape(-1, self.dimension), shape

    def _inside(self, points: Array) -> NDArray[np.bool_]:
        inside = np.empty(len(points), bool)
        library.fk_solution_contains(
            self._handle, len(points), points.ctypes.data, inside.ctypes.data
        )
        return inside

    def _evaluate(self, points: Array, gradient: bool, outside: float | None) -> Array:
        """values[point], or gradients[point][axis]."""
        if outside is not None:
            inside = self._inside(points)
            filled = np.full(points.shape if gradient else len(points), outside, np.float64)
            filled[inside] = self._evaluate(np.ascontiguousarray(points[inside]), gradient, None)
            return filled

        values = np.empty(len(points))
        gradients = np.empty(points.shape if gradient else 0)
        for first in range(0, len(points), BLOCK):
            library.fk_solution_evaluate(
                self._handle,
                min(BLOCK, len(points) - first),
                points[first:].ctypes.data,
                values[first:].ctypes.data,
                gradients[first:].ctypes.data if gradient else None,
            )
        return gradients if gradient else values

    def __call__(self, *coordinates: ArrayLike, outside: float | None = None) -> Array:
        """The values, in the shape that the coordinates broadcast to.

        A point beyond the domain or in a hole raises InputError, unless `outside` gives its value.
        """
        points, shape = self._points(coordinates)
        return self._evaluate(points, False, outside).reshape(shape)[()]

    def gradient(self, *coordinates: ArrayLike, outside: float | None = None) -> Array:
        """As with numpy.gradient: in 1D the derivative, and else one for each axis, stacked."""
        points, shape = self._points(coordinates)
        axes = () if self.dimension == 1 else (self.dimension,)
        return self._evaluate(points, True, outside).T.reshape((*axes, *shape))[()]

    def contains(self, *coordinates: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is in the domain, and in no hole."""
        points, shape = self._points(coordinates)
        return self._inside(points).reshape(shape)[()]

    # ---- Parts ----

    @cached_property
    def domain(self) -> Array:
        """[axis][low, high]"""
        box = np.empty((self.dimension, 2))
        library.fk_solution_domain(self._handle, box.ctypes.data)
        return frozen(box)

    @cached_property
    def holes(self) -> Array:
        """[hole][axis][low, high]"""
        boxes = np.empty((library.fk_solution_hole_count(self._handle), self.dimension, 2))
        for index, box in enumerate(boxes):
            library.fk_solution_hole(self._handle, index, box.ctypes.data)
        return frozen(boxes)

    @cached_property
    def patches(self) -> tuple[Patch, ...]:
        """With those that carry Dirichlet data."""
        count = ctypes.c_size_t()
        address = library.fk_solution_coefficients(self._handle, ctypes.byref(count))
        remaining = frozen(view(address, count.value))

        patches = []
        for patch in range(library.fk_solution_patch_count(self._handle)):
            axes = [read_knots(self._handle, patch, axis) for axis in range(self.dimension)]
            shape = [len(knots) - degree - 1 for degree, knots in axes]
            own, remaining = np.split(remaining, [math.prod(shape)])
            degrees, knots = zip(*axes)
            patches.append(Patch(degrees, knots, own.reshape(shape), self.domain))
        return tuple(patches)

    # ---- What its run found; each is None if the run did not ----

    def _number(self, column: str) -> float | None:
        number = self.result.get(column, math.nan)
        return None if math.isnan(number) else float(number)

    @property
    def error(self) -> float | None:
        """The true error in the energy norm; for a fit, the norm of the weighted residuals."""
        return self._number("error")

    @property
    def relative_error(self) -> float | None:
        """`error` over the norm of the true solution."""
        return self._number("relative_error")

    @property
    def error_bound(self) -> float | None:
        """A number that `error` cannot exceed, found without a known solution."""
        return self._number("error_bound")

    @property
    def relative_bound(self) -> float | None:
        """The same for `relative_error`; this is what `target_error` is compared with."""
        return self._number("relative_bound")

    @property
    def noise(self) -> float | None:
        """The standard deviation of a sample, if a fit chose its own size."""
        return self._number("noise")

    @property
    def note(self) -> str | None:
        """What the run missed or found."""
        note: str | None = self.result.get("note")
        return note

    # ---- Other forms ----

    def to_scipy(self) -> Any:
        """As one BSpline, or in 2D and 3D one NdBSpline, on the union of the patches' knots.

        It is NaN beyond the domain's box, and means nothing in a hole.
        """
        return merge(self.patches, self.domain)

    def plot(self, ax: Any = None, *, z: float | None = None, **style: Any) -> Any:
        """Draws on matplotlib's axes, by default the current ones, and returns them.

        In 1D it is a curve with its knots, in 2D a map, and in 3D the map of the plane at `z`, by
        default the middle. `style` goes to `plot` or `pcolormesh`.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        _plot.draw(self, ax, z, style)
        return ax

    def save(self, path: PathLike) -> None:
        """Writes a solution file, or if the name ends in .vtk, a mesh for ParaView."""
        suffix = Path(path).suffix.lower()
        if suffix in FOREIGN_SUFFIXES:
            raise InputError(
                f"save writes .json or .vtk, not {suffix}; for a picture, use plot().figure.savefig"
            )
        if suffix == ".vtk":
            Path(path).write_bytes(export(self._handle, b"vtk"))
        else:
            library.fk_solution_save(self._handle, encode(path))

    def __getstate__(self) -> dict[str, Any]:
        return {"file": export(self._handle, b"json"), "result": dict(self.result)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        handle = Handle(library.fk_solution_destroy, library.fk_solution_parse, state["file"])
        Solution.__init__(self, handle, state["result"])

    def __repr__(self) -> str:
        box = " x ".join(f"[{low:g}, {high:g}]" for low, high in self.domain)
        degrees = sorted({degree for patch in self.patches for degree in patch.degree})
        facts = [
            f"degree {degrees[0]}" + (f" to {degrees[-1]}" if len(degrees) > 1 else ""),
            "1 patch" if len(self.patches) == 1 else f"{len(self.patches):,} patches",
            f"{sum(patch.coefficients.size for patch in self.patches):,} coefficients",
        ]
        if len(self.holes):
            box += " less 1 hole" if len(self.holes) == 1 else f" less {len(self.holes)} holes"
        for column in ("relative_error", "relative_bound"):
            if (number := self._number(column)) is not None:
                facts.append(f"{column.replace('_', ' ')} {number:.2e}")
        note = f"; {self.note}" if self.note else ""
        return f"<freeknot.Solution on {box}: {', '.join(facts)}{note}>"
