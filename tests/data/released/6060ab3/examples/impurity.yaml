# A sine-Gordon kink meets a repulsive impurity: the slow one turns back, and the fast one passes.
# A narrow attractive one can trap it, unless it is faster than a critical speed.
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
sweeps:
  well:
    scenario: slow
    set:
      potential.parameters: {strength: -1.4, width: 0.25}
      grid: {x_min: -28, x_max: 28, points: 400, boundary: absorbing, absorber_width: 10}
      solver: {tolerance: 1e-4}
      time.end: 200
    vary:
      initial.velocity: {from: 0.2, to: 0.25, count: 11}
    refine: 1e-4
    refine_budget: 12
    rerun_edges: 0
expect:
  - {sweep: well, feature: critical_speed, value: 0.22778, tolerance: 2e-4, source: the separate solver}
results_dir: results/examples/impurity
