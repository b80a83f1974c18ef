# A sharp peak at (0.8, 0) on a smooth background. Several patches can overlap on it, where the
# knots of one patch would refine two whole strips of the domain.
problem:
  equation: poisson
  domain: [[-1, 1], [-1, 1]]
  exact: (1 - x^2)*(1 - y^2) * (cos(x + y) + 5*exp(-300*((x - 0.8)^2 + y^2)))
sweep:
  - {space.degree: [2, 3], space.layout: 1, space.cells: [12, 18]}
  - {space.degree: [2, 3], space.layout: 2, space.cells: [6, 9]}
