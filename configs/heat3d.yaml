# Steady heat in a block of two materials with a small hot source. The base is cooled, one side is
# heated, and the other faces are insulated. No solution is known, so the error is estimated.
problem:
  equation: poisson
  domain: [[0, 2], [0, 1], [0, 1]]
  diffusion: 1 + 9*step(z - 0.4)
  source: 1000*exp(-200*((x - 0.5)^2 + (y - 0.5)^2 + (z - 0.7)^2))
  boundary:
    x_min: neumann
    x_max: {neumann: 2*sin(pi*z)^2}
    y_min: neumann
    y_max: neumann
    z_min: {dirichlet: 20}
    z_max: neumann
space:
  degree: 3
  pinned: {z: [0.4]}
sweep:
  space.cells: [6, 9, 12]
