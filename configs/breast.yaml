# The skin and the tissue in it are known, and only the cells inside the skin are solved for.
title: A tumour in a Debye breast phantom, whose skin is known
geometry:
  kind: tm2d
  x: [-6 cm, 6 cm]
  y: [-6 cm, 6 cm]
  cells: [40, 40]
  background: {permittivity: 6, conductivity: 0.05, debye: {strength: 10, time: 15 ps}}
  region: [{shape: disc, center: [0, 0], radius: 4.8 cm}]
frequencies: [1 GHz, 1.5 GHz, 2 GHz]
illumination: {kind: line_source, at: {circle: {radius: 8 cm, count: 16}}}
receivers: {circle: {radius: 8 cm, count: 16, start: 11.25}}
prior:
  shapes:
    - &skin {shape: disc, center: [0, 0], radius: 5.4 cm, permittivity: 15, conductivity: 0.7,
             debye: {strength: 24, time: 15 ps}}
    - &fat {shape: disc, center: [0, 0], radius: 5.1 cm, permittivity: 4, conductivity: 0.06,
            debye: {strength: 4, time: 15 ps}}
target:
  shapes:
    - *skin
    - *fat
    - {shape: disc, center: [-1.5 cm, -1 cm], radius: 1.8 cm, permittivity: 6, conductivity: 0.2,
       debye: {strength: 10, time: 15 ps}}
    - {shape: disc, center: [2 cm, 1.5 cm], radius: 7 mm, permittivity: 10, conductivity: 0.8,
       debye: {strength: 42, time: 15 ps}}
noise: {relative: 1 %}
