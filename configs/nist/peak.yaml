# The "peak" problem of W. F. Mitchell, NISTIR 7668, solved to 0.1 %.
problem:
  equation: poisson
  domain: [[0, 1], [0, 1]]
  exact: exp(-1000*((x - 0.5)^2 + (y - 0.5)^2))
space: {degree: 6, cells: 10}
