"""NGSolve's side of peer_fem.py: adaptive high-order elements, on all cores.

It condenses inner DOFs, solves by Cholesky in 2D and by CG with BDDC in 3D, and marks by a
recovered flux. It stops on the true error, whose computation is left out of its time.
"""

import time
from collections.abc import Iterator
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.csg import CSGeometry, OrthoBrick, Pnt
from netgen.geom2d import SplineGeometry

from common import cores
from fem_cases import Case

DEGREES = (5, 6, 4, 7, 3)  # the likeliest to win first, since time may run out
EXTRA_ORDER = 8  # of the load's quadrature, which then has about ten points across an element
SPOTS_PER_ELEMENT = 16  # so that the first mesh has several such points on every peak
MARKED_SHARE = 0.1  # of the largest indicator
NAMES = {
    **{name: getattr(ng, name) for name in ("x", "y", "z", "sin", "exp", "atan", "sqrt")},
    "pi": np.pi,
    "tanh": lambda x: ng.sinh(x) / ng.cosh(x),
}


def total(terms: list[Any]) -> Any:
    """By halves, since NGSolve recurses through an expression."""
    half = len(terms) // 2
    return total(terms[:half]) + total(terms[half:]) if half else terms[0]


def solution_and_flux(case: Case) -> tuple[Any, Any]:
    terms = [eval(term.replace("^", "**"), dict(NAMES)) for term in case.terms]
    axes = (ng.x, ng.y, ng.z)[: len(case.domain)]
    flux = ng.CF(tuple(total([term.Diff(axis) for term in terms]) for axis in axes))
    return total(terms).Compile(), flux.Compile()


def first_mesh(case: Case) -> Any:
    low, high = zip(*case.domain)
    if len(low) == 2:
        geometry = SplineGeometry()
        geometry.AddRectangle(low, high)
    else:
        geometry = CSGeometry()
        geometry.Add(OrthoBrick(Pnt(*low), Pnt(*high)))
    size = min((high[0] - low[0]) / 4, SPOTS_PER_ELEMENT * case.spot)
    return ng.Mesh(geometry.GenerateMesh(maxh=size))


def assemble(form: Any, target: float) -> Any:
    """Returns the inverse of the condensed matrix."""
    if form.space.mesh.dim == 2:
        return form.Assemble().mat.Inverse(form.space.FreeDofs(True), inverse="sparsecholesky")
    preconditioner = ng.Preconditioner(form, "bddc")
    form.Assemble()
    return ng.solvers.CGSolver(form.mat, preconditioner.mat, tol=target / 100, maxiter=2000)


def solve_on(mesh: Any, degree: int, exact: Any, flux: Any, target: float) -> Any:
    space = ng.H1(mesh, order=degree, dirichlet=".*")
    u, v = space.TnT()
    form = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, condense=True, symmetric=True)
    inverse = assemble(form, target)
    load = ng.LinearForm(flux * ng.grad(v) * ng.dx(bonus_intorder=EXTRA_ORDER)).Assemble().vec
    load.data += form.harmonic_extension_trans * load

    solution = ng.GridFunction(space)
    solution.Set(exact, ng.BND, dual=True)
    residual = (load - form.mat * solution.vec).Evaluate()
    solution.vec.data += inverse * residual
    solution.vec.data += form.harmonic_extension * solution.vec
    solution.vec.data += form.inner_solve * load
    return solution


def refine(mesh: Any, degree: int, solution: Any) -> None:
    recovered = ng.GridFunction(ng.HDiv(mesh, order=degree - 1))
    recovered.Set(ng.grad(solution))
    gap = recovered - ng.grad(solution)
    indicators = np.array(ng.Integrate(gap * gap, mesh, order=2 * degree, element_wise=True))
    elements = mesh.ngmesh.Elements2D() if mesh.dim == 2 else mesh.ngmesh.Elements3D()
    elements.NumPy()["refine"] = indicators > MARKED_SHARE * indicators.max()
    mesh.Refine()


def relative_error(mesh: Any, degree: int, solution: Any, flux: Any) -> float:
    gap = flux - ng.grad(solution)
    squares = ng.CF((gap * gap, flux * flux)).Compile()
    error, norm = ng.Integrate(squares, mesh, order=2 * degree + EXTRA_ORDER)
    return float(np.sqrt(error / norm))


def adapt(case: Case, degree: int) -> Iterator[dict[str, Any]]:
    exact, flux = solution_and_flux(case)
    clock = time.perf_counter()
    mesh = first_mesh(case)
    while True:
        solution = solve_on(mesh, degree, exact, flux, case.target)
        seconds = time.perf_counter() - clock
        met = relative_error(mesh, degree, solution, flux) <= case.target
        dofs = solution.space.FreeDofs().NumSet()
        yield {"degree": degree, "dofs": dofs, "wall": seconds, "met": met}
        if met:
            return

        clock = time.perf_counter() - seconds
        refine(mesh, degree, solution)


def attempts(case: Case) -> Iterator[dict[str, Any]]:
    """Every mesh of every degree, as it is solved."""
    ng.SetNumThreads(cores())
    with ng.TaskManager():
        for degree in DEGREES:
            yield from adapt(case, degree)
