title: A small disc
geometry:
  kind: tm2d
  x:
  - -0.25
  - 0.25
  y:
  - -0.25
  - 0.25
  cells:
  - 8
  - 8
frequencies:
- 300 MHz
- 200 MHz
illumination:
  kind: plane_wave
  count: 4
receivers:
  circle:
    radius: 1
    count: 6
target:
  shapes:
  - shape: disc
    center:
    - 0.03
    - 0
    radius: 0.15
    permittivity: 1.5
noise:
  relative: 1 %
solver:
  method: csi
  iterations: 40
