# After Gaikovich and others (their figure 2), who do not give the profile in numbers.
title: A conductivity profile with two maxima
geometry: {kind: layered1d, depth: [0, 3050], cells: [61], background: {conductivity: 0.01}}
frequencies: {from: 0.01, to: 1000, count: 40, spacing: log}
target:
  shapes:
    - {shape: gaussian, center: [400], width: 100, conductivity: 0.06}
    - {shape: gaussian, center: [1400], width: 250, conductivity: 0.1}
noise: {per_datum: 1 %, seed: 1}
solver: {method: dual, bounds: {conductivity: [1e-4, 1]}}
