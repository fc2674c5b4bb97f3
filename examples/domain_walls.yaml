# Small random waves on top of the φ⁴ barrier roll into domains of both vacua. Under damping the walls between them
# straighten and their loops vanish, so their length falls as t^(−1/2). Each tolerance is three standard errors.
scenarios:
  network:
    label: Domain walls
    potential: {type: phi4}
    initial: {type: random, amplitude: 0.1, correlation_length: 1}
    grid: {x_min: -96, x_max: 96, y_min: -96, y_max: 96, points: 432}
    time: {end: 60, snapshots: 7, series: 61}
    solver: {integrator: rkn4, dt: 0.25}
    damping: 1
    measures:
      length: {formula: phi, over: walls}
      coarsening: {formula: phi, over: walls, take: exponent, after: 10}
sweeps:
  seeds:
    scenario: network
    vary:
      seed: [1, 2, 3, 4]
plots:
  coarsening: {kind: curves, sweep: seeds, measure: coarsening, t: [2, 60], label: length of the walls}
expect:
  - {sweep: seeds, measure: coarsening, value: -0.5, tolerance: 0.06, source: Allen and Cahn's law}
  - {sweep: seeds, measure: coarsening, value: -0.527, tolerance: 0.061, source: &solver the separate solver}
  - {sweep: seeds, measure: length, value: 1534, tolerance: 150, source: *solver}
results_dir: results/examples/domain_walls
