"""Time and DOFs to an accuracy: NGSolve's adaptive high-order elements against `target_error`.

NGSolve condenses inner DOFs, runs on all cores, and marks by a recovered flux. It stops on the true
error, whose computation is left out of its time. Both sides get the best of the same degrees.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry

from common import PEAK, TANH, Config, cores, print_table, solve

DEGREES = (3, 4, 5, 6, 7)
TARGETS = (1e-2, 1e-4)
Outcome = tuple[float, float]  # DOFs and seconds


def tanh(x: Any) -> Any:
    return ng.sinh(x) / ng.cosh(x)


def tanh_solution(x: Any, y: Any) -> Any:
    first = (1 - tanh(20 * (x - 0.3))) * (1 - tanh(50 * (y + 0.3)))
    return (1 - x * x) * (1 - y * y) * (first + tanh(50 * (x + 0.7)) * (1 - tanh(20 * (y - 0.6))))


def peak_solution(x: Any, y: Any) -> Any:
    return ng.exp(-1000 * ((x - 0.5) * (x - 0.5) + (y - 0.5) * (y - 0.5)))


def solve_on(mesh: Any, degree: int, flux: Any) -> Any:
    space = ng.H1(mesh, order=degree, dirichlet=".*")
    u, v = space.TnT()
    form = ng.BilinearForm(
        ng.grad(u) * ng.grad(v) * ng.dx, condense=True, symmetric=True
    ).Assemble()
    load = ng.LinearForm(flux * ng.grad(v) * ng.dx(bonus_intorder=8)).Assemble().vec
    solution = ng.GridFunction(space)
    load.data += form.harmonic_extension_trans * load
    solution.vec.data = form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky") * load
    solution.vec.data += form.harmonic_extension * solution.vec
    solution.vec.data += form.inner_solve * load
    return solution


def refine(mesh: Any, degree: int, solution: Any) -> None:
    recovered = ng.GridFunction(ng.HDiv(mesh, order=degree - 1))
    recovered.Set(ng.grad(solution))
    gap = recovered - ng.grad(solution)
    indicators = np.array(ng.Integrate(gap * gap, mesh, order=2 * degree, element_wise=True))
    mesh.ngmesh.Elements2D().NumPy()["refine"] = indicators > 0.1 * indicators.max()
    mesh.Refine()


def adapt(problem: Config, exact: Any, degree: int) -> dict[float, Outcome]:
    (low, high), _ = problem["domain"]
    flux = ng.CF((exact.Diff(ng.x), exact.Diff(ng.y))).Compile()
    clock = time.perf_counter()
    geometry = SplineGeometry()
    geometry.AddRectangle((low, low), (high, high))
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=(high - low) / 4))
    outcomes: dict[float, Outcome] = {}
    while len(outcomes) < len(TARGETS):
        solution = solve_on(mesh, degree, flux)
        seconds = time.perf_counter() - clock
        gap = flux - ng.grad(solution)
        error, norm = (ng.Integrate(f * f, mesh, order=2 * degree + 14) for f in (gap, flux))
        for target in TARGETS:
            if error <= target**2 * norm:
                outcomes.setdefault(target, (solution.space.FreeDofs().NumSet(), seconds))
        clock = time.perf_counter() - seconds
        if len(outcomes) < len(TARGETS):
            refine(mesh, degree, solution)
    return outcomes


def grow(problem: Config, degree: int, target: float) -> Outcome:
    config = {
        "problem": problem,
        "space": {"degree": degree},
        "optimizer": {"target_error": target},
    }
    result = solve(config)
    met = result["relative_error"] <= target
    return (result["dofs"], result["wall"]) if met else (np.inf, np.inf)


def rows() -> Iterator[list[object]]:
    cases: list[tuple[str, Config, Callable[[Any, Any], Any]]] = [
        ("tanh2d", TANH, tanh_solution),
        ("NIST peak", PEAK, peak_solution),
    ]
    ng.SetNumThreads(cores())
    for name, problem, exact in cases:
        with ng.TaskManager():
            adapted = [adapt(problem, exact(ng.x, ng.y), degree) for degree in DEGREES]
        for target in TARGETS:
            theirs = np.min([outcomes[target] for outcomes in adapted], axis=0)
            ours = np.min([grow(problem, degree, target) for degree in DEGREES], axis=0)
            dofs, seconds = theirs / ours
            yield [
                name,
                f"{target:.0e}",
                f"{theirs[0]:.0f}",
                f"{ours[0]:.0f}",
                f"{dofs:.1f}x",
                f"{1e3 * theirs[1]:.0f}",
                f"{1e3 * ours[1]:.0f}",
                f"{seconds:.1f}x",
            ]


def main() -> None:
    print_table(
        "problem | error | NGSolve DOFs | freeknot | ratio | NGSolve ms | freeknot | ratio", rows()
    )


if __name__ == "__main__":
    main()
