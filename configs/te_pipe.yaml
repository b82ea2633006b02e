# No solver settings, and no inverse crime: the data come from a grid twice as fine, with noise.
title: A pipe and a rod, with H along their axis
geometry: {kind: te2d, x: [-20 cm, 20 cm], y: [-20 cm, 20 cm], cells: [32, 32]}
frequencies: [0.7 GHz, 1.4 GHz]
illumination: {kind: line_source, at: {circle: {radius: 60 cm, count: 12}}}
receivers: {circle: {radius: 70 cm, count: 24}}
target:
  shapes:
    - {shape: disc, center: [-5 cm, 4 cm], radius: 10 cm, inner_radius: 6 cm, permittivity: 2.2}
    - {shape: disc, center: [10 cm, -9 cm], radius: 4 cm, permittivity: 2.6}
noise: {relative: 2 %}
