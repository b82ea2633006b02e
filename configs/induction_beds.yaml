# Beds, a borehole and no solver settings. From no paper: SimPEG's answer to it is among the tests.
title: A conductive ring across a bed boundary, logged through salty mud
geometry:
  kind: axisymmetric
  rho: [25.4 cm, 86.36 cm]
  z: [-30.48 cm, 30.48 cm]
  cells: [12, 12]
  background:
    conductivity: 0.2
    beds:
      - {z: [-0.508, 0.1524], conductivity: 1}
      - {z: [0.1524, .inf], conductivity: 0.05}
    borehole: {radius: 10 cm, conductivity: 20}
frequencies: 400 kHz
illumination: {kind: loop, radius: 5 cm, z: {from: -99.06 cm, to: 99.06 cm, count: 40}}
receivers:
  radius: 5 cm
  offsets: [-0.635, -0.4572, -0.3048, -0.1524, 0.1524, 0.3048, 0.4572, 0.635]
target:
  refine: 3
  shapes:
    - {shape: box, rho: [0.3556, 0.6096], z: [-0.1524, 0.254], conductivity: 5}
