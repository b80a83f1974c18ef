import json
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline


def evaluate(path: str, *point: float) -> float:
    total = 0.0
    for patch in json.loads(Path(path).read_text())["patches"]:
        values = np.array(patch["coefficients"])
        for x, t, p in zip(point, patch["knots"], patch["degree"]):
            splines = [
                BSpline.basis_element(t[i : i + p + 2], False) for i in range(len(t) - p - 1)
            ]
            values = np.nan_to_num([b(x) for b in splines]) @ values.reshape(len(splines), -1)
        total += values.item()
    return total
