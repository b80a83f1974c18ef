# The "reentrant corner" problem of W. F. Mitchell, NISTIR 7668, on the L-shape.
# With a source, `exact` gives only the boundary data and the error.
problem:
  domain: [[-1, 1], [-1, 1]]
  holes: [{box: [[0, 1], [-1, 0]]}]
  source: 0
  exact: hypot(x, y)^(2/3) * sin(2/3*(pi + atan2(-y, -x)))
space: {degree: 4, cells: 2}
sweep:
  optimizer.target_error: [1e-2, 1e-3]
