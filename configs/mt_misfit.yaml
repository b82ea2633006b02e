# The layer of mt_layer.yaml by the simpler method behind the figures of Gaikovich and others: no regularizer,
# only the misfit. They do not say when they stop; this stops at the noise.
title: A thin conductive layer, by plain misfit minimisation
geometry: {kind: layered1d, depth: [0, 3050], cells: [61], background: {conductivity: 0.01}}
frequencies: {from: 0.01, to: 1000, count: 40, spacing: log}
target:
  shapes:
    - {shape: box, depth: [500, 800], conductivity: 0.1}
noise: {per_datum: 1 %, seed: 1}
solver: {method: gauss_newton, bounds: {conductivity: [1e-4, 1]}}
regularizer: {kind: none}
