# After Xiong, Zhao and Nie (2007), figure 1. They do not give the radii of coil and borehole, the anomaly's
# place and width, the weight or the number of iterations, and they add no noise.
# For the method that they compare with:  --set "regularizer={kind: tikhonov, acts_on: step, weight: 0.1}"
title: A smooth conductive anomaly around a borehole
geometry:
  kind: axisymmetric
  rho: [25.4 cm, 86.36 cm]
  z: [-30.48 cm, 30.48 cm]
  cells: [12, 12]
  background:
    conductivity: 0.1
    borehole: {radius: 10 cm, conductivity: 0.01}
frequencies: 20 kHz
illumination: {kind: loop, radius: 5 cm, z: {from: -99.06 cm, to: 99.06 cm, count: 40}}
receivers:
  radius: 5 cm
  offsets: [-0.635, -0.4572, -0.3048, -0.1524, 0.1524, 0.3048, 0.4572, 0.635]
target:
  refine: 3
  shapes:
    - {shape: gaussian, center: [55.88 cm, 0], width: 12 cm, conductivity: 0.98}
noise: {per_datum: 1 %, seed: 0}
solver: {method: dbim, unknowns: [conductivity], iterations: 20, stop: {}, bounds: {}}
regularizer: {kind: balanced, acts_on: step, weight: 0.1, schedule: constant, alpha: 0.1}
