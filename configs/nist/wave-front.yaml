# The "mild wave front" problem of W. F. Mitchell, NISTIR 7668, solved to 0.1 %. The formula does
# not separate, so it is compressed to a low rank first.
problem:
  equation: poisson
  domain: [[0, 1], [0, 1]]
  exact: atan(20*(sqrt((x + 0.05)^2 + (y + 0.05)^2) - 0.7))
optimizer:
  target_error: 1e-3
