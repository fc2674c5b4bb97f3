scenarios:
  line:
    potential: phi4
    initial: {type: kink, velocity: 0.2}
    grid: {x_min: -16, x_max: 16, points: 96}
    time: {end: 6, snapshots: 2}
    measures:
      top: {formula: phi, at: 1, take: max}
  plane:
    potential: linear
    initial: {type: gaussian, width: 2}
    grid: {x_min: -8, x_max: 8, y_min: -8, y_max: 8, points: 24}
    time: {end: 3, snapshots: 2}
sweeps:
  speeds:
    scenario: line
    vary: {initial.velocity: [0.1, 0.3]}
    chunks: 1
