# The "battery" problem of W. F. Mitchell, NISTIR 7668.
# Five materials lie within each other, so each formula adds the difference to the next.
problem:
  domain: [[0, 8.4], [0, 24]]
  diffusion:
    - 25 + step(8 - x)*step(y - 0.8)*step(23.2 - y)*(
      0.05 - 25 + step(21.2 - y)*(
        step(x - 6.1)*step(6.5 - x)*(0.2 - 0.05) + step(6.1 - x)*step(y - 1.6)*(
          7 - 0.05 + step(y - 3.6)*step(18.8 - y)*(5 - 7))))
    - 25 + step(8 - x)*step(y - 0.8)*step(23.2 - y)*(
      0.05 - 25 + step(21.2 - y)*(
        step(x - 6.1)*step(6.5 - x)*(0.2 - 0.05) + step(6.1 - x)*step(y - 1.6)*(
          0.8 - 0.05 + step(y - 3.6)*step(18.8 - y)*(0.0001 - 0.8))))
  source: step(6.1 - x)*step(y - 1.6)*step(21.2 - y)
  boundary:
    x_min: neumann
    x_max: {robin: {coefficient: 2, flux: 2}}
    y_min: {robin: {coefficient: 3, flux: 1}}
    y_max: {robin: {coefficient: 1, flux: 3}}
space: {degree: 3, cells: 2}
sweep:
  optimizer.target_error: [1e-2, 1e-3]
