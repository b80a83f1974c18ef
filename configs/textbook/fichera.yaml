# Fichera's corner: a cube less an octant, with f = 1.
problem:
  domain: [[-1, 1], [-1, 1], [-1, 1]]
  source: 1
  holes:
    - {box: [[0, 1], [0, 1], [0, 1]]}
optimizer: {target_error: 1e-2}
outputs:
  total: {integral: 1}
