# After Yang and Nie (2000), figure 2. They do not give the ring's size, the grid or the tool's positions; the
# last two are those of their next example, as is the falling weight (here they hold it at 0.01 of the first
# diagonal element). Like theirs, an inverse crime. For the method that they compare with:  --set solver.method=dbim
title: A ring 5000 times as conductive as the formation
geometry:
  kind: axisymmetric
  rho: [0.2794, 0.75]
  z: [-0.4, 0.4]
  cells: [5, 5]
  subcells: 3
  background: {conductivity: 0.1}
frequencies: 20 kHz
illumination: {kind: loop, radius: 5 cm, z: {from: -0.762, to: 0.762, count: 7}}
receivers: {radius: 5 cm, offsets: [-0.25, 0.5, -0.75, 1.0]}
target:
  refine: 1
  shapes:
    - {shape: box, rho: [0.2794, 0.37352], z: [-0.24, 0.24], conductivity: 500}
solver: {method: multiple_scattering, unknowns: [conductivity], iterations: 8, stop: {}, bounds: {}}
regularizer: {kind: tikhonov, acts_on: step, weight: 0.05, schedule: residual}
