# The shots are not shipped. gprMax makes them from the inputs in benchmarks/gprmax:
#   python -m gprMax mines.in -n 6 && python -m gprMax empty.in -n 6
# The target serves only to score the image.
title: A plastic mine and a stone, from gprMax's traces
geometry:
  kind: tm2d
  x: [40 cm, 80 cm]
  y: [14 cm, 34 cm]
  cells: [40, 20]
  background:
    layers: [{y: [-.inf, 36 cm], permittivity: 5, conductivity: 10 mS/m}]
data: {file: mines*.h5, reference: empty*.h5, band: [300 MHz, 1.5 GHz]}
target:
  shapes:
    - {shape: disc, center: [52 cm, 28 cm], radius: 4 cm, permittivity: 3}
    - {shape: disc, center: [69 cm, 23 cm], radius: 3 cm, permittivity: 7}
