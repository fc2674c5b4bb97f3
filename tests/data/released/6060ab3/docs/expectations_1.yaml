scenarios:
  pair:
    potential: phi4
    initial: {type: kink_antikink, velocity: 0.3}
    grid: {x_min: -50, x_max: 50, points: 512, boundary: absorbing}
    time: {end: 300}
    measures:
      centre: {formula: phi, at: 0, before: 25}
sweeps:
  speeds:
    scenario: pair
    vary: {initial.velocity: {from: 0.18, to: 0.3, count: 25}}
    refine: 1e-4
expect:
  - {scenario: pair, measure: centre, value: 0.8978397, tolerance: 1e-6, source: a separate solver}
  - {sweep: speeds, feature: critical_speed, value: 0.26006, tolerance: 2e-4}
  - {sweep: speeds, feature: window, number: 1, edge: low, value: 0.19257, tolerance: 2e-4}
  - {sweep: speeds, member: {initial.velocity: 0.21}, outcome: fate, value: capture}
