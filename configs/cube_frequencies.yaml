# After Lam (2009), chapter 4: one illumination, and more frequencies in place of more views.
# Like the thesis, an inverse crime with no noise. Unlike it, the frequencies join from the lowest up.
# All six at once need the thesis's heavy first weight:  --set solver.frequency_hopping=false --set regularizer.weight=1e7
title: A small cube inside a cube, from one side
geometry:
  kind: vector3d
  x: [-15 cm, 15 cm]
  y: [-15 cm, 15 cm]
  z: [-15 cm, 15 cm]
  cells: [9, 9, 9]
frequencies: [0.8 GHz, 0.9 GHz]
illumination:
  - kind: plane_wave
    direction: [1, 0, 0]
    polarization: [0, 0, 1]
    receivers: {plane: {center: [0.45, 0, 0], normal: x, size: 0.3, count: 5}}
target:
  refine: 1
  shapes:
    - {shape: box, permittivity: 2}
    - {shape: box, x: [0.0166667, 0.1166667], y: [-0.1166667, -0.0166667], z: [0.0166667, 0.1166667], permittivity: 4}
  jitter: {permittivity: 0.05, seed: 0}
solver: {method: gauss_newton, unknowns: [permittivity], start: {permittivity: 3}, frequency_hopping: true}
regularizer: {kind: roughness_l1, schedule: cooling}
sweep:
  frequencies:
    - 0.8 GHz
    - {from: 0.8 GHz, to: 1.0 GHz, count: 3}
    - {from: 0.8 GHz, to: 1.3 GHz, count: 6}
