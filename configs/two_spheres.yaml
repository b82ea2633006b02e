# No inverse crime: the data come from a grid twice as fine, with noise. No solver settings.
title: Two spheres on 32³ cells, from twelve plane waves
geometry: {kind: vector3d, x: [-30 cm, 30 cm], y: [-30 cm, 30 cm], z: [-30 cm, 30 cm], cells: [32, 32, 32]}
frequencies: 1 GHz
illumination:
  - {kind: plane_wave, direction: [1, 0, 0], polarization: [0, 1, 0]}
  - {kind: plane_wave, direction: [1, 0, 0], polarization: [0, 0, 1]}
  - {kind: plane_wave, direction: [-1, 0, 0], polarization: [0, 1, 0]}
  - {kind: plane_wave, direction: [-1, 0, 0], polarization: [0, 0, 1]}
  - {kind: plane_wave, direction: [0, 1, 0], polarization: [1, 0, 0]}
  - {kind: plane_wave, direction: [0, 1, 0], polarization: [0, 0, 1]}
  - {kind: plane_wave, direction: [0, -1, 0], polarization: [1, 0, 0]}
  - {kind: plane_wave, direction: [0, -1, 0], polarization: [0, 0, 1]}
  - {kind: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}
  - {kind: plane_wave, direction: [0, 0, 1], polarization: [0, 1, 0]}
  - {kind: plane_wave, direction: [0, 0, -1], polarization: [1, 0, 0]}
  - {kind: plane_wave, direction: [0, 0, -1], polarization: [0, 1, 0]}
receivers: {sphere: {radius: 1.2 m, count: 100}}
target:
  shapes:
    - {shape: sphere, center: [-12 cm, -5 cm, 0], radius: 12 cm, permittivity: 2}
    - {shape: sphere, center: [14 cm, 8 cm, 0], radius: 9 cm, permittivity: 2.8}
noise: {relative: 5 %}
