# A layer about 0.01 wide at x = 0.3.
problem:
  equation: poisson
  domain: [[-1, 1]]
  exact: (x^2 - 1) * tanh(100*sin(x - 0.3))
optimizer:
  method: adam
sweep:
  space.degree: [1, 2, 3, 4, 5]
  space.cells: [2, 3, 4, 5, 6, 11, 21, 51, 101, 201, 501] # n free knots make n + 1 cells
  optimizer.learning_rate: [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
