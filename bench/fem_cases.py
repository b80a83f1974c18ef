"""The Poisson problems on which `target_error` is set against adaptive finite elements."""

import random
from dataclasses import dataclass

from common import PEAK, TANH, Config


@dataclass
class Case:
    domain: list[list[float]]
    terms: list[str]  # of the solution, which is their sum
    target: float
    spot: float = float("inf")  # the radius of the smallest feature that quadrature could miss

    def config(self) -> Config:
        problem = {"domain": self.domain, "exact": " + ".join(self.terms)}
        return {"problem": problem, "optimizer": {"target_error": self.target}}


def peaks(dimension: int, count: int, radius: float) -> Case:
    """Gaussians at seeded places, on a smooth background."""
    generator = random.Random(count)
    names = "xyz"[:dimension]
    terms = ["*".join(f"sin(pi*{name})" for name in names)]
    for _ in range(count):
        squares = (f"({name} - {generator.uniform(0.1, 0.9):.3f})^2" for name in names)
        terms.append(f"exp(-({' + '.join(squares)})/{radius**2:g})")
    return Case([[0, 1]] * dimension, terms, 1e-3, radius)


def wave(steepness: int, centre: float = -0.05, radius: float = 0.7) -> str:
    """The circular wave front of W. F. Mitchell, NISTIR 7668."""
    return f"atan({steepness}*(sqrt((x {-centre:+})^2 + (y {-centre:+})^2) - {radius}))"


SQUARE: list[list[float]] = [[0, 1], [0, 1]]
BUBBLE = "16*x*(1 - x)*y*(1 - y)"

# The quickest first, so that the time which they leave goes to the others.
CASES = {
    "nist-peak-1e-2": Case(SQUARE, [PEAK["exact"]], 1e-2),
    "nist-peak-1e-4": Case(SQUARE, [PEAK["exact"]], 1e-4),
    "front-20": Case(SQUARE, [f"{BUBBLE}*{wave(20)}"], 1e-3),
    "tanh2d-1e-2": Case(TANH["domain"], [TANH["exact"]], 1e-2),
    "tanh2d-1e-4": Case(TANH["domain"], [TANH["exact"]], 1e-4),
    "front-100": Case(SQUARE, [f"{BUBBLE}*{wave(100)}"], 1e-3),
    "peaks-2d-8": peaks(2, 8, 0.01),
    "peaks-2d-40": peaks(2, 40, 0.01),
    "nist-steep": Case(SQUARE, [wave(1000)], 1e-2),
    "nist-well": Case(SQUARE, [wave(50, 0.5, 0.25)], 1e-3),
    "peaks-3d-5": peaks(3, 5, 0.01),
    "peaks-2d-400": peaks(2, 400, 0.003),
    "peaks-2d-1000": peaks(2, 1000, 0.002),
}
