# After Yang and Nie (2000), figures 5 and 6. They do not give the profile's shape and width; the tool's positions
# and the weight are those of their previous example. Like theirs, an inverse crime.
title: A lossless dielectric ring at 100 MHz
geometry:
  kind: axisymmetric
  rho: [0.2794, 0.658]
  z: [-0.368, 0.368]
  cells: [5, 5]
  subcells: 3
  background: {permittivity: 1}
frequencies: 100 MHz
illumination: {kind: loop, radius: 5 cm, z: {from: -0.762, to: 0.762, count: 7}}
receivers: {radius: 5 cm, offsets: [-0.25, 0.5, -0.75, 1.0]}
target:
  refine: 1
  shapes:
    - {shape: gaussian, center: [0.4687, 0], width: 15 cm, permittivity: 3.2}
solver: {method: multiple_scattering, unknowns: [permittivity], iterations: 8, stop: {}, bounds: {}}
regularizer: {kind: tikhonov, acts_on: step, weight: 0.05, schedule: residual}
