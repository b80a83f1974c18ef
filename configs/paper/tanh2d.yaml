# Four layers along the axes, two in each direction.
problem:
  equation: poisson
  domain: [[-1, 1], [-1, 1]]
  exact: >-
    (1 - x^2)*(1 - y^2) * ((1 - tanh(20*(x - 0.3)))*(1 - tanh(50*(y + 0.3))) +
    tanh(50*(x + 0.7))*(1 - tanh(20*(y - 0.6))))
optimizer:
  method: adam
sweep:
  - space.degree: &degrees [1, 2, 3, 4, 5]
    space.layout: 1
    space.cells: [10, 20, 50]
    optimizer.learning_rate: &rates [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
  - {space.degree: *degrees, space.layout: 2, space.cells: [7, 10, 15], optimizer.learning_rate: *rates}
  - {space.degree: *degrees, space.layout: 3, space.cells: 10, optimizer.learning_rate: *rates}
  # In every layout, from `degree` to 5 cells a patch.
  - {space.degree: 1, space.layout: [1, 2, 3], space.cells: [1, 2, 3, 4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 2, space.layout: [1, 2, 3], space.cells: [2, 3, 4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 3, space.layout: [1, 2, 3], space.cells: [3, 4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 4, space.layout: [1, 2, 3], space.cells: [4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 5, space.layout: [1, 2, 3], space.cells: [5], optimizer.learning_rate: *rates}
  # The example whose patches are drawn.
  - {space.degree: 2, space.layout: 2, space.cells: 6, optimizer.learning_rate: *rates}
