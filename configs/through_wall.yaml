# All the antennas stand in front of the wall, which lies along x.
title: A crate and a drum behind a brick wall
geometry:
  kind: tm2d
  x: [-80 cm, 80 cm]
  y: [40 cm, 1.4 m]
  cells: [48, 30]
  background:
    layers: [{y: [0, 20 cm], permittivity: 4.5, conductivity: 15 mS/m}]
frequencies: {from: 100 MHz, to: 900 MHz, count: 7}
illumination: {kind: line_source, at: {line: {from: [-1.5 m, -10 cm], to: [1.5 m, -10 cm], count: 8}}}
receivers: {line: {from: [-1.6 m, -10 cm], to: [1.6 m, -10 cm], count: 20}}
target:
  shapes:
    - {shape: box, x: [-55 cm, -15 cm], y: [65 cm, 90 cm], permittivity: 1.6}
    - {shape: disc, center: [35 cm, 1 m], radius: 16 cm, permittivity: 2}
noise: {relative: 2 %}
