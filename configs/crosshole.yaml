# Radar between two boreholes. The grid crosses the water table, inside a row of cells.
title: A clay lens and a dry cavity between two boreholes
geometry:
  kind: tm2d
  x: [20 cm, 3.8 m]
  y: [-5.6 m, -0.8 m]
  cells: [30, 40]
  background:
    layers:
      - {y: [-2.5 m, 0], permittivity: 6, conductivity: 1 mS/m}
      - {y: [-.inf, -2.5 m], permittivity: 12, conductivity: 3 mS/m}
frequencies: [25 MHz, 50 MHz, 75 MHz]
illumination: {kind: line_source, at: {line: {from: [0, -0.4 m], to: [0, -6 m], count: 12}}}
receivers: {line: {from: [4 m, -0.4 m], to: [4 m, -6 m], count: 20}}
target:
  shapes:
    - {shape: disc, center: [2.4 m, -1.7 m], radius: 40 cm, permittivity: 3}
    - {shape: box, x: [1 m, 2.6 m], y: [-4.3 m, -3.7 m], permittivity: 15, conductivity: 10 mS/m}
noise: {relative: 2 %}
