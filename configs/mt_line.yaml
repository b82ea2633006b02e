title: Fifteen soundings over a dipping conductor
geometry:
  kind: section
  distance: [-500 m, 14.5 km]
  depth: [0, 5 km]
  cells: [15, 50]
  background: {resistivity: 100}
frequencies: {from: 0.01, to: 1000, count: 26, spacing: log}
receivers: {line: {from: [0, 0], to: [14 km, 0], count: 15}}
target:
  shapes:
    - {shape: box, distance: [-.inf, 1.5 km], depth: [300, 700], resistivity: 10}
    - {shape: box, distance: [1.5 km, 3.5 km], depth: [450, 850], resistivity: 10}
    - {shape: box, distance: [3.5 km, 5.5 km], depth: [600, 1000], resistivity: 10}
    - {shape: box, distance: [5.5 km, 7.5 km], depth: [750, 1150], resistivity: 10}
    - {shape: box, distance: [7.5 km, 9.5 km], depth: [900, 1300], resistivity: 10}
    - {shape: box, distance: [9.5 km, 11.5 km], depth: [1050, 1450], resistivity: 10}
    - {shape: box, distance: [11.5 km, .inf], depth: [1200, 1600], resistivity: 10}
    - {shape: box, depth: [3.5 km, .inf], resistivity: 1000}
noise: {per_datum: 5 %, seed: 1}
