# NAFEMS T4: a plate that is heated along one edge, and cooled by convection along two.
# The benchmark's value is 18.25, and that of its series 18.2537565.
problem:
  domain: [[0, 0.6], [0, 1]]
  diffusion: 52
  boundary:
    x_min: neumann
    x_max: {robin: {coefficient: 750, flux: 0}}
    y_min: {dirichlet: 100}
    y_max: {robin: {coefficient: 750, flux: 0}}
optimizer: {target_error: 2e-4}
outputs:
  temperature: {at: [0.6, 0.2]}
  heating: {flux: y_min}
  side: {flux: x_max}
  top: {flux: y_max}
