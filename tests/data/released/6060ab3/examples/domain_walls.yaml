# Small random waves on top of the φ⁴ barrier roll into domains of both vacua. Under damping the walls between them
# straighten and their loops vanish, so their length falls roughly as t^(−1/2). Each tolerance is three standard errors.
scenarios:
  network:
    label: Domain walls
    potential: {type: phi4}
    initial: {type: random, amplitude: 0.1, correlation_length: 1}
    grid: {x_min: -48, x_max: 48, y_min: -48, y_max: 48, points: 216}
    time: {end: 60, snapshots: 13}
    solver: {integrator: rkn4, dt: 0.25}
    damping: 1
    measures: # the walls' length is their energy over their tension
      early: &length {formula: energy_density / (2 * √2 / 3), over: integral, before: 15}
      late: {<<: *length, before: 60}
sweeps:
  seeds:
    scenario: network
    vary:
      seed: [1, 2, 3, 4]
expect:
  - {sweep: seeds, measure: early, value: 813, tolerance: 75, source: &solver the separate solver}
  - {sweep: seeds, measure: late, value: 391, tolerance: 95, source: *solver}
results_dir: results/examples/domain_walls
