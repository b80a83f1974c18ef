# Motz's problem: the condition changes in the middle of a face, where u behaves as a square root.
# The published series gives 317.0632477 and 88.4547996.
problem:
  domain: [[-1, 1], [0, 1]]
  boundary: {x_min: neumann, x_max: {dirichlet: 500}, y_min: neumann, y_max: neumann}
  holes:
    - {box: [[-1, 0], [0, 0]], dirichlet: 0}
optimizer: {target_error: 2e-4}
outputs:
  right: {at: [0.5, 0]}
  left: {at: [-0.5, 0.5]}
  current: {flux: x_max}
