# The O(4) bounce of a false vacuum, and two bubbles that nucleate in a plane, expand and collide.
scenarios:
  bounce:
    label: O(4) bounce
    potential: &tilted {type: formula, V: phi^2/2 - phi^3/2 + phi^4/10}
    initial: {type: bounce, symmetry: 4}
    grid: {geometry: radial, dimensions: 3, r_max: 40}
    time: {end: 14}
  pair:
    label: Two bubbles
    potential: *tilted
    initial:
      type: solitons
      items:
        - {type: bounce, symmetry: 3, centre: [-12, 0]}
        - {type: bounce, symmetry: 3, centre: [12, 0]}
    grid: {x_min: -36, x_max: 36, y_min: -24, y_max: 24, points: [540, 360], boundary: periodic}
    time: {end: 15, snapshots: 16}
    solver: {integrator: rkn4, dt: 0.1}
    measures:
      collision: {formula: phi, at: 0, take: first_above, level: 1.5}
expect:
  - {scenario: bounce, feature: action, value: 1511.882944, tolerance: 1e-5, source: &solver the separate solver}
  - {scenario: pair, measure: collision, value: 11.0708, tolerance: 1e-3, source: *solver}
results_dir: results/examples/bubbles
