"""SciPy's BSpline, less a crash. This module needs SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import interpolate


class BSpline(interpolate.BSpline):  # type: ignore[misc]
    """Without extrapolation SciPy integrates by FITPACK, which is unsafe above degree 5."""

    def integrate(self, a: float, b: float, extrapolate: Any = None) -> Any:
        if extrapolate is None:
            extrapolate = self.extrapolate
        if extrapolate:
            return super().integrate(a, b, extrapolate)
        low, high = np.clip([a, b], self.t[self.k], self.t[-self.k - 1])
        return super().integrate(low, high, True)
