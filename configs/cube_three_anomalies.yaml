# After Lam (2009), section 5.2. Like the thesis, an inverse crime with no noise.
# Its text does not say where the three cubes lie, so their places are ours.
# The sweep runs the two targets that the method finds hard: a random medium (5.3) and a paraboloid (5.4).
# There the thesis's permittivity runs from 0.95, and ours from 1; its paraboloid falls to 2 at a third of
# the cube's side by the equation, which we follow, but at 0.4 by the text.
title: Three cubes inside a cube, from four sides
geometry:
  kind: vector3d
  x: [-15 cm, 15 cm]
  y: [-15 cm, 15 cm]
  z: [-15 cm, 15 cm]
  cells: [9, 9, 9]
frequencies: 0.8 GHz
illumination:
  - kind: plane_wave
    direction: [1, 0, 0]
    polarization: [0, 0, 1]
    receivers: {plane: {center: [0.45, 0, 0], normal: x, size: 0.3, count: 5}}
  - kind: plane_wave
    direction: [0, 1, 0]
    polarization: [0, 0, 1]
    receivers: {plane: {center: [0, 0.45, 0], normal: y, size: 0.3, count: 5}}
  - kind: plane_wave
    direction: [-1, 0, 0]
    polarization: [0, 0, 1]
    receivers: {plane: {center: [-0.45, 0, 0], normal: x, size: 0.3, count: 5}}
  - kind: plane_wave
    direction: [0, -1, 0]
    polarization: [0, 0, 1]
    receivers: {plane: {center: [0, -0.45, 0], normal: y, size: 0.3, count: 5}}
target:
  refine: 1
  shapes:
    - {shape: box, permittivity: 2}
    - {shape: box, x: [0.0166667, 0.1166667], y: [-0.1166667, -0.0166667], z: [0.0166667, 0.1166667], permittivity: 4}
    - {shape: box, x: [-0.1166667, -0.0166667], y: [0.0166667, 0.1166667], z: [-0.05, 0.05], permittivity: 4}
    - {shape: box, x: [0.0166667, 0.1166667], y: [0.0166667, 0.1166667], z: [-0.1166667, -0.0166667], permittivity: 4}
  jitter: {permittivity: 0.05, seed: 0}
solver: {method: gauss_newton, unknowns: [permittivity], start: {permittivity: 3}}
regularizer: {kind: roughness_l1, schedule: cooling}
sweep:
  target:
    - refine: 1
      shapes: [{shape: box, permittivity: 3}]
      jitter: {permittivity: 2, seed: 0}
    - refine: 1
      shapes:
        - {shape: box, permittivity: 2}
        - {shape: paraboloid, center: [0, 0, 0], radius: 10 cm, axis: z, length: 24 cm, permittivity: 5}
