# A curved ridge: the series of exp(-5 (cos(pi x + 1) - 3y)^2), cut after its term of degree 10.
problem:
  equation: approximation
  domain: [[-1, 1], [-1, 1]]
  target: >-
    exp(-5*cos(pi*x + 1)^2 - 5*(3*y)^2) * (1 +
    (10*cos(pi*x + 1)*3*y)^1/1 +
    (10*cos(pi*x + 1)*3*y)^2/2 +
    (10*cos(pi*x + 1)*3*y)^3/6 +
    (10*cos(pi*x + 1)*3*y)^4/24 +
    (10*cos(pi*x + 1)*3*y)^5/120 +
    (10*cos(pi*x + 1)*3*y)^6/720 +
    (10*cos(pi*x + 1)*3*y)^7/5040 +
    (10*cos(pi*x + 1)*3*y)^8/40320 +
    (10*cos(pi*x + 1)*3*y)^9/362880 +
    (10*cos(pi*x + 1)*3*y)^10/3628800)
optimizer:
  method: adam
sweep:
  - space.degree: &degrees [0, 1, 2, 3, 4, 5]
    space.layout: 1
    space.cells: [10, 20, 50]
    optimizer.learning_rate: &rates [0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
  - {space.degree: *degrees, space.layout: 2, space.cells: [7, 10, 15], optimizer.learning_rate: *rates}
  - {space.degree: *degrees, space.layout: 3, space.cells: 10, optimizer.learning_rate: *rates}
  # In every layout, from `degree` to 5 cells a patch.
  - {space.degree: [0, 1], space.layout: [1, 2, 3], space.cells: [1, 2, 3, 4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 2, space.layout: [1, 2, 3], space.cells: [2, 3, 4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 3, space.layout: [1, 2, 3], space.cells: [3, 4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 4, space.layout: [1, 2, 3], space.cells: [4, 5], optimizer.learning_rate: *rates}
  - {space.degree: 5, space.layout: [1, 2, 3], space.cells: [5], optimizer.learning_rate: *rates}
