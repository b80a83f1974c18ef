# The "boundary singularity" problem of W. F. Mitchell, NISTIR 7668.
#
# With Dirichlet data on every face, as there, the interpolation of that data is already the exact
# solution, and the spline has nothing left to do. The second problem has the same solution with
# Neumann faces in y, so that the knots must resolve the singularity.
problem:
  equation: poisson
  domain: [[0, 1], [0, 1]]
  exact: x^0.6
space:
  degree: [7, 1]
  cells: [50, 1]
  min_gap: 1e-12
sweep:
  problem.boundary:
    - {y_min: dirichlet, y_max: dirichlet}
    - {y_min: neumann, y_max: neumann}
