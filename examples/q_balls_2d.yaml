# Two Q-balls meet head-on in a plane, a quarter of a turn out of phase. Charge passes from one to the other.
scenarios:
  collision:
    label: Q-balls in 2D
    complex: [phi]
    potential: {type: formula, V: abs(phi)^2 / 2 - abs(phi)^4 / 2 + abs(phi)^6 / 4}
    initial:
      type: solitons
      items:
        - &ball {type: static, phi: exp(-r^2 / 12), omega: 0.8, centre: [-12, 0], velocity: 0.25}
        - {<<: *ball, centre: [12, 0], velocity: -0.25, phase: pi / 2}
    grid: {x_min: -40, x_max: 40, y_min: -40, y_max: 40, points: 256, boundary: periodic}
    time: {end: 70, snapshots: 15}
    solver: {integrator: rkn4, dt: 0.2}
    measures:
      total: &charge {formula: im(conj(phi) * phi_t), over: integral}
      right: {<<: *charge, region: {x: [0, 40]}}
expect:
  - {scenario: collision, measure: total, value: 38.543505, tolerance: 1e-4, source: &solver the separate solver}
  - {scenario: collision, measure: right, value: 10.221606, tolerance: 1e-4, source: *solver}
results_dir: results/examples/q_balls_2d
