# After Yang and Nie (2000), figures 3 and 4. Of the profile they give only the peak, 10 S/m, and that it has a
# lower step. Its shape, the borehole's radius and the frequency are chosen here. Like theirs, an inverse crime.
title: A conductive ring with a step in it
geometry:
  kind: axisymmetric
  rho: [0.2794, 0.75]
  z: [-0.4, 0.4]
  cells: [5, 5]
  subcells: 3
  background:
    conductivity: 0.01
    borehole: {radius: 10 cm, conductivity: 0.1}
frequencies: 20 kHz
illumination: {kind: loop, radius: 5 cm, z: {from: -0.762, to: 0.762, count: 7}}
receivers: {radius: 5 cm, offsets: [-0.25, 0.5, -0.75, 1.0]}
target:
  refine: 1
  shapes:
    - {shape: box, rho: [0.2794, 0.56176], z: [-0.24, 0.24], conductivity: 3}
    - {shape: box, rho: [0.2794, 0.46764], z: [-0.08, 0.24], conductivity: 10}
solver: {method: multiple_scattering, unknowns: [conductivity], iterations: 8, stop: {}, bounds: {}}
regularizer: {kind: tikhonov, acts_on: step, weight: 0.05, schedule: residual}
