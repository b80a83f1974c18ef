"""Growth that places patches, judged by quadrature of the exported solution."""

import numpy as np
import pytest

from harness import export, on_grid, quadrature, solve


class Peaks:
    """Gaussians of random places, widths and heights, on the unit box."""

    def __init__(self, seed, count, dimension, margin=0.1):
        random = np.random.default_rng(seed)
        self.centres = random.uniform(margin, 1 - margin, (count, dimension)).round(4)
        self.widths = (10 ** random.uniform(-2.4, -1.9, count)).round(5)
        self.heights = random.uniform(0.3, 2, count).round(2) * random.choice([-1, 1], count)
        self.domain = [[0, 1]] * dimension

    def __iter__(self):
        return zip(self.centres, self.widths, self.heights)

    def formula(self, term):
        """`term` is a peak's formula in its squared, scaled distance s and its width w."""
        terms = []
        for centre, width, height in self:
            square = " + ".join(f"({x} - {c})^2" for x, c in zip("xyz", centre))
            terms.append(f"({height})*" + term.format(s=f"(({square})/{width}^2)", w=width))
        return " + ".join(terms)

    def on_grid(self, axes, derivative):
        total = 0
        for centre, width, height in self:
            product = np.array(height)
            for axis, x in enumerate(axes):
                s = (x - centre[axis]) / width
                factor = np.exp(-(s**2)) * (-2 * s / width if axis == derivative else 1)
                product = np.multiply.outer(product, factor)
            total = total + product
        return total

    def relative_error(self, solution, derivatives):
        axes, weights = quadrature(solution, 4, order=6)
        error = norm = 0
        for derivative in derivatives:
            truth = self.on_grid(axes, derivative)
            error += np.sum(weights * (truth - on_grid(solution, axes, derivative)) ** 2)
            norm += np.sum(weights * truth**2)
        return np.sqrt(error / norm)


@pytest.mark.parametrize(
    ("key", "term", "margin"),
    [
        ("exact", "exp(-{s})", 0),
        ("target", "exp(-{s})", 0),
        pytest.param("source", "4/{w}^2*(1 - {s})*exp(-{s})", 0.1, marks=pytest.mark.sanitized),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_each_peak_gets_a_small_patch(key, term, margin, seed):
    peaks = Peaks(seed, 7, 2, margin)
    row = solve({"domain": peaks.domain, key: peaks.formula(term)}, target_error=1e-3)
    error = peaks.relative_error(export(row), [None] if key == "target" else [0, 1])
    assert 0.6 * row["relative_bound"] <= error <= 1.001 * row["relative_bound"] <= 1.001e-3
    assert row["patches"] >= 7
    assert row["dofs"] <= 7 * 150


def test_peaks_in_3d():
    peaks = Peaks(5, 2, 3)
    row = solve({"domain": peaks.domain, "exact": peaks.formula("exp(-{s})")}, target_error=1e-3)
    assert peaks.relative_error(export(row), range(3)) <= 1e-3
    assert row["dofs"] <= 2 * 1000


def test_patches_follow_the_tails_of_sources():
    """One patch, which is solved directly, gives the reference."""
    peaks = Peaks(1, 4, 2)
    problem = {"domain": peaks.domain, "source": peaks.formula("exp(-{s})")}
    nested = solve(problem, target_error=1e-2)
    single = solve(problem, target_error=1e-3, max_patches=1)
    assert single["patches"] == 1 < nested["patches"]
    error = np.sqrt(1 - nested["energy"] / single["energy"])
    assert error <= nested["relative_bound"] <= 1e-2


@pytest.mark.parametrize("shape", ["atan(30*(x + y/2 - 0.7))", "sin(45*x)*sin(38*y)"])
def test_a_front_or_a_wave_keeps_its_one_patch(shape):
    problem = {"domain": [[0, 1]] * 2, "exact": f"x*y*(1 - x)*(1 - y)*{shape}"}
    assert solve(problem, target_error=1e-2)["patches"] == 1


def test_an_idle_patch_is_dropped():
    whole = {"knots": [[0] * 5 + [0.5] + [1] * 5] * 2}
    idle = {"knots": [np.linspace(0.4, 0.401, 8).tolist()] * 2}
    problem = {"domain": [[0, 1]] * 2, "exact": "sin(pi*x)*sin(3*pi*y)"}
    row = solve(problem, {"patches": [whole, idle]}, target_error=1e-5)
    assert row["patches"] == 1
    assert row["relative_bound"] <= 1e-5


def test_the_degree_rises_only_if_it_was_left_open():
    problem = {
        "domain": [[0, 1]] * 2,
        "exact": "sin(9*x)*exp(3*y)",
        "boundary": {"x_max": "neumann"},
    }
    free = solve(problem, target_error=1e-9)
    held = solve(problem, {"degree": 5}, target_error=1e-9)
    assert free["degree"] > held["degree"] == 5
    assert free["dofs"] < held["dofs"]

    x = np.linspace(0, 1, 41)
    truth = np.outer(np.sin(9 * x), np.exp(3 * x))
    assert on_grid(export(free), [x[:-1], x[:-1]]) == pytest.approx(truth[:-1, :-1], abs=1e-7)
