import itertools
import json
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline


def in_domain(point: tuple[float, ...], box: list[list[float]], holes: list[object]) -> bool:
    """Whether some place right beside the point is in the box and in no hole."""
    steps = 1e-12 * np.ptp(box, axis=1) + 4 * np.spacing(np.abs(box).max(axis=1))
    beside = point + steps * np.array(list(itertools.product([-1, 1], repeat=len(box))))
    low, high = np.array([box, *holes]).transpose(2, 0, 1)[:, :, None]
    within = ((low <= beside) & (beside <= high)).all(axis=2)
    return bool((within[0] & ~within[1:].any(axis=0)).any())


def evaluate(path: str, *point: float) -> float:
    solution = json.loads(Path(path).read_text())
    if solution["version"] > 2:
        raise ValueError(f"{path} has a later format")
    holes = [hole["box"] for hole in solution.get("holes", [])]
    if not in_domain(point, solution["domain"], holes):
        raise ValueError(f"{point} is outside the domain")

    total = 0.0
    for patch in solution["patches"]:
        values = np.array(patch["coefficients"])
        for x, t, p in zip(point, patch["knots"], patch["degree"]):
            splines = [
                BSpline.basis_element(t[i : i + p + 2], False) for i in range(len(t) - p - 1)
            ]
            values = np.nan_to_num([b(x) for b in splines]) @ values.reshape(len(splines), -1)
        total += values.item()
    return total
