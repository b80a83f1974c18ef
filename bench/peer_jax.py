"""The same method in JAX: float64, jit, scan over the steps and vmap over the rates.

It differentiates with the coefficients held fixed, solves one 2D patch by fast diagonalisation,
and gets a hand-graded mesh for the loads. It keeps no gaps across patches and computes no errors.
"""

import functools
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_factor, cho_solve, solve_triangular

from common import LAYER, RATES, TANH, Config, cores, print_table, sweep

jax.config.update("jax_enable_x64", True)
Array = Any
DEGREE = 3
GAP = 1e-6


def layer_factors(x: Array) -> Array:
    return jnp.stack([(x**2 - 1) * jnp.tanh(100 * jnp.sin(x - 0.3))])


def tanh_x(x: Array) -> Array:
    return (1 - x**2) * jnp.stack([1 - jnp.tanh(20 * (x - 0.3)), jnp.tanh(50 * (x + 0.7))])


def tanh_y(y: Array) -> Array:
    return (1 - y**2) * jnp.stack([1 - jnp.tanh(50 * (y + 0.3)), 1 - jnp.tanh(20 * (y - 0.6))])


def graded(*layers: tuple[float, float]) -> Array:
    offsets = np.array([-12, -6, -3, -1.5, 0, 1.5, 3, 6, 12])
    near = [centre + offsets / steepness for centre, steepness in layers]
    return np.unique(np.clip(np.concatenate([np.linspace(-1, 1, 5), *near]), -1, 1))


Axis = tuple[Callable[[Array], Array], Array]
LAYER_AXES: list[Axis] = [(layer_factors, graded((0.3, 100)))]
TANH_AXES: list[Axis] = [
    (tanh_x, graded((0.3, 20), (-0.7, 50))),
    (tanh_y, graded((-0.3, 50), (0.6, 20))),
]


def gauss(breaks: Array, order: int) -> tuple[Array, Array]:
    """Cubics are smooth enough that the points may stay put while the knots are differentiated."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    breaks = jnp.sort(jax.lax.stop_gradient(breaks))
    half = jnp.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def basis(knots: Array, x: Array) -> tuple[Array, Array]:
    """Values and slopes as [patch and function][point]; knots are [patch][knot]."""
    t = knots[:, :, None]
    values = ((t[:, :-1] <= x) & (x < t[:, 1:])).astype(float)
    for level in range(1, DEGREE + 1):
        widths = t[:, level:] - t[:, :-level]
        shares = values / jnp.where(widths > 0, widths, 1)
        values = (x - t[:, : -level - 1]) * shares[:, :-1] + (t[:, level + 1 :] - x) * shares[:, 1:]
    slopes = DEGREE * (shares[:, :-1] - shares[:, 1:])
    return values.reshape(-1, len(x)), slopes.reshape(-1, len(x))


def blocks(knots: Array, axis: Axis) -> tuple[Array, Array, Array, Array]:
    """Mass, stiffness, and the loads of the factors and of their slopes."""
    x, w = gauss(knots.ravel(), DEGREE + 1)
    values, slopes = basis(knots, x)
    mass, stiffness = (values * w) @ values.T, (slopes * w) @ slopes.T
    x, w = gauss(jnp.concatenate([knots.ravel(), axis[1]]), 6)
    values, slopes = basis(knots, x)
    data, data_slopes = jax.jvp(axis[0], (x,), (jnp.ones_like(x),))
    return mass, stiffness, values @ (data * w).T, slopes @ (data_slopes * w).T


def modes(mass: Array, stiffness: Array) -> tuple[Array, Array]:
    whitener = solve_triangular(jnp.linalg.cholesky(mass), jnp.eye(len(mass)), lower=True)
    eigenvalues, vectors = jnp.linalg.eigh(whitener @ stiffness @ whitener.T)
    return eigenvalues, whitener.T @ vectors


def solve_2d(mx: Array, kx: Array, my: Array, ky: Array, load: Array) -> Array:
    """Coefficients as [patch][x][y]; the matrices are [patch][function][patch][function]."""
    if len(load) == 1:
        (a, u), (b, v) = modes(mx[0, :, 0], kx[0, :, 0]), modes(my[0, :, 0], ky[0, :, 0])
        return (u @ (u.T @ load[0] @ v / (a[:, None] + b)) @ v.T)[None]
    matrix = jnp.einsum("sitk,sjtl->sijtkl", kx, my) + jnp.einsum("sitk,sjtl->sijtkl", mx, ky)
    matrix = matrix.reshape(load.size, load.size) * (1 + 1e-13 * jnp.eye(load.size))
    return cho_solve(cho_factor(matrix, lower=True), load.ravel()).reshape(load.shape)


def energy(knots: Array, axes: list[Axis]) -> Array:
    """Knots are [axis][patch][knot]."""
    parts = [blocks(own, axis) for own, axis in zip(knots, axes)]
    if len(axes) == 1:
        _, stiffness, _, loads = parts[0]
        c = jax.lax.stop_gradient(cho_solve(cho_factor(stiffness), loads[:, 0]))
        return 0.5 * c @ stiffness @ c - c @ loads[:, 0]
    shape = (knots.shape[1], knots.shape[2] - DEGREE - 1)
    mx, kx, my, ky = (m.reshape(shape * 2) for part in parts for m in part[:2])
    fx, dx, fy, dy = (f.reshape(*shape, -1) for part in parts for f in part[2:])
    load = jnp.einsum("sir,sjr->sij", dx, fy) + jnp.einsum("sir,sjr->sij", fx, dy)
    c = solve_2d(*jax.lax.stop_gradient((mx, kx, my, ky, load)))
    form = functools.partial(jnp.einsum, "sij,sitk,tkl,sjtl->", optimize="optimal")
    return 0.5 * (form(c, kx, c, my) + form(c, mx, c, ky)) - jnp.vdot(c, load)


def optimise(rate: Array, start: Array, axes: list[Axis], steps: int) -> Array:
    fixed = jnp.abs(start) == 1
    ramp = GAP * jnp.arange(start.shape[-1])

    def step(state: tuple[Array, ...], t: Array) -> tuple[tuple[Array, ...], Array]:
        knots, mean, square = state
        value, gradient = jax.value_and_grad(energy)(knots, axes)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
        move = mean / (1 - 0.9**t) / (jnp.sqrt(square / (1 - 0.99**t)) + 1e-8)
        knots = jnp.where(fixed, start, knots + rate * jnp.expm1(-t / 50) * move)
        knots = jnp.clip(jnp.sort(knots), -1 + GAP, 1 - GAP - ramp[-1]) + ramp
        return (jnp.where(fixed, start, knots), mean, square), value

    _, values = jax.lax.scan(step, (start, 0 * start, 0 * start), jnp.arange(1.0, steps + 1))
    return jnp.nanmin(values)


def knots_of(solution: dict[str, Any]) -> Array:
    return jnp.array([patch["knots"] for patch in solution["patches"]]).swapaxes(0, 1)


def equal_patches(dimension: int, layout: int, size: int) -> Config:
    """A uniform space in patches of `size` functions an axis, as arrays of one shape need."""
    knots = np.pad(np.linspace(-1, 1, layout * size - DEGREE + 3), DEGREE - 1, "edge").tolist()
    groups = [knots[i * size : (i + 1) * size + DEGREE + 1] for i in range(layout)]
    patches = itertools.product(groups, repeat=dimension)
    return {"degree": DEGREE, "patches": [{"knots": own} for own in patches]}


def compare(
    name: str, problem: Config, axes: list[Axis], layout: int, size: int, steps: int
) -> list[object]:
    config: Config = {"problem": problem, "space": equal_patches(len(axes), layout, size)}
    start = knots_of(sweep({**config, "optimizer": {"method": "none"}}, 1).best)
    run = jax.jit(jax.vmap(lambda rate: optimise(rate, start, axes, steps)))
    run = run.lower(jnp.array(RATES)).compile()
    config.update(optimizer={"tolerance": 0}, sweep={"optimizer.learning_rate": RATES})
    theirs = ours = 0.0
    for _ in range(3):
        result = sweep(config, cores())
        ours = max(ours, result.total("steps") * cores() / result.total("seconds"))
        clock = time.perf_counter()
        run(jnp.array(RATES)).block_until_ready()
        theirs = max(theirs, steps * len(RATES) / (time.perf_counter() - clock))
    lowest = min(float(row["energy"]) for row in result.rows)
    difference = abs(jax.jit(lambda knots: energy(knots, axes))(knots_of(result.best)) / lowest - 1)
    if not difference < 1e-6:
        raise ValueError(f"{name}: the energies differ by {difference:.1e}")
    return [
        name,
        result.rows[0]["dofs"],
        f"{difference:.0e}",
        f"{theirs:.0f}",
        f"{ours:.0f}",
        f"{ours / theirs:.1f}x",
    ]


def rows() -> Iterator[list[object]]:
    yield compare("1D", LAYER, LAYER_AXES, 1, 21, 1000)
    yield compare("2D, 1 patch", TANH, TANH_AXES, 1, 21, 300)
    yield compare("2D, 4 patches", TANH, TANH_AXES, 2, 11, 100)
    yield compare("2D, 9 patches", TANH, TANH_AXES, 3, 7, 100)


def main() -> None:
    print_table(
        "cubic space | DOFs | energies differ by | JAX, steps/s | freeknot, steps/s | ratio", rows()
    )


if __name__ == "__main__":
    main()
