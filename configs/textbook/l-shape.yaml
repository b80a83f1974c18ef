# The L-shape with f = 1. The integral of its solution is 0.2140758.
problem:
  domain: [[-1, 1], [-1, 1]]
  source: 1
  holes:
    - {box: [[0, 1], [-1, 0]]}
optimizer: {target_error: 1e-3}
outputs:
  total: {integral: 1}
  inner: {flux: hole_1}
