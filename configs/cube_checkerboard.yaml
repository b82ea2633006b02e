# After Lam (2009), section 5.5. Like the thesis, an inverse crime; the sweep adds its three levels of noise.
title: A checkerboard of 27 cubes, from four sides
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
    - {shape: checkerboard, size: 10 cm, permittivity: 5}
solver: {method: gauss_newton, unknowns: [permittivity], start: {permittivity: 3}}
regularizer: {kind: roughness_l1, schedule: cooling}
sweep:
  noise.snr_db: [20, 30, 40]
