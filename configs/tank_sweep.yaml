# What a network analyser would measure around a tank. docs/laboratory.md turns it into two Touchstone files.
title: Two rods in a Debye liquid, between sixteen antennas
geometry:
  kind: tm2d
  x: [-7 cm, 7 cm]
  y: [-7 cm, 7 cm]
  cells: [32, 32]
  background: {permittivity: 8, conductivity: 0.1, debye: {strength: 17, time: 40 ps}}
frequencies: {from: 600 MHz, to: 1.6 GHz, count: 21}
illumination: {kind: line_source, at: &ring {circle: {radius: 11 cm, count: 16}}}
receivers: *ring
target:
  shapes:
    - {shape: disc, center: [-2.5 cm, 1.5 cm], radius: 2.2 cm, permittivity: 20}
    - {shape: disc, center: [3 cm, -2 cm], radius: 1.6 cm, permittivity: 2, conductivity: 0.05}
noise: {absolute: 0.1}
