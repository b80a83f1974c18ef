# The "reentrant corner" problem of W. F. Mitchell, NISTIR 7668, around a slit.
problem:
  domain: [[-1, 1], [-1, 1]]
  holes: [{box: [[0, 1], [0, 0]]}]
  source: 0
  exact: hypot(x, y)^0.5 * sin(0.5*(pi + atan2(-y, -x)))
space: {degree: 4, cells: 2}
sweep:
  optimizer.target_error: [1e-2, 1e-3]
