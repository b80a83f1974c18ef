# The "boundary singularity" problem of W. F. Mitchell, NISTIR 7668.
#
# There every face has Dirichlet data; here those in y are Neumann, so that one cell across will do.
problem:
  equation: poisson
  domain: [[0, 1], [0, 1]]
  exact: x^0.6
  boundary: {y_min: neumann, y_max: neumann}
space:
  degree: [7, 1]
  cells: [50, 1]
  min_gap: 1e-12
