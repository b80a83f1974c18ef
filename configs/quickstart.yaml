# -u'' = f on [-1, 1], where u has a layer about 0.01 wide. Each space starts on a uniform mesh,
# and its knots then move to the layer.
problem:
  equation: poisson
  domain: [[-1, 1]]
  constants: {steepness: 100}
  exact: (x^2 - 1) * tanh(steepness*sin(x - 0.3))
sweep:
  space.degree: [1, 2, 3, 5]
  space.cells: [10, 20, 50]
