# Three rings of dipoles round a small phantom. Only the cells inside the skin are solved for.
# A skin thinner than a cell is modelled only to 7 %, so the verdict is poor; the tumour shows, but blurred.
title: A tumour in a small Debye breast phantom in space, whose skin is known
geometry:
  kind: vector3d
  x: [-4 cm, 4 cm]
  y: [-4 cm, 4 cm]
  z: [-4 cm, 4 cm]
  cells: [16, 16, 16]
  background: {permittivity: 6, conductivity: 0.05, debye: {strength: 10, time: 15 ps}}
  region: [{shape: sphere, center: [0, 0, 0], radius: 3 cm}]
frequencies: 1.3 GHz
illumination:
  - {kind: dipole, polarization: [0, 0, 1], at: {circle: {radius: 7 cm, count: 4, center: [0, 0, -3 cm]}}}
  - {kind: dipole, polarization: [0, 0, 1], at: {circle: {radius: 7 cm, count: 4, start: 45}}}
  - {kind: dipole, polarization: [0, 0, 1], at: {circle: {radius: 7 cm, count: 4, center: [0, 0, 3 cm]}}}
receivers: {sphere: {radius: 8 cm, count: 16}}
prior:
  shapes:
    - &skin {shape: sphere, center: [0, 0, 0], radius: 3.8 cm, permittivity: 15, conductivity: 0.7,
             debye: {strength: 24, time: 15 ps}}
    - &fat {shape: sphere, center: [0, 0, 0], radius: 3.5 cm, permittivity: 4, conductivity: 0.06,
            debye: {strength: 4, time: 15 ps}}
target:
  shapes:
    - *skin
    - *fat
    - {shape: sphere, center: [1.2 cm, -0.8 cm, 0.7 cm], radius: 9 mm, permittivity: 10, conductivity: 0.8,
       debye: {strength: 42, time: 15 ps}}
noise: {relative: 1 %}
