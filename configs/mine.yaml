# After van den Berg, Bloemenkamp and Zwamborn (figures 1-3), who do not give the mine's position.
# For their image without a priori information, add --set "solver.bounds={}".
title: One plastic mine in dry soil
geometry:
  kind: tm2d
  x: [-14.5 cm, 14.5 cm]
  y: [-14.5 cm, 14.5 cm]
  cells: [29, 29]
  background: {permittivity: 5}
frequencies: 500 MHz
illumination: {kind: line_source, at: {circle: {radius: 1, count: 30, start: 6}}}
receivers: {circle: {radius: 1, count: 30, start: 6}}
target:
  shapes:
    - {shape: disc, center: [0, 0], radius: 3.5 cm, permittivity: 7}
solver:
  method: csi
  iterations: 64
  stop: {}
  start: backpropagation
  bounds: {permittivity: [5, null], conductivity: [0, null]}
regularizer: {kind: none}
