# A sine-Gordon kink meets a repulsive impurity: the slow one turns back, and the fast one passes.
scenarios:
  slow: &kink
    label: Speed 0.2
    potential:
      type: formula
      V: (1 + strength * sech(x / width)^2) * (1 - cos(phi))
      parameters: {strength: 0.5, width: 0.5}
    initial: {type: kink, position: -12, velocity: 0.2}
    grid: {x_min: -50, x_max: 50, points: 1024, boundary: absorbing}
    time: {end: 120, snapshots: 121}
  fast:
    <<: *kink
    label: Speed 0.5
    initial: {type: kink, position: -12, velocity: 0.5}
    time: {end: 60, snapshots: 121}
results_dir: results/examples/impurity
