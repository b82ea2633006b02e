title: Ten beds, logged by three balanced arrays
geometry: {kind: well, background: {resistivity: 5}}
illumination:
  - kind: sonde
    name: A15
    frequency: 20 kHz
    transmitters: [{at: -7.5 in}]
    receivers: [{at: 7.5 in}, {at: 3.5 in, turns: -0.3944}]  # the second cancels the direct signal
    depths: &depths {from: 1000, to: 1030, count: 201}
  - kind: sonde
    name: A39
    frequency: 20 kHz
    transmitters: [{at: -19.5 in}]
    receivers: [{at: 19.5 in}, {at: 7.5 in, turns: -0.3318}]
    depths: *depths
  - kind: sonde
    name: A72
    frequency: 20 kHz
    transmitters: [{at: -36 in}]
    receivers: [{at: 36 in}, {at: 14 in, turns: -0.3349}]
    depths: *depths
target:
  shapes:
    - {shape: box, depth: [1003.0, 1007.1], resistivity: 60}
    - {shape: box, depth: [1007.1, 1009.4], resistivity: 3}
    - {shape: box, depth: [1009.4, 1010.5], resistivity: 25}
    - {shape: box, depth: [1010.5, 1012.0], resistivity: 8}
    - {shape: box, depth: [1012.0, 1015.2], resistivity: 120}
    - {shape: box, depth: [1015.2, 1016.0], resistivity: 1.5}
    - {shape: box, depth: [1016.0, 1020.3], resistivity: 35}
    - {shape: box, depth: [1020.3, 1022.6], resistivity: 0.8}
    - {shape: box, depth: [1022.6, 1026.0], resistivity: 80}
    - {shape: box, depth: [1026.0, .inf], resistivity: 12}
noise: {per_datum: 1 %}
