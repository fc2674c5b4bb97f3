# A vortex and an antivortex of φ + iψ, at x = ±4, attract each other and annihilate. Between them φ is negative.
scenarios:
  pair:
    label: Vortex and antivortex
    fields: [phi, psi]
    potential: {type: formula, V: (phi^2 + psi^2 - 1)^2 / 4}
    initial: # (z − 4)(z̄ + 4), with its phase flattened far away and its size brought to 1
      type: formula
      phi: (x^2 + y^2 - 16) / sqrt((x^2 + y^2 - 16)^2 + (8*y * exp(-((x^2 + y^2) / 200)^2))^2 + 128)
      psi: 8*y * exp(-((x^2 + y^2) / 200)^2) / sqrt((x^2 + y^2 - 16)^2 + (8*y * exp(-((x^2 + y^2) / 200)^2))^2 + 128)
    grid: {x_min: -26, x_max: 26, y_min: -26, y_max: 26, points: 128, boundary: periodic}
    time: {end: 10, snapshots: 21}
    solver: {integrator: rkn4, dt: 0.2}
    damping: 0.3
    measures:
      annihilation: {formula: -phi, at: 0, take: last_above, level: 0}
expect:
  - {scenario: pair, measure: annihilation, value: 6.79, tolerance: 2e-3, source: the separate solver}
results_dir: results/examples/vortices
