# A smoothed |sin|, which turns sharply at each zero.
problem:
  equation: approximation
  domain: [[-1, 1]]
  target: sin(2*x + 0.4)^2 / sqrt(sin(2*x + 0.4)^2 + 0.01)
optimizer:
  method: adam
sweep:
  - space.degree: [0, 1, 2, 3, 4, 5]
    space.cells: [2, 3, 4, 5, 6, 11, 21, 51, 101, 201, 501] # n free knots make n + 1 cells
    optimizer.learning_rate: &rates [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
  # The example whose knots are drawn, with 23 functions.
  - {space.degree: 1, space.cells: 22, optimizer.learning_rate: *rates}
