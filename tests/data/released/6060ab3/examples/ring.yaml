# A circular sine-Gordon kink of radius 6 collapses under its own tension. A thin one would take πR/2 = 9.42.
scenarios:
  ring:
    label: Sine-Gordon ring
    potential: {type: sine_gordon}
    initial: {type: formula, phi: 4 * arctan(sinh(6) / cosh(sqrt(x^2 + y^2)))}
    grid: {x_min: -20, x_max: 20, y_min: -20, y_max: 20, points: 200}
    time: {end: 9, snapshots: 19}
    solver: {integrator: rkn4, dt: 0.1}
    measures:
      energy: {formula: energy_density, over: integral}
      collapse: {formula: phi, at: 0, take: last_above, level: pi}
expect:
  - {scenario: ring, measure: energy, value: 301.588, tolerance: 0.01, source: &solver "the separate solver, along the radius"}
  - {scenario: ring, measure: collapse, value: 8.54, tolerance: 1e-3, source: *solver}
results_dir: results/examples/ring
