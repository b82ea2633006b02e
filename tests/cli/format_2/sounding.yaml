geometry: {kind: layered1d, depth: [0, 3000], cells: [10], background: {conductivity: 0.01}}
frequencies: {from: 0.01, to: 1000, count: 10, spacing: log}
target: {shapes: [{shape: box, depth: [500, 800], conductivity: 0.1}]}
noise: {per_datum: 1 %}
sweep: {noise.per_datum: [1 %, 3 %, 10 %]}
