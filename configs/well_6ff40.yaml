title: Sands and shales, logged by a 6FF40
geometry: {kind: well, background: {resistivity: 3}}
illumination: {kind: sonde, preset: 6FF40, curve: ILD, depths: {from: 2400 ft, to: 2500 ft, count: 201}}
target:
  shapes:
    - {shape: box, depth: [2412 ft, 2428 ft], resistivity: 40}
    - {shape: box, depth: [2428 ft, 2436 ft], resistivity: 1.2}
    - {shape: box, depth: [2447 ft, 2453 ft], resistivity: 25}
    - {shape: box, depth: [2463 ft, 2472 ft], resistivity: 12}
    - {shape: box, depth: [2472 ft, 2486 ft], resistivity: 80}
noise: {per_datum: 0.5 %}
