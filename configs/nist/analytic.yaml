# The "analytic solution" problem of W. F. Mitchell, NISTIR 7668, solved to 0.1 %.
problem:
  equation: poisson
  domain: [[0, 1], [0, 1]]
  exact: 2^40 * (x*(1 - x) * y*(1 - y))^10
space: {degree: 6, cells: 7}
